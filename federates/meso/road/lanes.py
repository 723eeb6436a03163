"""Which lane a vehicle takes. It chooses once, as it enters a link, among those that lead its way."""

import math
from typing import Any

from federates.meso.road.motion import inlined
from federates.meso.road.queues import room_s
from federates.meso.road.state import NONE, Hold, World

_PLAN_M = 100.0
"""A driver avoids a lane that must be left within this distance beyond the junction."""
_WRONG_LANE_M = 1e4
_BARRED_M = 1e7
_LOOK_AGAIN_S = 0.25


@inlined
def turn_to(world: World, link: int, to_link: int) -> Any:
    """Routes are checked when they are read, so there is one."""
    turn = world.roads[link].first_turn
    while world.turns[turn].to_link != to_link:
        turn += 1
    return world.turns[turn]


@inlined
def choose(world: World, vehicle: Any, leg: int, by_way: int, now_s: float) -> tuple[int, int, float]:
    """The lane for the link at `leg`, the way out of it, and `now_s` or else when there may be room.

    It is the emptiest of the best lanes for the route. A lane that the vehicle's class may not use is taken
    only where the route leaves no other.
    """
    link, driver = world.routes[leg], world.drivers[vehicle.type]
    road = world.roads[link]
    first, count = road.first_lane, road.lanes
    if leg < vehicle.last_leg:
        turn = turn_to(world, link, world.routes[leg + 1])
        first, count = turn.first_way, turn.ways
    best_lane, best_way, least_m = NONE, NONE, math.inf
    for option in range(first, first + count):
        if leg < vehicle.last_leg:
            lane, way, allow = world.ways[option].from_lane, option, world.ways[option].allow
        else:
            lane, way, allow = option, NONE, world.queues[option].allow
        penalty_m = 0.0 if allow & driver.vclass else _BARRED_M
        if way != NONE and count > 1 and not _leads_on(world, vehicle, leg + 1, world.ways[way].to_lane):
            penalty_m += _WRONG_LANE_M
        while lane != NONE:
            queue = world.queues[lane]
            cost_m = penalty_m + queue.occupied_m
            if (
                queue.occupied_m + queue.gaps_m >= queue.length_m
                and room_s(world, queue, driver, 0.0, now_s) > now_s
            ):
                cost_m += queue.length_m
            if cost_m < least_m:
                best_lane, best_way, least_m = lane, way, cost_m
            lane = queue.spare if way != NONE else NONE

    queue, junction_m = world.queues[best_lane], 0.0
    # Vehicles on the junction count towards the lane. They do not enter it behind a queue that stands.
    if by_way != NONE and (queue.hold == Hold.FREE or not world.ways[by_way].keep_clear):
        junction_m = world.ways[by_way].length_m
    free_s = room_s(world, queue, driver, junction_m, now_s)
    if (
        free_s <= now_s
        and road.length_m < driver.spacing_m
        and _overhung(world, vehicle, leg, best_way, junction_m)
    ):
        free_s = now_s + _LOOK_AGAIN_S
    return best_lane, best_way, free_s


@inlined
def _way_from(world: World, vehicle: Any, leg: int, lane: int) -> int:
    """A way from `lane`, on the link at `leg`, to the next link of the route."""
    turn = turn_to(world, world.routes[leg], world.routes[leg + 1])
    for way in range(turn.first_way, turn.first_way + turn.ways):
        if world.ways[way].from_lane == lane and world.ways[way].allow & world.drivers[vehicle.type].vclass:
            return way
    return NONE


@inlined
def _leads_on(world: World, vehicle: Any, leg: int, lane: int) -> bool:
    ahead_m = world.roads[world.routes[leg]].length_m
    while leg < vehicle.last_leg and ahead_m < _PLAN_M:
        way = _way_from(world, vehicle, leg, lane)
        if way == NONE:
            return False
        leg, lane = leg + 1, world.ways[way].to_lane
        ahead_m += world.ways[way].length_m + world.roads[world.routes[leg]].length_m
    return True


@inlined
def _overhung(world: World, vehicle: Any, leg: int, way: int, junction_m: float) -> bool:
    """Whether the back of a standing vehicle further on covers the short link at `leg`.

    Without this, a row of links shorter than a car would store a car each.
    """
    spacing_m = world.drivers[vehicle.type].spacing_m
    free_m = junction_m + world.roads[world.routes[leg]].length_m
    while way != NONE and free_m < spacing_m:
        leg, index = leg + 1, world.ways[way].to_lane
        lane = world.queues[index]
        free_m += world.ways[way].length_m + lane.length_m - lane.occupied_m
        if lane.count:
            return free_m <= 0 and lane.hold != Hold.FREE
        way = _way_from(world, vehicle, leg, index) if leg < vehicle.last_leg else NONE
    return False
