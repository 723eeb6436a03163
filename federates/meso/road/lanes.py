"""Lane choice. On entering a link, a vehicle picks one of the lanes that continue its route."""

import math

from federates.kernels import inlined, inner
from federates.meso.road.motion import cruise_mps, drive
from federates.meso.road.queues import push, room_s, withdraw
from federates.meso.road.state import NONE, ConnectionIndex, Hold, Leg, QueueIndex, Turn, Vehicle, World

_PLAN_M = 100.0
"""Drivers leave a lane that will not take them on when they are this far from its end."""
_CHANGE_SPACINGS = 2
"""The least road that a lane change takes."""
_AWKWARD_M = 1e4
_BARRED_M = 1e7


@inlined
def turn_to(world: World, leg: Leg) -> Turn:
    """The turn from the link at `leg` to the next. Routes are checked when they are read, so there is one."""
    turn = world.roads[world.routes[leg]].first_turn
    while world.turns[turn].to_link != world.routes[leg + 1]:
        turn += 1
    return world.turns[turn]


@inlined
def connection_from(world: World, vehicle: Vehicle, leg: Leg, lane: QueueIndex) -> ConnectionIndex:
    """A connection from `lane`, on the link at `leg`, to the next link of the route, or NONE."""
    turn = turn_to(world, leg)
    for connection in range(turn.first_connection, turn.first_connection + turn.connections):
        if (
            world.connections[connection].from_lane == lane
            and world.connections[connection].allow & world.drivers[vehicle.type].vclass
        ):
            return connection
    return NONE


@inlined
def in_line(world: World, vehicle: Vehicle, lane: QueueIndex) -> bool:
    """Whether a vehicle at a stop line can drive into a lane of its next link without changing lanes."""
    connection = world.connections[vehicle.connection]
    if connection.to_lane == lane:
        return True
    turn = turn_to(world, vehicle.leg)
    for other in range(turn.first_connection, turn.first_connection + turn.connections):
        if (
            world.connections[other].from_lane == connection.from_lane
            and world.connections[other].to_lane == lane
        ):
            return True
    return False


@inlined
def choose(world: World, vehicle: Vehicle, leg: Leg, now_s: float) -> tuple[QueueIndex, ConnectionIndex]:
    """Chooses a lane of the link at `leg` and a connection from it, by queue length plus penalties.

    A lane that the vehicle's class may not use is taken only where the route leaves no other.
    """
    driver, road = world.drivers[vehicle.type], world.roads[world.routes[leg]]
    first, count = road.first_lane, road.lanes
    if leg < vehicle.last_leg:
        turn = turn_to(world, leg)
        first, count = turn.first_connection, turn.connections
    best_lane, best_connection, least_m = NONE, NONE, math.inf
    for option in range(first, first + count):
        if leg < vehicle.last_leg:
            lane, connection, allow = (
                world.connections[option].from_lane,
                option,
                world.connections[option].allow,
            )
        else:
            lane, connection, allow = option, NONE, world.queues[option].allow
        penalty_m = 0.0 if allow & driver.vclass else _BARRED_M
        if connection != NONE and count > 1:
            penalty_m += _dead_end_m(world, vehicle, leg, connection)
        if leg > vehicle.leg and road.length_m < driver.spacing_m and not in_line(world, vehicle, lane):
            penalty_m += 2 * _AWKWARD_M
        while lane != NONE:
            queue = world.queues[lane]
            cost_m = penalty_m + queue.occupied_m
            if room_s(world, queue, driver, 0.0, now_s) > now_s:
                cost_m += queue.length_m
            if cost_m < least_m:
                best_lane, best_connection, least_m = lane, connection, cost_m
            lane = queue.spare if connection != NONE else NONE
    return best_lane, best_connection


@inlined
def _dead_end_m(world: World, vehicle: Vehicle, leg: Leg, connection: ConnectionIndex) -> float:
    """The penalty, in metres of queue, for a connection whose lane soon stops following the route.

    Such a connection is taken only if the better lane is full, or its queue reaches back to where drivers
    would change lanes.
    """
    length_m, reach_m = world.roads[world.routes[leg]].length_m, 0.0
    while connection != NONE:
        leg += 1
        reach_m += world.connections[connection].length_m + world.roads[world.routes[leg]].length_m
        if reach_m >= _PLAN_M or leg == vehicle.last_leg:
            return 0.0
        connection = connection_from(world, vehicle, leg, world.connections[connection].to_lane)
    if reach_m < _CHANGE_SPACINGS * world.drivers[vehicle.type].spacing_m:
        return _AWKWARD_M
    return min(_PLAN_M - reach_m, length_m / 2)


@inner
def draw_from_beside(world: World, index: QueueIndex, now_s: float) -> None:
    """Moves one delayed vehicle from a neighbouring lane into this one, whose own queue has cleared."""
    lane = world.queues[index]
    road = world.roads[lane.link]
    for other in range(max(index - 1, road.first_lane), min(index + 2, road.first_lane + road.lanes)):
        beside = world.queues[other]
        if beside.count < 2 or beside.hold == Hold.FREE or other == index:
            continue
        number, back_m = world.vehicles[beside.head].behind, 0.0
        while number != NONE and world.vehicles[number].ready_s < now_s:
            vehicle = world.vehicles[number]
            driver = world.drivers[vehicle.type]
            back_m += driver.spacing_m
            connection = (
                connection_from(world, vehicle, vehicle.leg, index) if vehicle.connection != NONE else NONE
            )
            if connection != NONE and _dead_end_m(world, vehicle, vehicle.leg, connection) < _AWKWARD_M:
                top_mps = cruise_mps(driver, vehicle.speed_factor, lane.speed_mps)
                time_s, vehicle.speed_mps = drive(driver, back_m, 0.0, top_mps, vehicle.speed_mps)
                withdraw(world, number)
                vehicle.connection, vehicle.ready_s = connection, now_s + time_s
                push(world, index, number, road.overtaking, now_s)
                return
            number = vehicle.behind
