"""Moves the vehicles, and takes them off the road where their trips, or their parts of them, end.

Whatever speed was chosen, no vehicle moves past the back of the one ahead. That is why there is no collision
even where a rule of the road fails, as when two roads merge with no right of way between them.
"""

from federates.base.signals import detect
from federates.kernels import inlined, inner
from federates.micro.road.following import dawdled_mps
from federates.micro.road.routes import rate_route_lanes
from federates.micro.road.state import (
    FAR,
    MARGIN_M,
    STANDING_MPS,
    Event,
    Scalars,
    State,
    Track,
    Vehicle,
    VehicleIndex,
    World,
)
from federates.micro.road.tracks import back_of, put, unlink

SHADOW_M = 40.0
"""How far a vehicle that was handed over still leads those behind it."""
_CLEARANCE_M = 1e-3
_PATIENT_PASSES = 3
_CRAWL_S = 1.0
"""A vehicle crawls if it could halt within this time."""


@inner
def move_all(world: World) -> None:
    """Moves every vehicle once. A track whose leader has not moved yet is put off to a later pass."""
    scalars = world.scalars[0]
    listed = scalars.active
    for attempt in range(_PATIENT_PASSES + 1):
        done = True
        for row in range(listed):
            done &= _move_track(world, world.tracks[world.active[row]], attempt < _PATIENT_PASSES)
        if done:
            return


@inlined
def _move_track(world: World, track: Track, patient: bool) -> bool:
    scalars, vehicles = world.scalars[0], world.vehicles
    index = track.head
    while index >= 0 and vehicles[index].moved != scalars.step:
        vehicle = vehicles[index]
        index = vehicle.behind
        speed_mps = vehicle.next_mps
        if speed_mps > 0:
            obstacle, free_m = _free_m(world, vehicle, track, speed_mps * scalars.step_s)
            if patient and obstacle >= 0 and vehicles[obstacle].moved != scalars.step:
                return False
            speed_mps = min(dawdled_mps(vehicle, speed_mps, scalars.step_s), free_m / scalars.step_s)
        _move(world, vehicle, track, speed_mps)
    return True


@inlined
def _free_m(world: World, vehicle: Vehicle, track: Track, wanted_m: float) -> tuple[VehicleIndex, float]:
    """The vehicle that is in the way within `wanted_m` (or -1), and the distance that is free."""
    row, start_m, ahead = vehicle.route_lane, -vehicle.pos_m, vehicle.ahead
    earliest_m = -FAR
    while True:
        leader, back_m = back_of(world.vehicles, track, ahead)
        free_m = start_m + max(back_m, earliest_m) - _CLEARANCE_M
        if free_m < wanted_m and back_m < track.length_m and leader != vehicle.index:
            return leader, max(free_m, 0.0)
        start_m += track.length_m
        route_lane = world.route_lanes[row]
        if start_m >= wanted_m or (route_lane.last and not track.inside):
            return -1, wanted_m
        if track.inside:
            track = world.tracks[route_lane.lane]
        elif route_lane.connection < 0:
            return -1, max(start_m - _CLEARANCE_M, 0.0)
        else:
            track, row = world.tracks[route_lane.connection], row + route_lane.onward
        ahead, earliest_m = track.rear, 0.0


@inlined
def _move(world: World, vehicle: Vehicle, track: Track, speed_mps: float) -> None:
    scalars = world.scalars[0]
    step_s, from_m = scalars.step_s, vehicle.pos_m
    if speed_mps < vehicle.speed_mps - vehicle.emergency_decel_mps2 * step_s:
        scalars.emergency_stops += vehicle.state != State.SHADOW
    free_mps = min(vehicle.speed_mps + vehicle.accel_mps2 * step_s, vehicle.decel_mps2 * _CRAWL_S)
    vehicle.crawls = vehicle.next_mps < free_mps
    vehicle.moved, vehicle.speed_mps = scalars.step, speed_mps
    vehicle.pos_m += speed_mps * step_s
    vehicle.odometer_m += speed_mps * step_s
    if speed_mps >= STANDING_MPS:
        vehicle.stood_s, scalars.last_activity_s = 0.0, max(scalars.last_activity_s, scalars.now_s)
    else:
        vehicle.stood_s += step_s
    route_lane = world.route_lanes[vehicle.route_lane]
    if vehicle.pos_m > track.length_m and (track.inside or not route_lane.last):
        _pass_ends(world, vehicle, track, from_m)
        track, route_lane, from_m = world.tracks[vehicle.track], world.route_lanes[vehicle.route_lane], 0.0
    _measure(world, vehicle, track, from_m, vehicle.pos_m)

    if track.inside:
        if from_m <= track.wait_m < vehicle.pos_m and vehicle.giving_way:
            vehicle.giving_way, vehicle.ticket_s = False, _passed_s(scalars, vehicle, track.wait_m)
    elif vehicle.stop < vehicle.end_stop and world.stops[vehicle.stop].leg == route_lane.leg:
        serve_stop(world, vehicle, track)
    elif route_lane.last and vehicle.pos_m > vehicle.arrival_m - MARGIN_M and not track.closed:
        remove_from_road(world, vehicle)
        finish(world, vehicle, scalars.now_s + step_s)


@inlined
def _passed_s(scalars: Scalars, vehicle: Vehicle, place_m: float) -> float:
    """When in this step its front passed a place on its track."""
    return scalars.now_s + max(scalars.step_s - (vehicle.pos_m - place_m) / vehicle.speed_mps, 0.0)


