"""Finds a lane and a place on it for a vehicle that is off the road."""

from federates.kernels import inlined, inner
from federates.micro.road.following import (
    desired_mps,
    follow_mps,
    halting_m,
    secure_gap_m,
    stop_mps,
    uniform,
)
from federates.micro.road.junctions import gives_way, light_of
from federates.micro.road.state import (
    FAR,
    MARGIN_M,
    RouteLaneIndex,
    State,
    Track,
    Vehicle,
    VehicleIndex,
    World,
)
from federates.micro.road.tracks import follower_on, last_ahead_of, leader_on, put
from scenarios.road.demand import DepartLane, DepartPosition, DepartSpeed
from scenarios.road.network import Light
from scenarios.tables import Array


@inner
def place(world: World, vehicle: Vehicle, ahead: VehicleIndex) -> None:
    scalars = world.scalars[0]
    put(world, vehicle, world.route_lanes[vehicle.route_lane].lane, ahead)
    scalars.spells += 1
    vehicle.state, vehicle.spell, vehicle.recent_mps = State.DRIVING, scalars.spells, vehicle.speed_mps
    vehicle.stood_s = vehicle.gain = vehicle.keep_out = 0.0
    vehicle.advice_mps = vehicle.ticket_s = FAR
    vehicle.moved = vehicle.changed = vehicle.blocked = -2
    vehicle.wants = vehicle.pressed = 0
    vehicle.giving_way = vehicle.crawls = False
    scalars.last_activity_s = max(scalars.last_activity_s, scalars.now_s)


@inlined
def choose_lane(world: World, vehicle: Vehicle, first: RouteLaneIndex, choice: int) -> int:
    if choice >= 0:
        return choice
    best, chosen = -FAR, 0
    for number in range(world.tracks[world.route_lanes[first].lane].lanes):
        route_lane = world.route_lanes[first + number]
        lane = world.tracks[route_lane.lane]
        merit = -lane.load_m
        if choice == DepartLane.FIRST:
            merit = -number
        elif choice == DepartLane.RANDOM:
            merit = uniform(vehicle)
        elif choice == DepartLane.BEST:
            merit = world.vehicles[lane.rear].pos_m if lane.rear >= 0 else lane.length_m
            merit -= 1e9 * abs(route_lane.changes)
        if route_lane.reach_m >= 0 and merit > best:
            best, chosen = merit, number
    return chosen


@inner
def try_lane(world: World, vehicle: Vehicle, choice_m: float, choice_mps: float) -> bool:
    """Tries to insert a vehicle on its lane, at `choice_m`: a position or a DepartPosition."""
    vehicles, lane = world.vehicles, world.tracks[world.route_lanes[vehicle.route_lane].lane]
    base_m = min(vehicle.length_m + MARGIN_M, lane.length_m, world.route_lanes[vehicle.route_lane].halt_m)
    if choice_mps == DepartSpeed.AVERAGE.value:
        choice_mps = min(mean_mps(vehicles, lane), desired_mps(vehicle, lane))
    elif choice_mps == DepartSpeed.DESIRED.value:
        choice_mps = desired_mps(vehicle, lane)
    if choice_m >= 0 or choice_m == DepartPosition.BASE.value:
        return try_at(world, vehicle, min(choice_m, lane.length_m) if choice_m >= 0 else base_m, choice_mps)
    if choice_m == DepartPosition.FREE.value and try_at(world, vehicle, base_m, choice_mps):
        return True
    ahead = lane.rear
    while True:
        pos_m = min(lane.length_m, world.route_lanes[vehicle.route_lane].halt_m)
        if ahead >= 0:
            leader = vehicles[ahead]
            vehicle.speed_mps = choice_mps if choice_mps >= 0 else leader.speed_mps
            gap_m = secure_gap_m(vehicle, leader, world.scalars[0].step_s) + MARGIN_M
            pos_m = min(pos_m, leader.pos_m - leader.length_m - gap_m)
        if pos_m >= base_m and try_at(world, vehicle, pos_m, choice_mps):
            return True
        if ahead < 0 or choice_m == DepartPosition.LAST.value:
            return False
        ahead = vehicles[ahead].ahead


@inlined
def mean_mps(vehicles: Array[Vehicle], lane: Track) -> float:
    total_mps, count, index = 0.0, 0, lane.head
    while index >= 0:
        total_mps, count, index = total_mps + vehicles[index].speed_mps, count + 1, vehicles[index].behind
    return total_mps / count if count else lane.speed_mps


@inner
def try_at(world: World, vehicle: Vehicle, pos_m: float, speed_mps: float) -> bool:
    """Inserts a vehicle at a position if nobody need brake. A negative speed means the highest safe one."""
    vehicles, step_s, route_lane = (
        world.vehicles,
        world.scalars[0].step_s,
        world.route_lanes[vehicle.route_lane],
    )
    lane = world.tracks[route_lane.lane]
    ahead = last_ahead_of(vehicles, lane, pos_m)
    top_mps = speed_mps if speed_mps >= 0 else desired_mps(vehicle, lane)
    vehicle.pos_m, vehicle.speed_mps = (
        pos_m,
        min(top_mps, clear_mps(world, vehicle, vehicle.route_lane, pos_m)),
    )
    sight_m = halting_m(vehicle, top_mps, step_s) + vehicle.length_m
    leader, gap_m = leader_on(world, lane, vehicle.route_lane, ahead, pos_m, sight_m)
    if leader >= 0:
        behind_mps = follow_mps(vehicle, vehicles[leader], gap_m, step_s)
        if gap_m < vehicle.min_gap_m or (speed_mps >= 0 and behind_mps < vehicle.speed_mps):
            return False
        vehicle.speed_mps = min(vehicle.speed_mps, behind_mps)
    follower, gap_m = follower_on(world, vehicle, lane, ahead)
    if follower >= 0 and gap_m < secure_gap_m(vehicles[follower], vehicle, step_s):
        return False
    place(world, vehicle, ahead)
    return True


@inner
def clear_mps(world: World, vehicle: Vehicle, row: RouteLaneIndex, pos_m: float) -> float:
    """The highest speed at a position from which it can halt for a stop, a signal or a give-way line."""
    route_lane = world.route_lanes[row]
    lane, halt_m = world.tracks[route_lane.lane], route_lane.halt_m
    if route_lane.connection >= 0:
        connection = world.tracks[route_lane.connection]
        light = light_of(world, connection)
        if lane.closed or connection.block or light <= Light.AMBER or gives_way(connection, light):
            halt_m = lane.length_m
    return stop_mps(vehicle, halt_m - pos_m, world.scalars[0].step_s) if halt_m < FAR else FAR
