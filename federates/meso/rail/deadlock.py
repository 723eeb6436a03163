"""Deadlock avoidance, after the banker's algorithm: a route is set only if all trains can still get clear.

The check plays the future without time. Each train stands at the end of the tracks it holds. One at a time, a
train runs to its end, or moves up to a *refuge*: a track that holds it whole and that no other train is yet
to pass the other way. Once all that remain stand in refuges and do not wait in a circle, the moves made are a
way out. The search is greedy, so it may hold a train needlessly, but it sees over any number of trains and
sidings.

A train that turns round is followed through its next trip too: a *place* is a step, plus the number of all
steps if it lies in that next trip.
"""

from federates.meso.rail.blocks import inner
from federates.meso.rail.state import NONE, World

_OUT = -2


@inner
def _after(w: World, trip: int, place: int) -> int:
    """The next place, or _OUT at the train's end or at the region's border."""
    count = len(w.steps)
    lap = count if place >= count else 0
    step = w.steps[place - lap].next
    if step == NONE and lap == 0 and w.trips[trip].stays:
        step, lap = w.steps[w.trips[w.trips[trip].next].first_step].next, count
    return _OUT if step == NONE or not w.tracks[w.steps[step].track].owned else step + lap


@inner
def _step(w: World, place: int) -> int:
    return place - len(w.steps) if place >= len(w.steps) else place


@inner
def _stands_on(w: World, trip: int, track: int) -> int:
    """Another train that covers this track in the play, or NONE."""
    lock = w.locks[track]
    if lock.parked != NONE and lock.parked != trip:
        return lock.parked
    other = lock.holder
    if other < 0 or other == trip or w.trains[other].moved:
        return NONE
    return other if lock.end_m > w.locks[w.trains[other].head].end_m - w.trips[other].length_m else NONE


@inner
def _blocker(w: World, trip: int, place: int) -> int:
    number = w.steps[_step(w, place)].track
    other, track = _stands_on(w, trip, number), w.tracks[number]
    for foe in range(track.first_foe, track.first_foe + track.foes):
        if other == NONE:
            other = _stands_on(w, trip, w.foes[foe])
    return other


@inner
def _runs_out(w: World, trip: int) -> bool:
    place = _after(w, trip, w.trains[trip].probe)
    while place != _OUT and _blocker(w, trip, place) == NONE:
        place = _after(w, trip, place)
    return place == _OUT


@inner
def _count_way(w: World, trip: int, change: int) -> None:
    place = _after(w, trip, w.trains[trip].probe)
    while place != _OUT:
        step = w.steps[_step(w, place)]
        if step.forward:
            w.locks[step.track].wanted_forward += change
        else:
            w.locks[step.track].wanted_backward += change
        place = _after(w, trip, place)


@inner
def _is_contested(w: World, place: int) -> bool:
    """The asking train's own way must not be counted."""
    step = w.steps[_step(w, place)]
    lock = w.locks[step.track]
    return (
        w.tracks[step.track].foes > 0 or (lock.wanted_backward if step.forward else lock.wanted_forward) > 0
    )


@inner
def _is_refuge(w: World, trip: int, place: int) -> bool:
    step = w.steps[_step(w, place)]
    fits = w.tracks[step.track].length_m >= w.trips[trip].length_m
    return step.signal and fits and not _is_contested(w, place)


@inner
def _is_in_the_way(w: World, trip: int) -> bool:
    train = w.trains[trip]
    if train.moved:
        return _is_contested(w, train.probe)
    track = train.rear
    while track != NONE:
        if _stands_on(w, NONE, track) == trip and _is_contested(w, w.locks[track].step):
            return True
        track = w.locks[track].next
    return False


