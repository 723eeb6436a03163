"""Moves the vehicles, and takes them off the road where their trips, or their parts of them, end.

Whatever speed was chosen, no vehicle moves past the back of the one ahead. That is why there is no collision
even where a rule of the road fails, as when two roads merge with no right of way between them.
"""

from typing import Any

from federates.base.signals import detect
from federates.kernels import inlined, inner
from federates.micro.road.following import dawdled_mps
from federates.micro.road.routes import rate_ways
from federates.micro.road.state import FAR, MARGIN_M, STANDING_MPS, Event, State, World
from federates.micro.road.tracks import back_of, lift, put

SHADOW_M = 40.0
"""How far a vehicle that was handed over still leads those behind it."""
_CLEARANCE_M = 1e-3
_PATIENT_PASSES = 3
_CRAWL_S = 1.0
"""A vehicle crawls if it could halt within this time."""


@inner
def move_all(world: World) -> None:
    """A track waits for a later pass while its head is held up by a vehicle that has not moved yet."""
    tally = world.tally[0]
    listed = tally.active
    for attempt in range(_PATIENT_PASSES + 1):
        done = True
        for row in range(listed):
            done &= _move_track(world, world.tracks[world.active[row]], attempt < _PATIENT_PASSES)
        if done:
            return


@inlined
def _move_track(world: World, track: Any, patient: bool) -> bool:
    tally, vehicles = world.tally[0], world.vehicles
    index = track.head
    while index >= 0 and vehicles[index].moved != tally.step:
        vehicle = vehicles[index]
        index = vehicle.behind
        speed_mps = vehicle.next_mps
        if speed_mps > 0:
            obstacle, free_m = _free_m(world, vehicle, track, speed_mps * tally.step_s)
            if patient and obstacle >= 0 and vehicles[obstacle].moved != tally.step:
                return False
            speed_mps = min(dawdled_mps(vehicle, speed_mps, tally.step_s), free_m / tally.step_s)
        _move(world, vehicle, track, speed_mps)
    return True


@inlined
def _free_m(world: World, vehicle: Any, track: Any, wanted_m: float) -> tuple[int, float]:
    """How much of a distance is free, and the vehicle that takes the rest."""
    row, start_m, ahead = vehicle.way, -vehicle.pos_m, vehicle.ahead
    earliest_m = -FAR
    while True:
        leader, back_m = back_of(world.vehicles, track, ahead)
        free_m = start_m + max(back_m, earliest_m) - _CLEARANCE_M
        if free_m < wanted_m and back_m < track.length_m and leader != vehicle.index:
            return leader, max(free_m, 0.0)
        start_m += track.length_m
        way = world.ways[row]
        if start_m >= wanted_m or (way.last and not track.inside):
            return -1, wanted_m
        if track.inside:
            track = world.tracks[way.lane]
        elif way.connection < 0:
            return -1, max(start_m - _CLEARANCE_M, 0.0)
        else:
            track, row = world.tracks[way.connection], row + way.onward
        ahead, earliest_m = track.rear, 0.0


@inlined
def _move(world: World, vehicle: Any, track: Any, speed_mps: float) -> None:
    tally = world.tally[0]
    step_s, from_m = tally.step_s, vehicle.pos_m
    if speed_mps < vehicle.speed_mps - vehicle.emergency_decel_mps2 * step_s:
        tally.emergency_stops += vehicle.state != State.SHADOW
    free_mps = min(vehicle.speed_mps + vehicle.accel_mps2 * step_s, vehicle.decel_mps2 * _CRAWL_S)
    vehicle.crawls = vehicle.next_mps < free_mps
    vehicle.moved, vehicle.speed_mps = tally.step, speed_mps
    vehicle.pos_m += speed_mps * step_s
    vehicle.odometer_m += speed_mps * step_s
    if speed_mps >= STANDING_MPS:
        vehicle.stood_s, tally.lively_s = 0.0, max(tally.lively_s, tally.now_s)
    else:
        vehicle.stood_s += step_s
    way = world.ways[vehicle.way]
    if vehicle.pos_m > track.length_m and (track.inside or not way.last):
        _pass_ends(world, vehicle, track, from_m)
        track, way, from_m = world.tracks[vehicle.track], world.ways[vehicle.way], 0.0
    _measure(world, vehicle, track, from_m, vehicle.pos_m)

    if track.inside:
        if from_m <= track.wait_m < vehicle.pos_m and vehicle.giving_way:
            vehicle.giving_way, vehicle.ticket_s = False, _passed_s(tally, vehicle, track.wait_m)
    elif vehicle.stop < vehicle.end_stop and world.stops[vehicle.stop].leg == way.leg:
        serve_stop(world, vehicle, track)
    elif way.last and vehicle.pos_m > vehicle.arrival_m - MARGIN_M and not track.closed:
        take_off(world, vehicle)
        finish(world, vehicle, tally.now_s + step_s)


@inlined
def _passed_s(tally: Any, vehicle: Any, place_m: float) -> float:
    """When in this step its front passed a place on its track."""
    return tally.now_s + max(tally.step_s - (vehicle.pos_m - place_m) / vehicle.speed_mps, 0.0)


