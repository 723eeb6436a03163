"""Deadlock avoidance, after the banker's algorithm: a route is set only if all trains can still get clear.

The check plays the future without time. Each train stands at the end of the tracks it holds. One at a time, a
train runs to its end, or moves up to a *refuge*: a track that holds it whole and that no other train is yet
to pass the other way. Once all have left, or stand on one-way tracks and do not wait in a circle, the moves
made are a way out. The search is greedy, so it may hold a train needlessly, but it sees over any number of
trains and sidings.

A train that turns round is followed through all its later trips. So a *place* is a trip and a step.
"""

from federates.meso.rail.blocks import jitable
from federates.meso.rail.state import NONE, StepIndex, TrackIndex, TripIndex, World

_OUT = -2
_TRIP = 1 << 32
_STEP = _TRIP - 1

# The kinds of move, in the order in which they are tried.
_OWN, _BLOCKERS, _TO_TURN = range(3)
_ENOUGH_MOVES = 200
"""Trains that turn round all day on two-way track are followed this far, and then only into refuges."""


@jitable
def place_of(trip: TripIndex, step: StepIndex) -> int:
    return trip * _TRIP + step


@jitable
def call_at(w: World, place: int, trip: TripIndex) -> int:
    """The call that this trip makes at a place. NONE also if the place is one of a later trip."""
    return w.steps[place & _STEP].call if place >> 32 == trip else NONE


@jitable
def _after(w: World, place: int) -> int:
    """The next place, or _OUT at the train's end or at the region's border."""
    trip, step = place >> 32, w.steps[place & _STEP].next
    if step == NONE and w.trips[trip].stays:
        trip = w.trips[trip].next
        step = w.steps[w.trips[trip].first_step].next
    return _OUT if step == NONE or not w.tracks[w.steps[step].track].owned else place_of(trip, step)


@jitable
def _stands_on(w: World, trip: TripIndex, track: TrackIndex) -> int:
    """Another train that covers this track in the play, or NONE."""
    lock = w.locks[track]
    if lock.parked != NONE and lock.parked != trip:
        return lock.parked
    other = lock.holder
    if other < 0 or other == trip or w.trains[other].moved:
        return NONE
    return other if lock.end_m > w.locks[w.trains[other].head].end_m - w.trips[other].length_m else NONE


@jitable
def _blocker(w: World, trip: TripIndex, place: int) -> int:
    number = w.steps[place & _STEP].track
    other, track = _stands_on(w, trip, number), w.tracks[number]
    for foe in range(track.first_foe, track.first_foe + track.foes):
        if other == NONE:
            other = _stands_on(w, trip, w.foes[foe])
    return other


@jitable
def _first_blocker(w: World, trip: TripIndex, up_to_refuge: bool) -> int:
    place = _after(w, w.trains[trip].probe)
    while place != _OUT:
        other = _blocker(w, trip, place)
        if other != NONE or (up_to_refuge and _is_refuge(w, trip, place)):
            return other
        place = _after(w, place)
    return NONE


@jitable
def _count_tracks_ahead(w: World, trip: TripIndex, change: int) -> None:
    """Adds `change` to the demand for each track that a train is yet to pass, on its later trips too."""
    place = w.trains[trip].probe
    trip, number = place >> 32, w.steps[place & _STEP].next
    while trip != NONE:
        while number != NONE:
            step = w.steps[number]
            if step.forward:
                w.locks[step.track].wanted_forward += change
            else:
                w.locks[step.track].wanted_backward += change
            number = step.next
        trip = w.trips[trip].next_unlike
        number = NONE if trip == NONE else w.steps[w.trips[trip].first_step].next


@jitable
def _is_contested(w: World, place: int) -> bool:
    """Whether a train is yet to pass a place the other way. Its own tracks count until subtracted."""
    step = w.steps[place & _STEP]
    lock = w.locks[step.track]
    against = lock.wanted_backward if step.forward else lock.wanted_forward
    turns = step.next == NONE and lock.wanted_backward + lock.wanted_forward > 0
    return against > 0 or turns or w.tracks[step.track].foes > 0


@jitable
def _is_refuge(w: World, trip: TripIndex, place: int) -> bool:
    step = w.steps[place & _STEP]
    fits = w.tracks[step.track].length_m >= w.trips[trip].length_m
    return step.signal and fits and not _is_contested(w, place)


@jitable
def _stands_badly(w: World, place: int, strictly: bool) -> bool:
    return w.tracks[w.steps[place & _STEP].track].two_way if strictly else _is_contested(w, place)


@jitable
def _is_in_the_way(w: World, trip: TripIndex, strictly: bool) -> bool:
    """It stands on a contested track or, `strictly`, on any two-way track."""
    train = w.trains[trip]
    if train.moved:
        return _stands_badly(w, train.probe, strictly)
    track = train.rear
    while track != NONE:
        if _stands_on(w, NONE, track) == trip and _stands_badly(w, w.locks[track].step, strictly):
            return True
        track = w.locks[track].next
    return False


@jitable
def _has_to_move(w: World, trip: TripIndex, strictly: bool) -> bool:
    if w.trains[trip].probe == _OUT or not (_is_in_the_way(w, trip, strictly) or _waits_in_circle(w, trip)):
        return False
    _count_tracks_ahead(w, trip, -1)
    has_to = _is_in_the_way(w, trip, strictly) or _waits_in_circle(w, trip)
    _count_tracks_ahead(w, trip, 1)
    return has_to


