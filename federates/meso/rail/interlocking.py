"""Routes: a train holds all tracks up to the next signal at once, and frees each as its rear leaves it."""

from federates.meso.rail.blocks import jitable
from federates.meso.rail.state import NEVER, NONE, StepIndex, TrackIndex, TripIndex, World


@jitable
def holder_in_way(w: World, trip: TripIndex, step: StepIndex) -> int:
    """A train that holds a track or a switch of the route that begins with this step, or NONE."""
    while True:
        number = w.steps[step].track
        if w.locks[number].holder != NONE:
            return w.locks[number].holder
        track = w.tracks[number]
        for foe in range(track.first_foe, track.first_foe + track.foes):
            holder = w.locks[w.foes[foe]].holder
            if holder != NONE and holder != trip:
                return holder
        if w.steps[step].signal:
            return NONE
        step = w.steps[step].next


@jitable
def last_step(w: World, step: StepIndex) -> int:
    while not w.steps[step].signal:
        step = w.steps[step].next
    return step


@jitable
def reserve(w: World, trip: TripIndex, step: StepIndex, last: StepIndex) -> None:
    """For a train that holds nothing, distances count from the end of `step`."""
    train = w.trains[trip]
    while True:
        track = w.steps[step].track
        lock = w.locks[track]
        lock.holder, lock.step, lock.next, lock.passing = trip, step, NONE, NONE
        if train.head == NONE:
            train.rear, train.front, lock.end_m = track, track, 0.0
        else:
            w.locks[train.head].next = track
            lock.end_m = w.locks[train.head].end_m + w.tracks[track].length_m
        train.head = track
        if step == last:
            return
        step = w.steps[step].next


@jitable
def cancel(w: World, trip: TripIndex, head: TrackIndex) -> None:
    """Takes back what was reserved beyond `head`."""
    train = w.trains[trip]
    track = train.rear if head == NONE else w.locks[head].next
    while track != NONE:
        w.locks[track].holder = NONE
        track = w.locks[track].next
    train.head = head
    if head != NONE:
        w.locks[head].next = NONE


@jitable
def enter(w: World, trip: TripIndex, track: TrackIndex, time_s: float) -> None:
    """The front is on this track from now on."""
    w.trains[trip].front = track
    clock, lock = w.clock[0], w.locks[track]
    if len(w.passings) and w.tracks[track].owned:
        row = w.passings[clock.passings]
        row.entered_s, row.trip, row.track, row.forward = time_s, trip, track, w.steps[lock.step].forward
        lock.passing = clock.passings
        clock.passings += 1


@jitable
def release_rear(w: World, trip: TripIndex, time_s: float) -> None:
    train = w.trains[trip]
    lock = w.locks[train.rear]
    if len(w.passings) and lock.passing != NONE:
        w.passings[lock.passing].left_s = time_s
    lock.holder, train.rear = NONE, lock.next
    if train.rear == NONE:
        train.head = NONE
    wake(w)


@jitable
def wake(w: World) -> None:
    """All trains that were refused a route ask again, in the order in which they first did."""
    clock = w.clock[0]
    for place in range(clock.active):
        train = w.trains[w.active[place]]
        if train.asked_s < NEVER:
            train.retry_s = clock.now_s
