"""Each driver looks along the route and chooses the highest speed that is safe.

All choose from the same state, before anyone moves. Distances are from the vehicle's front.
"""

from federates.kernels import inlined, inner
from federates.micro.road.following import (
    braking_m,
    can_halt,
    desired_mps,
    follow_mps,
    slow_to_mps,
    slowest_mps,
    speed_after_mps,
    stop_mps,
)
from federates.micro.road.gaps import announce, request_announcements
from federates.micro.road.junctions import (
    crossing_mps,
    gives_way,
    has_seen_enough,
    has_space_beyond,
    light_of,
)
from federates.micro.road.state import (
    FAR,
    MARGIN_M,
    STANDING_MPS,
    RouteLaneIndex,
    State,
    Track,
    Vehicle,
    World,
)
from federates.micro.road.tracks import back_of
from federates.micro.road.trains import claim_block
from scenarios.road.network import Light, Rule

STOP_LINE_M = 1.0
"""How far before a signal or a closure a vehicle halts."""
_CLOSED_UP_MPS = 0.01
_LONGEST_VEHICLE_M = 20.0
"""A tail that reaches further back from another branch of a merge is met as a conflict."""


@inner
def choose_speeds(world: World) -> None:
    scalars, kept = world.scalars[0], 0
    scalars.approaches = 0
    for row in range(scalars.active):
        track = world.tracks[world.active[row]]
        index = track.head
        track.active = index >= 0
        world.active[kept] = world.active[row]
        kept += track.active
        while index >= 0:
            vehicle = world.vehicles[index]
            _choose_speed(world, vehicle, track)
            index = vehicle.behind
    scalars.active = kept


@inlined
def _choose_speed(world: World, vehicle: Vehicle, track: Track) -> None:
    step_s = world.scalars[0].step_s
    wish_mps = max(min(desired_mps(vehicle, track), vehicle.advice_mps), slowest_mps(vehicle, step_s))
    vehicle.next_mps = min(vehicle.speed_mps + vehicle.accel_mps2 * step_s, wish_mps)
    vehicle.advice_mps = FAR
    if vehicle.state == State.DWELLING:
        vehicle.next_mps = 0.0
        return
    leader, back_m = back_of(world.vehicles, track, vehicle.ahead)
    behind_mps = FAR
    if leader >= 0:
        behind_mps = follow_mps(vehicle, world.vehicles[leader], back_m - vehicle.pos_m, step_s)
        # Closing up on a queue would otherwise never quite end, and cost a look ahead in every step.
        _limit(vehicle, behind_mps if behind_mps > _CLOSED_UP_MPS else 0.0)
    if vehicle.next_mps > 0:
        _look_ahead(world, vehicle, track, behind_mps)


@inlined
def _look_ahead(world: World, vehicle: Vehicle, own: Track, behind_mps: float) -> None:
    """Follows the route ahead, and limits the next speed for all that it finds.

    `behind_mps` is the speed that the leaders allow. It also bounds the speed at which the vehicle expects to
    reach a junction.
    """
    step_s, speed_mps = world.scalars[0].step_s, vehicle.next_mps
    sight_m = speed_mps * max(vehicle.tau_s, step_s) + braking_m(speed_mps, vehicle.decel_mps2, step_s)
    sight_m += vehicle.min_gap_m + STOP_LINE_M
    track, row, start_m = own, vehicle.route_lane, -vehicle.pos_m
    lanes_m = junctions_m = 0.0
    while True:
        route_lane = world.route_lanes[row]
        if track.inside:
            if not _cross(world, vehicle, track, row, start_m, sight_m, behind_mps):
                return
            if start_m > sight_m + _LONGEST_VEHICLE_M and has_seen_enough(vehicle, lanes_m, junctions_m):
                return
            start_m, junctions_m = start_m + track.length_m, junctions_m + track.length_m
            track = world.tracks[route_lane.lane]
            lanes_m += track.length_m
        else:
            halt_m = (
                min(route_lane.halt_m, track.length_m - STOP_LINE_M) if track.closed else route_lane.halt_m
            )
            if halt_m < FAR:
                if start_m + halt_m < sight_m:
                    _limit(vehicle, stop_mps(vehicle, start_m + halt_m, step_s))
                return
            start_m += track.length_m
            far = start_m > sight_m + _LONGEST_VEHICLE_M
            if route_lane.connection < 0 or (
                far and not _is_awaited(world, vehicle, row, lanes_m, junctions_m)
            ):
                return
            track = world.tracks[route_lane.connection]
            if not _may_enter(world, vehicle, track, row, start_m, sight_m):
                return
            row += route_lane.onward
        if start_m < sight_m + _LONGEST_VEHICLE_M:
            behind_mps = min(behind_mps, _heed_track(world, vehicle, track, start_m, sight_m))


@inlined
def _is_awaited(
    world: World, vehicle: Vehicle, row: RouteLaneIndex, lanes_m: float, junctions_m: float
) -> bool:
    """Whether the vehicle must announce itself at a junction beyond its braking distance."""
    while world.route_lanes[row].connection >= 0:
        connection = world.tracks[world.route_lanes[row].connection]
        if _is_sought(world, connection) or connection.rule == Rule.ZIPPER:
            return True
        if has_seen_enough(vehicle, lanes_m, junctions_m):
            break
        row += world.route_lanes[row].onward
        lanes_m += world.tracks[world.route_lanes[row].lane].length_m
        junctions_m += connection.length_m
    return False


