"""Finds the train that another would hold up by going first: one of more weight, close behind it."""

from federates.meso.rail.blocks import inner
from federates.meso.rail.state import NEVER, NONE, Phase, World


@inner
def expected_on_s(w: World, trip: int, track: int) -> float:
    """When a train is expected to enter a track that it has yet to be given, from what has been observed."""
    train, kind, now_s = w.trains[trip], w.trips[trip], w.clock[0].now_s
    if train.phase == Phase.RUNNING or train.phase == Phase.DWELLING:
        lag_s = max(train.lag_s, now_s - w.steps[w.locks[train.front].step].leave_s)
    elif train.phase == Phase.READY or (train.phase == Phase.PLANNED and train.entry == kind.first_step):
        lag_s = max(now_s, kind.departure_s + kind.known_delay_s)
    else:
        return NEVER
    step, before_s = kind.first_step, 0.0
    if train.head != NONE:
        step, before_s = w.steps[w.locks[train.head].step].next, w.steps[w.locks[train.head].step].leave_s
    while step != NONE and lag_s + before_s <= now_s + w.clock[0].overtaking_s:
        if w.steps[step].track == track:
            return lag_s + before_s
        step, before_s = w.steps[step].next, w.steps[step].leave_s
    return NEVER


@inner
def rival_for(w: World, trip: int, track: int) -> int:
    """The first train of more weight that is expected on the track within `overtaking_s`, or NONE."""
    clock, rival, first_s = w.clock[0], NONE, NEVER
    for place in range(clock.active + len(w.trips) - clock.admitted):
        other = w.active[place] if place < clock.active else clock.admitted + place - clock.active
        if place >= clock.active and w.trips[other].departure_s > clock.now_s + clock.overtaking_s:
            break
        if w.trips[other].weight > w.trips[trip].weight:
            expected_s = expected_on_s(w, other, track)
            if expected_s < first_s:
                rival, first_s = other, expected_s
    return rival