@inner
def _refuge_aside(w: World, trip: int, place: int) -> int:
    """A refuge on one of the detours that may be taken in place of this step, or NONE."""
    train, choice, lap = w.trains[trip], w.steps[_step(w, place)].choice, place - _step(w, place)
    if choice == NONE or (train.committed and place == w.steps[w.locks[train.head].step].next):
        return NONE
    call = w.calls[w.trips[w.trips[trip].next if lap else trip].first_call + choice]
    for detour in range(call.first_detour, call.first_detour + call.detours):
        step = w.detours[detour]
        while not w.steps[step].signal and _blocker(w, trip, step) == NONE:
            step = w.steps[step].next
        if _blocker(w, trip, step) == NONE and _is_refuge(w, trip, step):
            return step + lap
    return NONE


@inner
def _farthest_refuge(w: World, trip: int) -> int:
    best, place = NONE, _after(w, trip, w.trains[trip].probe)
    while place != _OUT:
        aside = _refuge_aside(w, trip, place)
        best = best if aside == NONE else aside
        if _blocker(w, trip, place) != NONE:
            break
        best = place if _is_refuge(w, trip, place) else best
        place = _after(w, trip, place)
    return best


@inner
def _put(w: World, trip: int, place: int) -> None:
    train, clock = w.trains[trip], w.clock[0]
    if train.moved:
        w.locks[w.steps[_step(w, train.probe)].track].parked = NONE
    if place != _OUT:
        w.locks[w.steps[_step(w, place)].track].parked = trip
    train.probe, train.moved = place, True
    if clock.first_mover == NONE:
        clock.first_mover = trip


@inner
def _waits_in_circle(w: World, trip: int) -> bool:
    for _ in range(w.clock[0].active):
        if w.trains[trip].probe == _OUT:
            return False
        place = _after(w, trip, w.trains[trip].probe)
        while place != _OUT and _blocker(w, trip, place) == NONE and not _is_refuge(w, trip, place):
            place = _after(w, trip, place)
        trip = NONE if place == _OUT else _blocker(w, trip, place)
        if trip == NONE:
            return False
    return True


@inner
def _move_up(w: World, only_in_the_way: bool) -> tuple[bool, int]:
    """Moves the first train that can. Also gives how many it found in the way before that."""
    in_the_way = 0
    for place in range(w.clock[0].active):
        trip = w.active[place]
        if w.trains[trip].probe == _OUT:
            continue
        _count_way(w, trip, -1)
        wanted = not only_in_the_way or _is_in_the_way(w, trip)
        refuge = _farthest_refuge(w, trip) if wanted else NONE
        if refuge != NONE:
            _put(w, trip, refuge)
        _count_way(w, trip, 1)
        if refuge != NONE:
            return True, in_the_way
        in_the_way += wanted
    return False, in_the_way


@inner
def _clear_out(w: World) -> None:
    """Takes out every train that can run to its end, until there is none."""
    again = True
    while again:
        again = False
        for place in range(w.clock[0].active):
            trip = w.active[place]
            if w.trains[trip].probe != _OUT and _runs_out(w, trip):
                _count_way(w, trip, -1)
                _put(w, trip, _OUT)
                again = True


@inner
def stuck_trains(w: World, mover: int, has_moved: bool) -> int:
    """How many trains cannot get clear. If the train that `has_moved` can leave at once, it did no harm."""
    clock = w.clock[0]
    clock.first_mover = NONE
    for place in range(clock.active):
        train = w.trains[w.active[place]]
        train.probe, train.moved = _OUT if train.head == NONE else w.locks[train.head].step, False
    if has_moved and _runs_out(w, mover):
        return 0
    for place in range(clock.active):
        if w.trains[w.active[place]].probe != _OUT:
            _count_way(w, w.active[place], 1)
    moved, clear = True, False
    while moved and not clear:
        _clear_out(w)
        moved, in_the_way = _move_up(w, True)
        if not moved:
            clear = in_the_way == 0 and not _waits_in_circle(w, mover)
            moved = not clear and _move_up(w, False)[0]
    left, first_mover = 0, clock.first_mover
    for place in range(clock.active):
        trip = w.active[place]
        if w.trains[trip].probe != _OUT:
            left += 1
            _count_way(w, trip, -1)
            _put(w, trip, _OUT)
    clock.first_mover = first_mover
    return 0 if clear else left