@jitable
def _waits_in_circle(w: World, trip: TripIndex) -> bool:
    for _ in range(w.clock[0].active):
        trip = _first_blocker(w, trip, True)
        if trip == NONE:
            return False
    return True


@jitable
def _refuge_aside(w: World, trip: TripIndex, place: int) -> int:
    """A refuge on one of the detours that may be taken in place of this step, or NONE."""
    train, step = w.trains[trip], place & _STEP
    if w.steps[step].choice == NONE or (train.committed and step == w.steps[w.locks[train.head].step].next):
        return NONE
    call = w.calls[w.trips[place >> 32].first_call + w.steps[step].choice]
    for detour in range(call.first_detour, call.first_detour + call.detours):
        aside = w.detours[detour]
        while not w.steps[aside].signal and _blocker(w, trip, aside) == NONE:
            aside = w.steps[aside].next
        if _blocker(w, trip, aside) == NONE and _is_refuge(w, trip, aside):
            return place - step + aside
    return NONE


@jitable
def _destination(w: World, trip: TripIndex, kind: int) -> int:
    """The farthest refuge that it can reach, or where it next turns round. NONE if there is none."""
    best, place = NONE, _after(w, w.trains[trip].probe)
    while place != _OUT:
        aside = _refuge_aside(w, trip, place)
        best = best if aside == NONE else aside
        if _blocker(w, trip, place) != NONE:
            break
        if kind == _TO_TURN and w.steps[place & _STEP].next == NONE:
            return place
        best = place if _is_refuge(w, trip, place) else best
        place = _after(w, place)
    return best


@jitable
def _put(w: World, trip: TripIndex, place: int) -> None:
    train, clock = w.trains[trip], w.clock[0]
    if train.moved:
        w.locks[w.steps[train.probe & _STEP].track].parked = NONE
    if place != _OUT:
        w.locks[w.steps[place & _STEP].track].parked = trip
    train.probe, train.moved = place, True
    if clock.first_mover == NONE:
        clock.first_mover, clock.first_place = trip, NONE if place == _OUT else place


@jitable
def _make_way(w: World, trip: TripIndex, kind: int) -> bool:
    """Moves this train. Beyond `_OWN`, it moves the first that can of those that it waits for."""
    for _ in range(1 if kind == _OWN else w.clock[0].active):
        _count_tracks_ahead(w, trip, -1)
        place = _destination(w, trip, kind)
        if place != NONE:
            _put(w, trip, place)
        _count_tracks_ahead(w, trip, 1)
        if place != NONE:
            return True
        trip = _first_blocker(w, trip, False)
    return False


@jitable
def _play_move(w: World, strictly: bool, first: int) -> int:
    """Makes one move, and gives NONE. If there is none, it gives how many trains would have to move."""
    stuck = 0
    for kind in range(_TO_TURN + 1):
        for place in range(w.clock[0].active):
            trip = w.active[(first + place) % w.clock[0].active]
            if _has_to_move(w, trip, strictly):
                if _make_way(w, trip, kind):
                    return NONE
                stuck += kind == _OWN
        if not stuck:
            break
    return stuck


@jitable
def _clear_out(w: World, all_trains: bool) -> None:
    """Takes out every train that can run to its end, until there is none."""
    again = True
    while again:
        again = False
        for place in range(w.clock[0].active):
            trip = w.active[place]
            if w.trains[trip].probe != _OUT and (all_trains or _first_blocker(w, trip, False) == NONE):
                _count_tracks_ahead(w, trip, -1)
                _put(w, trip, _OUT)
                again = True


@jitable
def is_safe(w: World, mover: TripIndex) -> bool:
    """Whether all trains can get clear. If the `mover` can leave at once, its move has done no harm."""
    return _plays_out(w, mover, 0)


@jitable
def find_way_out(w: World) -> None:
    """Finds moves that clear all trains, and notes the first in the clock. It tries several train orders."""
    for first in range(w.clock[0].active):
        if _plays_out(w, NONE, first):
            return
    _plays_out(w, NONE, 0)


@jitable
def _plays_out(w: World, mover: TripIndex, first: int) -> bool:
    """Trains are tried in the order of `active`, from its row `first` on."""
    clock = w.clock[0]
    clock.first_mover = NONE
    for place in range(clock.active):
        trip = w.active[place]
        train = w.trains[trip]
        train.probe = _OUT if train.head == NONE else place_of(trip, w.locks[train.head].step)
        train.moved = False
    if mover != NONE and _first_blocker(w, mover, False) == NONE:
        return True
    for place in range(clock.active):
        if w.trains[w.active[place]].probe != _OUT:
            _count_tracks_ahead(w, w.active[place], 1)
    stuck, moves = NONE, 0
    while stuck == NONE:
        _clear_out(w, False)
        stuck, moves = _play_move(w, False, first), moves + 1
        if stuck == 0 and moves < _ENOUGH_MOVES:
            stuck = _play_move(w, True, first)
    first_mover = clock.first_mover
    _clear_out(w, True)
    clock.first_mover = first_mover
    return stuck == 0
