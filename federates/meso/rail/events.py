"""The event loop, and the calls that Python makes. Each takes the model's three blocks of bytes."""

from federates.kernels import outer
from federates.meso.rail import forecast
from federates.meso.rail.blocks import jitable
from federates.meso.rail.dispatch import answer_request, set_route, wanted_step
from federates.meso.rail.driving import (
    activate,
    depart,
    increment_s,
    proceed,
    request_route,
    retire,
    take_over,
)
from federates.meso.rail.interlocking import holder_in_way, wake
from federates.meso.rail.motion import move
from federates.meso.rail.state import NEVER, NONE, Phase, StepIndex, TrackIndex, TripIndex, World, unpack
from scenarios.tables import Array, Table


@jitable
def _earliest(w: World) -> tuple[int, float, bool]:
    """The train with the next event, its time, and whether it is a route request. Movements win ties."""
    mover, move_s, asker, ask_s, since_s = NONE, NEVER, NONE, NEVER, NEVER
    for place in range(w.clock[0].active):
        trip = w.active[place]
        train = w.trains[trip]
        if train.next_s < move_s:
            mover, move_s = trip, train.next_s
        if train.retry_s < ask_s or (train.retry_s == ask_s and train.asked_s < since_s):
            asker, ask_s, since_s = trip, train.retry_s, train.asked_s
    return (asker, ask_s, True) if ask_s < move_s else (mover, move_s, False)


@jitable
def _admit(w: World, trip: TripIndex) -> None:
    train, clock = w.trains[trip], w.clock[0]
    if train.phase != Phase.PLANNED or train.entry == NONE:
        return
    activate(w, trip)
    starts_here = train.entry == w.trips[trip].first_step
    train.phase, train.here = Phase.EXPECTED if starts_here else Phase.COMING, starts_here
    clock.loaded += starts_here
    clock.waiting += starts_here
    if starts_here or clock.forecasts:
        train.next_s = forecast.on_time_s(w, trip) + train.entry_delay_s
    wake(w)


@jitable
def _handle_event(w: World, trip: TripIndex) -> None:
    train = w.trains[trip]
    time_s, train.next_s = train.next_s, NEVER
    if train.phase == Phase.EXPECTED:
        train.phase, train.entry, train.next_s = Phase.READY, NONE, max(time_s, train.not_before_s)
    elif train.phase == Phase.READY and train.head == NONE:
        request_route(w, trip)
    elif train.phase == Phase.ARRIVED:
        retire(w, trip, time_s)
    else:
        if train.phase == Phase.READY or train.phase == Phase.DWELLING:
            depart(w, trip, time_s)
        else:
            move(train, train.span_s)
        train.time_s = time_s
        proceed(w, trip)


@jitable
def _enter_as_forecast(w: World, trip: TripIndex, time_s: float) -> None:
    step, w.trains[trip].next_s = w.trains[trip].entry, NEVER
    before = w.steps[step - 1]
    if w.locks[w.steps[step].track].holder != NONE:
        request_route(w, trip)
        w.trains[trip].retry_s = NEVER
    else:
        stood = before.stops or w.trains[trip].asked_s < NEVER
        w.trains[trip].asked_s = w.trains[trip].retry_s = NEVER
        take_over(w, trip, step, time_s, 0.0 if stood else w.tracks[before.track].speed_mps)


@jitable
def _should_continue(w: World) -> bool:
    trip = w.clock[0].stop_after
    return trip == NONE or (w.trains[trip].here and w.trains[trip].phase < Phase.ARRIVED)


@outer
def simulate(layout: Table, state: Table, log: Table, until_s: float, halt: bool, variant: int) -> int:
    """Applies `variant` to the pending conflict, if there is one, and simulates up to `until_s`.

    With `halt`, it stops at the next conflict and returns the train, or NONE if there was none. Without, it
    returns the number of conflicts that it passed.
    """
    w = unpack(layout, state, log)
    clock = w.clock[0]
    before = clock.conflicts
    if clock.conflict != NONE:
        if variant == NONE:
            return clock.conflict
        trip, clock.conflict = clock.conflict, NONE
        set_route(w, trip, w.options[variant])
    while _should_continue(w):
        trip, time_s, asks = _earliest(w)
        due_s = w.trips[clock.admitted].departure_s if clock.admitted < len(w.trips) else NEVER
        next_s = min(time_s, due_s)
        if next_s > until_s or next_s == NEVER:
            clock.now_s = clock.now_s if until_s == NEVER else max(clock.now_s, until_s)
            break
        clock.now_s = max(clock.now_s, next_s)
        if due_s <= time_s:
            clock.admitted += 1
            _admit(w, clock.admitted - 1)
        elif w.trains[trip].phase == Phase.COMING:
            _enter_as_forecast(w, trip, time_s)
        elif not asks:
            _handle_event(w, trip)
        elif answer_request(w, trip, halt):
            return trip
    return NONE if halt else clock.conflicts - before


@outer
def next_event_s(layout: Table, state: Table, log: Table) -> float:
    w = unpack(layout, state, log)
    admitted = w.clock[0].admitted
    return min(_earliest(w)[1], w.trips[admitted].departure_s if admitted < len(w.trips) else NEVER)


@outer
def request_of(layout: Table, state: Table, log: Table, trip: TripIndex) -> tuple[int, int]:
    """The first step of the route that a train asks for, and a train that holds part of it."""
    w = unpack(layout, state, log)
    return wanted_step(w, trip), holder_in_way(w, trip, wanted_step(w, trip))


@outer
def take(
    layout: Table, state: Table, log: Table, trip: TripIndex, step: StepIndex, time_s: float, speed_mps: float
) -> None:
    take_over(unpack(layout, state, log), trip, step, time_s, speed_mps)


@outer
def allow(layout: Table, state: Table, log: Table, track: TrackIndex) -> None:
    w = unpack(layout, state, log)
    w.locks[track].token = True
    wake(w)


@outer
def redraw(layout: Table, state: Table, log: Table, seed: int) -> None:
    forecast.redraw(unpack(layout, state, log), seed)


@outer
def list_future(layout: Table, state: Table, log: Table, until_s: float, delays_s: Array[float]) -> None:
    forecast.list_future(unpack(layout, state, log), until_s, delays_s)


@outer
def cost_s(layout: Table, state: Table, log: Table) -> float:
    return forecast.cost_s(unpack(layout, state, log))


@outer
def list_delays(
    layout: Table, state: Table, log: Table, entry_s: Array[float], increments_s: Array[float]
) -> None:
    """What is known so far of each train's entry delay and of the delay that it has gained."""
    w = unpack(layout, state, log)
    for trip in range(len(w.trips)):
        train = w.trains[trip]
        entry_s[trip] = increments_s[trip] = 0.0
        if train.phase == Phase.EXPECTED:
            entry_s[trip] = w.clock[0].now_s - w.trips[trip].departure_s
        elif train.here:
            entry_s[trip] = train.entry_delay_s
            done = train.phase >= Phase.ARRIVED
            increments_s[trip] = (
                increment_s(w, trip, train.lag_s) if done else forecast.increment_so_far_s(w, trip)
            )
