"""What happens to a train along its way: tracks entered and freed, stops, turning round, and borders."""

from federates.meso.rail.blocks import jitable
from federates.meso.rail.interlocking import enter, release_rear, reserve, wake
from federates.meso.rail.motion import TOUCHING_M, plan, reach_m
from federates.meso.rail.state import NEVER, NONE, Phase, StepIndex, TripIndex, World

_STOPPED_WITHIN_M = 1e-3


@jitable
def activate(w: World, trip: TripIndex) -> None:
    clock = w.clock[0]
    if not w.trains[trip].listed:
        w.trains[trip].listed, w.active[clock.active] = True, trip
        clock.active += 1


@jitable
def retire(w: World, trip: TripIndex, time_s: float) -> None:
    clock, train = w.clock[0], w.trains[trip]
    while train.head != NONE:
        release_rear(w, trip, time_s)
    train.next_s = NEVER
    if train.entry != NONE:
        train.phase = Phase.COMING
        return
    train.phase, train.listed, kept = Phase.DONE, False, 0
    for place in range(clock.active):
        if w.active[place] != trip:
            w.active[kept] = w.active[place]
            kept += 1
    clock.active = kept


@jitable
def request_route(w: World, trip: TripIndex) -> None:
    train = w.trains[trip]
    train.asked_s = train.retry_s = w.clock[0].now_s


@jitable
def depart(w: World, trip: TripIndex, time_s: float) -> None:
    """Departs from a stop: at the timetable's speed if the train is on time, or else at its top speed."""
    train, kind = w.trains[trip], w.trips[trip]
    call = w.calls[kind.first_call + w.steps[w.locks[train.front].step].call]
    train.phase = Phase.RUNNING
    train.cruise_mps = call.cruise_mps if time_s <= call.departure_s + call.on_time_s else kind.speed_mps


@jitable
def proceed(w: World, trip: TripIndex) -> None:
    """Acts on where the train has got to, and plans its next span."""
    train, kind = w.trains[trip], w.trips[trip]
    end_m = w.locks[train.head].end_m
    at_end = train.speed_mps == 0 and train.front_m > end_m - _STOPPED_WITHIN_M
    if at_end:
        train.front_m = end_m
    while train.front != train.head and train.front_m >= w.locks[train.front].end_m - TOUCHING_M:
        _cross(w, trip)
    while train.front_m - kind.length_m >= w.locks[train.rear].end_m - TOUCHING_M:
        release_rear(w, trip, train.time_s)
    if train.phase == Phase.LEAVING and train.rear == train.front:
        retire(w, trip, train.time_s)
    elif at_end and train.halts:
        _stop(w, trip)
    else:
        will_ask = not train.halts and train.asked_s == NEVER and w.tracks[train.head].owned
        if will_ask and reach_m(train, kind.braking_mps2, w.clock[0].approach_s) >= end_m - TOUCHING_M:
            request_route(w, trip)
            will_ask = False
        plan(w, trip, will_ask)


@jitable
def _cross(w: World, trip: TripIndex) -> None:
    """The front goes from one track onto the next."""
    train, clock = w.trains[trip], w.clock[0]
    lock = w.locks[train.front]
    step = w.steps[lock.step]
    train.lag_s = train.time_s - step.leave_s
    if step.call != NONE and len(w.served):
        served = w.served[w.trips[trip].first_call + step.call]
        served.departure_s, served.track = train.time_s, train.front
        if not step.stops:
            served.arrival_s = train.time_s
    if step.call == 0:
        train.departed_s = train.time_s
        clock.waiting -= 1
        clock.running += 1
    enter(w, trip, lock.next, train.time_s)
    if not w.tracks[train.front].owned:
        _hand_over(w, trip)


@jitable
def increment_s(w: World, trip: TripIndex, lag_s: float) -> float:
    """The delay increment at a trip's end, if the train runs its fastest from this lag."""
    kind = w.trips[trip]
    return max(lag_s + kind.run_s - kind.arrival_s - w.trains[trip].entry_delay_s, 0.0)


@jitable
def _hand_over(w: World, trip: TripIndex) -> None:
    train, clock, kind = w.trains[trip], w.clock[0], w.trips[trip]
    lock = w.locks[train.front]
    train.phase, train.here, train.halts = Phase.LEAVING, False, False
    clock.running -= 1
    clock.cost_s += kind.weight * increment_s(w, trip, train.lag_s)
    clearing_s = kind.length_m / min(kind.speed_mps, w.tracks[train.front].speed_mps)
    lock.token_s = train.lag_s + w.steps[lock.step].leave_s + clearing_s
    if len(w.handovers):
        row = w.handovers[clock.handed]
        row.entered_s, row.speed_mps = train.time_s, train.speed_mps
        row.trip, row.step = trip, w.steps[lock.step].number
        clock.handed += 1
    step = lock.step
    while step != NONE and not w.tracks[w.steps[step].track].owned:
        step = w.steps[step].next
    train.entry = step


@jitable
def take_over(w: World, trip: TripIndex, step: StepIndex, time_s: float, speed_mps: float) -> None:
    """Takes over a train whose front reached a border track at `time_s`, which may lie in the past."""
    train, track = w.trains[trip], w.steps[step].track
    while train.head != NONE:
        release_rear(w, trip, time_s)
    activate(w, trip)
    reserve(w, trip, step, step)
    enter(w, trip, track, time_s)
    train.phase, train.here, train.entry, train.halts = Phase.RUNNING, True, NONE, w.steps[step].stops
    train.time_s, train.front_m = time_s, -w.tracks[track].length_m
    can_stop_mps = (2 * w.trips[trip].braking_mps2 * w.tracks[track].length_m) ** 0.5
    train.speed_mps = min(speed_mps, can_stop_mps, w.tracks[track].speed_mps, w.trips[trip].speed_mps)
    train.lag_s = time_s - w.steps[step - 1].leave_s
    w.clock[0].running += 1
    proceed(w, trip)


@jitable
def _stop(w: World, trip: TripIndex) -> None:
    train, kind = w.trains[trip], w.trips[trip]
    step = w.steps[w.locks[train.head].step]
    call = w.calls[kind.first_call + step.call]
    if len(w.served):
        served = w.served[kind.first_call + step.call]
        served.arrival_s, served.track = train.time_s, train.head
    train.halts, train.acceleration_mps2, train.lag_s = False, 0.0, train.time_s - step.free_s
    if step.next != NONE:
        train.phase, train.next_s = Phase.DWELLING, max(call.departure_s, train.time_s + call.dwell_s)
        wake(w)
        return
    clock = w.clock[0]
    train.phase, train.arrived_s, train.next_s = Phase.ARRIVED, train.time_s, train.time_s + call.dwell_s
    clock.running -= 1
    clock.arrived += 1
    clock.cost_s += kind.weight * increment_s(w, trip, train.lag_s)
    if kind.next != NONE:
        _turn(w, trip, kind.next)


@jitable
def _turn(w: World, trip: TripIndex, following: TripIndex) -> None:
    time_s, track, train = w.trains[trip].time_s, w.trains[trip].head, w.trains[following]
    train.not_before_s = time_s + w.trips[following].turn_s
    if train.phase == Phase.READY:
        train.next_s = train.not_before_s
    if w.trips[trip].stays:
        retire(w, trip, time_s)
        activate(w, following)
        if w.clock[0].escorted == trip:
            w.clock[0].escorted = following
        reserve(w, following, w.trips[following].first_step, w.trips[following].first_step)
        enter(w, following, track, time_s)
