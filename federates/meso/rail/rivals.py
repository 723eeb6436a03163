"""Finds the train that another would hold up by going first: its *rival*."""

from federates.meso.rail.blocks import jitable
from federates.meso.rail.state import NEVER, NONE, Phase, TrackIndex, TripIndex, World

_ROUNDING_S = 1.0


@jitable
def lag_s(w: World, trip: TripIndex) -> float:
    """The clock time less the fastest run's, from what has been observed. NEVER if nothing is known of it."""
    train, kind, now_s = w.trains[trip], w.trips[trip], w.clock[0].now_s
    if train.phase == Phase.RUNNING or train.phase == Phase.DWELLING:
        return max(train.lag_s, now_s - w.steps[w.locks[train.front].step].leave_s)
    if train.phase == Phase.READY or (train.phase == Phase.PLANNED and train.entry == kind.first_step):
        return max(now_s, kind.departure_s + kind.known_delay_s)
    return NEVER


@jitable
def _is_late(w: World, trip: TripIndex) -> bool:
    """It can no longer reach its end on time."""
    return lag_s(w, trip) + w.trips[trip].run_s > w.trips[trip].arrival_s + _ROUNDING_S


@jitable
def expected_on_s(w: World, trip: TripIndex, track: TrackIndex) -> float:
    """When a train is expected to enter a track that it has yet to be given, if that is soon. Else NEVER."""
    train, kind, now_s, behind_s = w.trains[trip], w.trips[trip], w.clock[0].now_s, lag_s(w, trip)
    step, before_s = kind.first_step, 0.0
    if train.head != NONE:
        step, before_s = w.steps[w.locks[train.head].step].next, w.steps[w.locks[train.head].step].leave_s
    while step != NONE and behind_s + before_s <= now_s + w.clock[0].overtaking_s:
        if w.steps[step].track == track:
            return behind_s + before_s
        step, before_s = w.steps[step].next, w.steps[step].leave_s
    return NEVER


@jitable
def _rank(w: World, trip: TripIndex) -> tuple[float, float]:
    return w.trips[trip].weight, w.trips[trip].speed_mps


@jitable
def rival_for(w: World, trip: TripIndex, track: TrackIndex) -> int:
    """The first train of higher rank that is expected on the track within `overtaking_s`, or NONE.

    Between two trains that are on time, the timetable's order stands.
    """
    clock, rival, first_s = w.clock[0], NONE, NEVER
    for place in range(clock.active + len(w.trips) - clock.admitted):
        other = w.active[place] if place < clock.active else clock.admitted + place - clock.active
        if place >= clock.active and w.trips[other].departure_s > clock.now_s + clock.overtaking_s:
            break
        if _rank(w, other) > _rank(w, trip):
            expected_s = expected_on_s(w, other, track)
            if expected_s < first_s and (_is_late(w, trip) or _is_late(w, other)):
                rival, first_s = other, expected_s
    return rival
