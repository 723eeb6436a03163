"""Which lane a vehicle takes. It chooses as it enters a link, among those that lead its way."""

import math
from typing import Any

from federates.kernels import inlined, inner
from federates.meso.road.motion import cruise_mps, drive
from federates.meso.road.queues import push, room_s, withdraw
from federates.meso.road.state import NONE, Hold, World

_PLAN_M = 100.0
"""Drivers leave a lane that will not take them on when they are this far from its end."""
_CHANGE_SPACINGS = 2
"""The least road that a lane change takes."""
_AWKWARD_M = 1e4
_BARRED_M = 1e7


@inlined
def turn_to(world: World, leg: int) -> Any:
    """The turn from the link at `leg` to the next. Routes are checked when they are read, so there is one."""
    turn = world.roads[world.routes[leg]].first_turn
    while world.turns[turn].to_link != world.routes[leg + 1]:
        turn += 1
    return world.turns[turn]


@inlined
def way_from(world: World, vehicle: Any, leg: int, lane: int) -> int:
    """A way from `lane`, on the link at `leg`, to the next link of the route."""
    turn = turn_to(world, leg)
    for way in range(turn.first_way, turn.first_way + turn.ways):
        if world.ways[way].from_lane == lane and world.ways[way].allow & world.drivers[vehicle.type].vclass:
            return way
    return NONE


@inlined
def in_line(world: World, vehicle: Any, lane: int) -> bool:
    """Whether a vehicle at a stop line can drive into a lane of its next link without changing lanes."""
    way = world.ways[vehicle.way]
    if way.to_lane == lane:
        return True
    turn = turn_to(world, vehicle.leg)
    for other in range(turn.first_way, turn.first_way + turn.ways):
        if world.ways[other].from_lane == way.from_lane and world.ways[other].to_lane == lane:
            return True
    return False


@inlined
def choose(world: World, vehicle: Any, leg: int, now_s: float) -> tuple[int, int]:
    """The lane for the link at `leg`, and the way out of it: the shortest queue, with penalties in metres.

    A lane that the vehicle's class may not use is taken only where the route leaves no other.
    """
    driver, road = world.drivers[vehicle.type], world.roads[world.routes[leg]]
    first, count = road.first_lane, road.lanes
    if leg < vehicle.last_leg:
        turn = turn_to(world, leg)
        first, count = turn.first_way, turn.ways
    best_lane, best_way, least_m = NONE, NONE, math.inf
    for option in range(first, first + count):
        if leg < vehicle.last_leg:
            lane, way, allow = world.ways[option].from_lane, option, world.ways[option].allow
        else:
            lane, way, allow = option, NONE, world.queues[option].allow
        penalty_m = 0.0 if allow & driver.vclass else _BARRED_M
        if way != NONE and count > 1:
            penalty_m += _dead_end_m(world, vehicle, leg, way)
        if leg > vehicle.leg and road.length_m < driver.spacing_m and not in_line(world, vehicle, lane):
            penalty_m += 2 * _AWKWARD_M
        while lane != NONE:
            queue = world.queues[lane]
            cost_m = penalty_m + queue.occupied_m
            if room_s(world, queue, driver, 0.0, now_s) > now_s:
                cost_m += queue.length_m
            if cost_m < least_m:
                best_lane, best_way, least_m = lane, way, cost_m
            lane = queue.spare if way != NONE else NONE
    return best_lane, best_way


@inlined
def _dead_end_m(world: World, vehicle: Any, leg: int, way: int) -> float:
    """The penalty for a way out of the link at `leg` that soon leads off the route.

    It is taken only once the queue in the better lane reaches back to where drivers would change, or is full.
    """
    length_m, reach_m = world.roads[world.routes[leg]].length_m, 0.0
    while way != NONE:
        leg += 1
        reach_m += world.ways[way].length_m + world.roads[world.routes[leg]].length_m
        if reach_m >= _PLAN_M or leg == vehicle.last_leg:
            return 0.0
        way = way_from(world, vehicle, leg, world.ways[way].to_lane)
    if reach_m < _CHANGE_SPACINGS * world.drivers[vehicle.type].spacing_m:
        return _AWKWARD_M
    return min(_PLAN_M - reach_m, length_m / 2)


@inner
def draw_from_beside(world: World, index: int, now_s: float) -> None:
    """When a lane's own queue is gone, a vehicle that is held up beside it and may use it changes over."""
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
            way = way_from(world, vehicle, vehicle.leg, index) if vehicle.way != NONE else NONE
            if way != NONE and _dead_end_m(world, vehicle, vehicle.leg, way) < _AWKWARD_M:
                top_mps = cruise_mps(driver, vehicle.speed_factor, lane.speed_mps)
                time_s, vehicle.speed_mps = drive(driver, back_m, 0.0, top_mps, vehicle.speed_mps)
                withdraw(world, number)
                vehicle.way, vehicle.ready_s = way, now_s + time_s
                push(world, index, number, road.overtaking, now_s)
                return
            number = vehicle.behind