@inlined
def _measure(world: World, vehicle: Vehicle, track: Track, from_m: float, to_m: float) -> None:
    """Books the part of a step that was spent on one track, and tells its detector."""
    scalars = world.scalars[0]
    track.metres += max(to_m, 0.0) - max(from_m, 0.0)
    track.seconds += (to_m - from_m) / vehicle.speed_mps if vehicle.speed_mps > 1e-6 else scalars.step_s
    if from_m - vehicle.length_m <= track.detector_m <= to_m:
        detector = world.detectors[track.detector]
        state, signal = world.signal_states[detector.signal], world.signals[detector.signal]
        detect(state, signal, world.phases, detector, scalars.now_s + scalars.step_s / 2)


@inner
def _pass_ends(world: World, vehicle: Vehicle, track: Track, from_m: float) -> None:
    """Carries a vehicle on to the track that its front has reached."""
    scalars = world.scalars[0]
    unlink(world.vehicles, track, vehicle)
    while vehicle.pos_m > track.length_m and (
        track.inside or world.route_lanes[vehicle.route_lane].connection >= 0
    ):
        _measure(world, vehicle, track, from_m, track.length_m)
        vehicle.pos_m, from_m = vehicle.pos_m - track.length_m, 0.0
        track.leaver, track.leaver_spell = vehicle.index, vehicle.spell
        track.leaver_odometer_m = vehicle.odometer_m - vehicle.pos_m
        route_lane = world.route_lanes[vehicle.route_lane]
        if track.inside:
            track = world.tracks[route_lane.lane]
            vehicle.giving_way, vehicle.ticket_s = False, FAR
            world.links[track.link].entered += 1
            if track.exit:
                hand_over(world, vehicle, _passed_s(scalars, vehicle, 0.0))
                vehicle.arrival_m = min(SHADOW_M, track.length_m)
        else:
            world.links[track.link].left += 1
            track = world.tracks[route_lane.connection]
            vehicle.route_lane += route_lane.onward
            vehicle.giving_way, vehicle.ticket_s = track.wait_m > 0, _passed_s(scalars, vehicle, 0.0)
            vehicle.wants = vehicle.pressed = 0
    put(world, vehicle, track.index, track.rear)


@inner
def serve_stop(world: World, vehicle: Vehicle, lane: Track) -> None:
    """Begins or ends the stop that is due on this link. A long stop has space for several."""
    scalars, stop, route_lane = (
        world.scalars[0],
        world.stops[vehicle.stop],
        world.route_lanes[vehicle.route_lane],
    )
    now_s = scalars.now_s + scalars.step_s
    if vehicle.state == State.DRIVING:
        within = vehicle.pos_m >= min(stop.start_m + vehicle.length_m, route_lane.halt_m) - MARGIN_M
        if not (within and vehicle.speed_mps < STANDING_MPS and route_lane.changes == 0):
            return
        vehicle.state, vehicle.ready_s = State.DWELLING, max(now_s + stop.duration_s, stop.until_s)
        scalars.last_activity_s = max(scalars.last_activity_s, vehicle.ready_s)
    vehicle.stood_s = 0.0
    if stop.parking or now_s >= vehicle.ready_s - 1e-6:
        vehicle.state = State.DRIVING
        vehicle.stop += 1
        rate_route_lanes(world, vehicle)
        if stop.parking:
            remove_from_road(world, vehicle)
            add_pending(world, vehicle, State.PARKED)


@inlined
def remove_from_road(world: World, vehicle: Vehicle) -> None:
    unlink(world.vehicles, world.tracks[vehicle.track], vehicle)
    vehicle.track, vehicle.spell = -1, -1


@inlined
def add_pending(world: World, vehicle: Vehicle, state: State) -> None:
    """Lists a vehicle among those that will try to get on the road from `ready_s`."""
    vehicle.state = state
    world.pending[world.scalars[0].pending] = vehicle.index
    world.scalars[0].pending += 1


@inlined
def finish(world: World, vehicle: Vehicle, time_s: float) -> None:
    """Frees the row of a vehicle that is off the road. Unless it was handed over, it has arrived."""
    scalars = world.scalars[0]
    if vehicle.state != State.SHADOW:
        log_event(world, vehicle, Event.ARRIVED, time_s)
        world.links[world.tracks[world.route_lanes[vehicle.route_lane].lane].link].left += 1
        scalars.running -= 1
        scalars.arrived += 1
    vehicle.state = State.UNUSED
    world.unused[scalars.unused] = vehicle.index
    scalars.unused += 1


@inlined
def hand_over(world: World, vehicle: Vehicle, time_s: float) -> None:
    log_event(world, vehicle, Event.HANDED_OVER, time_s)
    world.room[world.tracks[world.route_lanes[vehicle.route_lane].lane].link] -= 1
    world.scalars[0].running -= 1
    vehicle.state, vehicle.stop = State.SHADOW, vehicle.end_stop


@inlined
def log_event(world: World, vehicle: Vehicle, kind: Event, time_s: float) -> None:
    route_lane, event = world.route_lanes[vehicle.route_lane], world.events[world.scalars[0].events]
    lane = world.tracks[route_lane.lane]
    event.kind, event.name, event.time_s, event.speed_mps = kind, vehicle.name, time_s, vehicle.speed_mps
    event.link, event.leg, event.lane = lane.link, route_lane.leg, lane.place
    world.scalars[0].events += 1