@inlined
def _measure(world: World, vehicle: Any, track: Any, from_m: float, to_m: float) -> None:
    """Books the part of a step that was spent on one track, and tells its detector."""
    tally = world.tally[0]
    track.metres += max(to_m, 0.0) - max(from_m, 0.0)
    track.seconds += (to_m - from_m) / vehicle.speed_mps if vehicle.speed_mps > 1e-6 else tally.step_s
    if from_m - vehicle.length_m <= track.detector_m <= to_m:
        detector = world.detectors[track.detector]
        state, signal = world.signal_states[detector.signal], world.signals[detector.signal]
        detect(state, signal, world.phases, detector, tally.now_s + tally.step_s / 2)


@inner
def _pass_ends(world: World, vehicle: Any, track: Any, from_m: float) -> None:
    """Carries a vehicle on to the track that its front has reached."""
    tally = world.tally[0]
    lift(world.vehicles, track, vehicle)
    while vehicle.pos_m > track.length_m and (track.inside or world.ways[vehicle.way].connection >= 0):
        _measure(world, vehicle, track, from_m, track.length_m)
        vehicle.pos_m, from_m = vehicle.pos_m - track.length_m, 0.0
        track.leaver, track.leaver_spell = vehicle.index, vehicle.spell
        track.leaver_odometer_m = vehicle.odometer_m - vehicle.pos_m
        way = world.ways[vehicle.way]
        if track.inside:
            track = world.tracks[way.lane]
            vehicle.giving_way, vehicle.ticket_s = False, FAR
            world.links[track.link].entered += 1
            if track.exit:
                hand_over(world, vehicle, _passed_s(tally, vehicle, 0.0))
                vehicle.arrival_m = min(SHADOW_M, track.length_m)
        else:
            world.links[track.link].left += 1
            track = world.tracks[way.connection]
            vehicle.way += way.onward
            vehicle.giving_way, vehicle.ticket_s = track.wait_m > 0, _passed_s(tally, vehicle, 0.0)
            vehicle.wants = vehicle.pressed = 0
    put(world, vehicle, track.index, track.rear)


@inner
def serve_stop(world: World, vehicle: Any, lane: Any) -> None:
    """Begins or ends the stop that is due on this link. A long stop has space for several."""
    tally, stop, way = world.tally[0], world.stops[vehicle.stop], world.ways[vehicle.way]
    now_s = tally.now_s + tally.step_s
    if vehicle.state == State.DRIVING:
        within = vehicle.pos_m >= min(stop.start_m + vehicle.length_m, way.halt_m) - MARGIN_M
        if not (within and vehicle.speed_mps < STANDING_MPS and way.changes == 0):
            return
        vehicle.state, vehicle.ready_s = State.DWELLING, max(now_s + stop.duration_s, stop.until_s)
        tally.lively_s = max(tally.lively_s, vehicle.ready_s)
    vehicle.stood_s = 0.0
    if stop.parking or now_s >= vehicle.ready_s - 1e-6:
        vehicle.state = State.DRIVING
        vehicle.stop += 1
        rate_ways(world, vehicle)
        if stop.parking:
            take_off(world, vehicle)
            set_aside(world, vehicle, State.PARKED)


@inlined
def take_off(world: World, vehicle: Any) -> None:
    lift(world.vehicles, world.tracks[vehicle.track], vehicle)
    vehicle.track, vehicle.spell = -1, -1


@inlined
def set_aside(world: World, vehicle: Any, state: State) -> None:
    """Lists a vehicle among those that will try to get on the road from `ready_s`."""
    vehicle.state = state
    world.pending[world.tally[0].pending] = vehicle.index
    world.tally[0].pending += 1


@inlined
def finish(world: World, vehicle: Any, time_s: float) -> None:
    """Frees the row of a vehicle that is off the road. Unless it was handed over, it has arrived."""
    tally = world.tally[0]
    if vehicle.state != State.SHADOW:
        report(world, vehicle, Event.ARRIVED, time_s)
        world.links[world.tracks[world.ways[vehicle.way].lane].link].left += 1
        tally.running -= 1
        tally.arrived += 1
    vehicle.state = State.UNUSED
    world.unused[tally.unused] = vehicle.index
    tally.unused += 1


@inlined
def hand_over(world: World, vehicle: Any, time_s: float) -> None:
    report(world, vehicle, Event.HANDED_OVER, time_s)
    world.room[world.tracks[world.ways[vehicle.way].lane].link] -= 1
    world.tally[0].running -= 1
    vehicle.state, vehicle.stop = State.SHADOW, vehicle.end_stop


@inlined
def report(world: World, vehicle: Any, kind: Event, time_s: float) -> None:
    way, event = world.ways[vehicle.way], world.events[world.tally[0].events]
    lane = world.tracks[way.lane]
    event.kind, event.name, event.time_s, event.speed_mps = kind, vehicle.name, time_s, vehicle.speed_mps
    event.link, event.leg, event.lane = lane.link, way.leg, lane.place
    world.tally[0].events += 1
