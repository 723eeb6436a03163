"""Answers a train's request for its next route. There are two kinds of conflict.

- Its planned station track cannot be had, but another of its priority list can. The variants are those tracks
  in the list's order, and then to wait for the planned one.
- Its route can be set, but it has a rival. The first variant is to go. Before a station, the others are the
  tracks of its list. At a station, the other is to let the rival go first.
"""

from federates.meso.rail.blocks import jitable
from federates.meso.rail.deadlock import call_at, find_way_out, is_safe, place_of
from federates.meso.rail.driving import depart, proceed
from federates.meso.rail.interlocking import cancel, enter, holder_in_way, last_step, reserve
from federates.meso.rail.motion import move
from federates.meso.rail.rivals import expected_on_s, rival_for
from federates.meso.rail.state import NEVER, NONE, WAIT, YIELD, StepIndex, TripIndex, World


@jitable
def wanted_step(w: World, trip: TripIndex) -> int:
    head = w.trains[trip].head
    return w.trips[trip].first_step if head == NONE else w.steps[w.locks[head].step].next


@jitable
def _can_set(w: World, trip: TripIndex, step: StepIndex) -> bool:
    clock, train = w.clock[0], w.trains[trip]
    if holder_in_way(w, trip, step) != NONE:
        return False
    last = last_step(w, step)
    end = w.steps[last].track
    if not (w.tracks[end].owned or w.locks[end].token):
        if not clock.forecasts:
            return False
        if w.locks[end].token_s > clock.now_s:
            train.retry_s = w.locks[end].token_s
            return False
    head = train.head
    if not clock.avoids_deadlock or (head != NONE and step == last and w.tracks[end].harmless):
        return True
    reserve(w, trip, step, last)
    safe = is_safe(w, trip)
    cancel(w, trip, head)
    return safe or _is_escorted(w, trip, step, last)


@jitable
def _is_escorted(w: World, trip: TripIndex, step: StepIndex, last: StepIndex) -> bool:
    """Whether a route continues the first move of the known way out of a deadlock.

    That move stays allowed until it is complete, even if the greedy check no longer finds it halfway.
    """
    clock = w.clock[0]
    find_way_out(w)
    if clock.first_mover != NONE and clock.first_place == NONE:
        return False  # the way out begins with a train that can run to its end
    if clock.escorted == NONE and clock.first_mover == trip:
        clock.escorted, clock.escorted_to = trip, clock.first_place
    if clock.escorted != trip:
        return False
    planned = wanted_step(w, trip)
    choice = w.steps[planned].choice
    ends_here = choice != NONE and choice == call_at(w, clock.escorted_to, trip)
    return place_of(trip, last) == clock.escorted_to if ends_here else step == planned


@jitable
def _can_wait(w: World, trip: TripIndex) -> bool:
    train = w.trains[trip]
    if not w.clock[0].avoids_deadlock:
        return True
    train.committed = True
    safe = is_safe(w, NONE)
    train.committed = False
    return safe


@jitable
def set_route(w: World, trip: TripIndex, step: StepIndex) -> None:
    """Sets the route that begins with `step`, or makes the train WAIT or YIELD.

    The fallback rule keeps to a decision to wait or to yield.
    """
    train, now_s = w.trains[trip], w.clock[0].now_s
    train.committed = step == WAIT
    if step == YIELD:
        train.yields_to = w.clock[0].rival
        train.retry_s = train.yields_until_s = now_s + w.clock[0].overtaking_s
    if step < 0:
        return
    train.yields_to = NONE
    last, appears = last_step(w, step), train.head == NONE
    reserve(w, trip, step, last)
    w.locks[train.head].token = False
    clock = w.clock[0]
    if clock.escorted != NONE and (place_of(trip, last) == clock.escorted_to or is_safe(w, NONE)):
        clock.escorted = NONE
    train.asked_s = train.retry_s = NEVER
    if appears:
        enter(w, trip, train.head, now_s)
        depart(w, trip, now_s)
    else:
        train.halts = w.steps[last].stops
        move(train, now_s - train.time_s)
    train.time_s = now_s
    proceed(w, trip)


@jitable
def _list_detours(w: World, trip: TripIndex, choice: int, count: int, most: int) -> int:
    """Adds those that can be set to the first `count` options, and gives the new count."""
    if choice != NONE:
        call = w.calls[w.trips[trip].first_call + choice]
        for detour in range(call.first_detour, call.first_detour + call.detours):
            if count < most and _can_set(w, trip, w.detours[detour]):
                w.options[count] = w.detours[detour]
                count += 1
    return count


@jitable
def _list_options(w: World, trip: TripIndex, all_wanted: bool) -> tuple[int, bool]:
    """Lists the options, the priority list's first. Returns their number, and whether they are a conflict."""
    clock, train, step = w.clock[0], w.trains[trip], wanted_step(w, trip)
    choice, free = w.steps[step].choice, _can_set(w, trip, step)
    w.options[0], clock.rival = step if free else WAIT, NONE
    if free and clock.overtaking_s and not train.committed:
        may_yield = train.head == NONE or w.steps[w.locks[train.head].step].call != NONE
        if choice != NONE or may_yield:
            clock.rival = rival_for(w, trip, w.steps[last_step(w, step)].track)
    if free and (clock.rival == NONE or clock.rival == train.yields_to):
        return 1, False
    if free and choice == NONE:
        w.options[1] = YIELD
        return 2, True
    fixed = int(free or train.committed)
    count = _list_detours(w, trip, choice, fixed, len(w.options) if all_wanted else fixed + 1)
    if all_wanted and count and not fixed and _can_wait(w, trip):
        w.options[count] = WAIT
        count += 1
    return count, count > fixed


@jitable
def answer_request(w: World, trip: TripIndex, halt: bool) -> bool:
    """Answers a route request by the priority list. With `halt`, it leaves a conflict open: True."""
    clock, train = w.clock[0], w.trains[trip]
    train.retry_s = NEVER
    if clock.now_s < train.yields_until_s:
        if expected_on_s(w, train.yields_to, w.steps[last_step(w, wanted_step(w, trip))].track) < NEVER:
            train.retry_s = train.yields_until_s
            return False
        train.yields_until_s = 0.0
    count, is_conflict = _list_options(w, trip, halt)
    clock.conflicts += is_conflict
    if is_conflict and halt:
        clock.conflict, clock.variants = trip, count
        return True
    if count:
        set_route(w, trip, w.options[0])
    return False
