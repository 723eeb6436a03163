"""Whether there is room beyond a junction. Each kernel gives `now_s` for yes, or else when to look again."""

from typing import Any

from federates.kernels import inlined, inner
from federates.meso.road.lanes import in_line, turn_to, way_from
from federates.meso.road.queues import TURN_S, room_s
from federates.meso.road.state import NONE, Hold, World
from scenarios.road.network import Rule

_LOOK_AGAIN_S = 0.25
_BLOCK_LOOK_AGAIN_S = 1.0
_OUTLOOK_LENGTHS = 5
"""A driver looks over junctions until there is road for so many vehicles, and more road than junction."""


@inlined
def entry_s(world: World, vehicle: Any, index: int, onward: int, now_s: float) -> float:
    """For a vehicle at a stop line, bound for a lane and then the way `onward`.

    Vehicles on the junction count towards the lane, so the junction adds to its storage, and a short link
    does not throttle a moving stream. A junction that must be kept clear adds nothing behind a queue.
    """
    way, lane, driver = world.ways[vehicle.way], world.queues[index], world.drivers[vehicle.type]
    if way.block:
        return block_s(world, vehicle, vehicle.leg + 1, now_s)
    mouth = world.queues[way.to_lane]
    if mouth.hold != Hold.FREE and mouth.occupied_m >= mouth.length_m and not in_line(world, vehicle, index):
        return _after_s(mouth, driver, now_s)
    crowded = lane.count > 0 and lane.occupied_m + driver.spacing_m > lane.length_m
    if way.keep_clear and crowded and (lane.hold != Hold.FREE or _may_stop(world, lane, now_s)):
        return _after_s(lane, driver, now_s)
    junction_m = 0.0 if way.keep_clear and lane.gaps else way.length_m
    if lane.length_m < driver.spacing_m and _overhung(world, vehicle, onward):
        return now_s + _LOOK_AGAIN_S
    return room_s(world, lane, driver, junction_m, now_s)


@inlined
def _after_s(lane: Any, driver: Any, now_s: float) -> float:
    """When the first vehicle of a lane may have moved, and the news of it may have come back."""
    return max(min(lane.due_s + TURN_S, now_s + 2 * driver.reaction_s), now_s + _LOOK_AGAIN_S)


@inner
def _may_stop(world: World, lane: Any, now_s: float) -> bool:
    """Whether the first vehicle of a lane is on it, and has a line in view at which it must give way."""
    vehicle = world.vehicles[lane.head]
    driver, leg, index = world.drivers[vehicle.type], vehicle.leg, vehicle.way
    if vehicle.landed_s > now_s or lane.length_m < driver.spacing_m:
        return False
    road_m = junction_m = 0.0
    while index != NONE:
        way = world.ways[index]
        if way.signal == NONE and way.pocket == NONE and Rule.MINOR <= way.rule <= Rule.ALL_WAY_STOP:
            return True
        if road_m > max(_OUTLOOK_LENGTHS * driver.length_m, driver.length_m + junction_m):
            break
        leg += 1
        road_m += world.roads[world.routes[leg]].length_m
        junction_m += way.length_m
        index = NONE
        if leg < vehicle.last_leg:
            index = turn_to(world, leg).first_way
    return False


@inner
def _overhung(world: World, vehicle: Any, way: int) -> bool:
    """Whether the back of a standing vehicle further on covers the short link that comes next.

    Without this, a row of links shorter than a car would store a car each.
    """
    leg, spacing_m = vehicle.leg + 1, world.drivers[vehicle.type].spacing_m
    free_m = world.roads[world.routes[leg]].length_m
    while way != NONE and free_m < spacing_m:
        leg, index = leg + 1, world.ways[way].to_lane
        lane = world.queues[index]
        free_m += world.ways[way].length_m + lane.length_m - lane.occupied_m
        if lane.count:
            return free_m <= 0 and lane.hold != Hold.FREE
        way = way_from(world, vehicle, leg, index) if leg < vehicle.last_leg else NONE
    return False


@inner
def block_s(world: World, vehicle: Any, first_leg: int, now_s: float) -> float:
    """For a train: its route must be empty from `first_leg` up to the next rail signal.

    A train that departs where no signal lies ahead drives on sight.
    """
    occupied, signalled = False, first_leg > vehicle.leg
    for leg in range(first_leg, vehicle.last_leg + 1):
        road = world.roads[world.routes[leg]]
        for lane in range(road.first_lane, road.first_lane + road.lanes):
            occupied |= world.queues[lane].count > 0
        occupied |= road.bay != NONE and world.queues[road.bay].count > 0
        if leg < vehicle.last_leg:
            turn = turn_to(world, leg)
            if world.ways[turn.first_way].block:
                signalled = True
                break
    return now_s + _BLOCK_LOOK_AGAIN_S if occupied and signalled else now_s