@inlined
def _is_sought(world: World, connection: Track) -> bool:
    """Whether vehicles that approach a connection must announce themselves from afar."""
    return connection.sought >= world.scalars[0].step - 1 or connection.gates


@inlined
def _limit(vehicle: Vehicle, speed_mps: float) -> None:
    vehicle.next_mps = min(vehicle.next_mps, speed_mps)


@inlined
def _heed_track(world: World, vehicle: Vehicle, track: Track, start_m: float, sight_m: float) -> float:
    """Slows down for the speed limit and the last vehicle of a track ahead. Returns the speed behind it."""
    step_s, limit_mps = world.scalars[0].step_s, desired_mps(vehicle, track)
    if limit_mps < vehicle.next_mps and start_m < sight_m and track.length_m > 0:
        _limit(vehicle, max(slow_to_mps(vehicle, start_m, limit_mps, step_s), slowest_mps(vehicle, step_s)))
    leader, back_m = back_of(world.vehicles, track, track.rear)
    if leader < 0 or leader == vehicle.index:
        return FAR
    behind_mps = follow_mps(vehicle, world.vehicles[leader], start_m + back_m, step_s)
    if start_m + back_m < 0:  # it came from another branch, and is alongside
        behind_mps = stop_mps(vehicle, start_m - vehicle.min_gap_m, step_s)
    _limit(vehicle, behind_mps)
    return behind_mps


@inlined
def _may_enter(
    world: World,
    vehicle: Vehicle,
    connection: Track,
    route_lane: RouteLaneIndex,
    line_m: float,
    sight_m: float,
) -> bool:
    """Whether it may pass a stop line. If not, it brakes: for a signal, a full exit or a queue beyond."""
    step_s, light = world.scalars[0].step_s, light_of(world, connection)
    if (
        connection.block
        and line_m < sight_m
        and not claim_block(world, vehicle, route_lane + world.route_lanes[route_lane].onward, False)
    ):
        light = Light.RED.value
    if light != Light.RED:
        if not can_halt(vehicle, line_m, step_s):
            return True
        full = connection.exit and world.room[connection.link] < 1
        near = connection.keep_clear and line_m < sight_m
        if not (light == Light.AMBER or full or (near and not has_space_beyond(world, vehicle, route_lane))):
            return True
    if line_m < sight_m:
        early_mps = max(stop_mps(vehicle, line_m - STOP_LINE_M, step_s), slowest_mps(vehicle, step_s))
        _limit(vehicle, min(early_mps, stop_mps(vehicle, line_m, step_s)))
    return False


@inlined
def _cross(
    world: World,
    vehicle: Vehicle,
    connection: Track,
    route_lane: RouteLaneIndex,
    start_m: float,
    sight_m: float,
    behind_mps: float,
) -> bool:
    """Heeds the right of way on a connection that it is on or may enter. False if it will halt there."""
    step_s, on_it = world.scalars[0].step_s, vehicle.route_lane == route_lane and start_m <= 0
    if start_m < sight_m:
        _limit(vehicle, crossing_mps(world, vehicle, connection, start_m))
    end_m, point_m = start_m + connection.length_m, start_m + connection.wait_m
    if on_it and connection.exit and world.room[connection.link] < 1 and can_halt(vehicle, end_m, step_s):
        _limit(vehicle, stop_mps(vehicle, end_m, step_s))
    near = point_m < sight_m + connection.visibility_m
    if point_m < 0 or not (near or _is_sought(world, connection)):
        return True

    light = light_of(world, connection)
    ruled, minor = light == Light.OFF, gives_way(connection, light)
    if on_it:
        vehicle.giving_way = minor = minor or (vehicle.giving_way and light != Light.GREEN)
    signed = ruled and (connection.rule == Rule.STOP or connection.rule == Rule.ALL_WAY_STOP)
    if (signed or light == Light.STOP_THEN_GO) and not on_it and not _has_halted(world, vehicle, start_m):
        request_announcements(world, connection)
        _limit(vehicle, stop_mps(vehicle, start_m - MARGIN_M, step_s))
        return False

    if minor and near:
        request_announcements(world, connection)
    arrive_mps = min(speed_after_mps(vehicle, vehicle.next_mps, point_m), behind_mps)
    arrive_mps = min(arrive_mps, max(desired_mps(vehicle, connection), vehicle.next_mps))
    asks = minor and can_halt(vehicle, point_m, step_s)
    if asks and point_m > connection.visibility_m:
        # Until it can see the other roads, it must be able to halt.
        asks = False
        _limit(vehicle, stop_mps(vehicle, point_m - MARGIN_M, step_s))
        seeing_mps = stop_mps(vehicle, connection.visibility_m, step_s)
        arrive_mps = min(arrive_mps, speed_after_mps(vehicle, seeing_mps, connection.visibility_m))
    if asks or (connection.watched and vehicle.next_mps > 0):
        top_mps = min(desired_mps(vehicle, connection), behind_mps if vehicle.ahead < 0 else FAR)
        announce(world, vehicle, connection, point_m, arrive_mps, top_mps, asks)
    return True


@inlined
def _has_halted(world: World, vehicle: Vehicle, line_m: float) -> bool:
    """Whether it has made its stop at a stop line. `ticket_s` keeps when, to order an all-way stop."""
    if vehicle.ticket_s == FAR and line_m < STOP_LINE_M and vehicle.speed_mps < STANDING_MPS:
        vehicle.ticket_s = world.scalars[0].now_s
    return vehicle.ticket_s < FAR and line_m < STOP_LINE_M
