"""What a clone assumes in place of the future, and the delay that trains have gained so far."""

from math import log

import numpy as np

from federates.meso.rail.blocks import jitable
from federates.meso.rail.driving import increment_s
from federates.meso.rail.interlocking import last_step
from federates.meso.rail.rivals import lag_s
from federates.meso.rail.state import NEVER, NONE, Phase, TripIndex, World
from scenarios.tables import Array

_GOLDEN, _MIX_1, _MIX_2 = (np.uint64(n) for n in (0x9E3779B97F4A7C15, 0xBF58476D1CE4E5B9, 0x94D049BB133111EB))


@jitable
def _uniform(seed: int, trip: TripIndex) -> float:
    """In (0, 1], by SplitMix64. A trip's number does not depend on what else is drawn."""
    z = np.add(np.uint64(seed), np.multiply(np.uint64(trip + 1), _GOLDEN))
    z = np.multiply(z ^ (z >> np.uint64(30)), _MIX_1)
    z = np.multiply(z ^ (z >> np.uint64(27)), _MIX_2)
    return (float((z ^ (z >> np.uint64(31))) >> np.uint64(11)) + 1.0) * 2.0**-53


@jitable
def _delay_s(w: World, trip: TripIndex, seed: int, on_time_s: float) -> float:
    """Draws the entry delay of a train that has not appeared yet.

    The exponential distribution has no memory, so an overdue train's remaining delay is drawn afresh.
    """
    kind = w.trips[trip]
    # Summed as for its event, so that a train that is due this very instant is overdue by exactly zero.
    overdue_s, chance = w.clock[0].now_s - (on_time_s + kind.known_delay_s), _uniform(seed, trip)
    if overdue_s > 0 or (overdue_s == 0 and w.trains[trip].phase == Phase.EXPECTED):
        return kind.known_delay_s + overdue_s - kind.delay_mean_s * log(chance) * (kind.delay_probability > 0)
    if chance > kind.delay_probability:
        return kind.known_delay_s
    return kind.known_delay_s - kind.delay_mean_s * log(chance / kind.delay_probability)


@jitable
def on_time_s(w: World, trip: TripIndex) -> float:
    """When the timetable has it start, or enter the region from a neighbour."""
    kind, entry = w.trips[trip], w.trains[trip].entry
    if entry == kind.first_step:
        return kind.departure_s
    time_s = kind.departure_s
    for step in range(kind.first_step, entry):
        if w.steps[step].stops:
            time_s = w.calls[kind.first_call + w.steps[step].call].departure_s - w.steps[step].leave_s
    return time_s + w.steps[entry - 1].leave_s


@jitable
def _is_unseen(w: World, trip: TripIndex) -> bool:
    train = w.trains[trip]
    return train.entry != NONE and train.phase != Phase.LEAVING


@jitable
def redraw(w: World, seed: int) -> None:
    """Draws every delay that is not yet observed. With a negative seed, they are kept."""
    clock = w.clock[0]
    for trip in range(len(w.trips)):
        if _is_unseen(w, trip):
            train, due_s = w.trains[trip], on_time_s(w, trip)
            if seed >= 0:
                train.entry_delay_s = _delay_s(w, trip, seed, due_s)
            if train.phase != Phase.PLANNED:
                train.next_s = max(due_s + train.entry_delay_s, clock.now_s)
    if clock.forecasts:
        return
    clock.forecasts = True
    for place in range(clock.active):
        train = w.trains[w.active[place]]
        if train.asked_s < NEVER:
            train.retry_s = min(train.retry_s, _token_expected_s(w, w.active[place]))


@jitable
def _token_expected_s(w: World, trip: TripIndex) -> float:
    """When the exit that a train asks for should be free. An overdue one should take as long again."""
    if w.trains[trip].head == NONE:
        return NEVER
    step = last_step(w, w.steps[w.locks[w.trains[trip].head].step].next)
    lock, now_s = w.locks[w.steps[step].track], w.clock[0].now_s
    if w.tracks[w.steps[step].track].owned or lock.token or lock.holder != NONE:
        return NEVER
    lock.token_s = now_s + abs(lock.token_s - now_s)
    return lock.token_s


@jitable
def list_future(w: World, until_s: float, delays_s: Array[float]) -> None:
    """The delays of the unseen trains that will show up by then. The rest get -1."""
    for trip in range(len(w.trips)):
        delay_s = w.trains[trip].entry_delay_s
        delays_s[trip] = delay_s if _is_unseen(w, trip) and on_time_s(w, trip) + delay_s <= until_s else -1.0


@jitable
def increment_so_far_s(w: World, trip: TripIndex) -> float:
    """The least delay increment that a train under way will end with, from what has been observed."""
    if Phase.READY <= w.trains[trip].phase <= Phase.DWELLING:
        return increment_s(w, trip, lag_s(w, trip))
    return 0.0


@jitable
def cost_s(w: World) -> float:
    total_s = w.clock[0].cost_s
    for place in range(w.clock[0].active):
        total_s += w.trips[w.active[place]].weight * increment_so_far_s(w, w.active[place])
    return total_s
