"""Spillback: is there room beyond a junction? The answer is `now_s` for yes, or when to check again."""

from federates.kernels import inlined, inner
from federates.meso.road.lanes import connection_from, in_line, turn_to
from federates.meso.road.queues import TURN_S, room_s
from federates.meso.road.state import (
    NONE,
    ConnectionIndex,
    Driver,
    Hold,
    Leg,
    Queue,
    QueueIndex,
    Vehicle,
    World,
)
from scenarios.road.network import Rule

_LOOK_AGAIN_S = 0.25
_BLOCK_LOOK_AGAIN_S = 1.0
_OUTLOOK_LENGTHS = 5
"""A driver looks over junctions until there is road for so many vehicles, and more road than junction."""


@inlined
def entry_s(
    world: World, vehicle: Vehicle, index: QueueIndex, onward: ConnectionIndex, now_s: float
) -> float:
    """When a vehicle at a stop line may enter lane `index`, which it will leave by connection `onward`.

    Vehicles on the junction count as being on the lane, so the junction adds to the lane's storage and a
    short link does not throttle a moving stream. A junction that must be kept clear adds nothing behind a
    queue.
    """
    connection, lane, driver = (
        world.connections[vehicle.connection],
        world.queues[index],
        world.drivers[vehicle.type],
    )
    if connection.block:
        return block_s(world, vehicle, vehicle.leg + 1, now_s)
    mouth = world.queues[connection.to_lane]
    if mouth.hold != Hold.FREE and mouth.occupied_m >= mouth.length_m and not in_line(world, vehicle, index):
        return _after_s(mouth, driver, now_s)
    crowded = lane.count > 0 and lane.occupied_m + driver.spacing_m > lane.length_m
    if connection.keep_clear and crowded and (lane.hold != Hold.FREE or _may_stop(world, lane, now_s)):
        return _after_s(lane, driver, now_s)
    junction_m = 0.0 if connection.keep_clear and lane.gaps else connection.length_m
    if lane.length_m < driver.spacing_m and _overhung(world, vehicle, onward):
        return now_s + _LOOK_AGAIN_S
    return room_s(world, lane, driver, junction_m, now_s)


@inlined
def _after_s(lane: Queue, driver: Driver, now_s: float) -> float:
    """When to check a full lane again: once its first vehicle may have moved, within two reaction times."""
    return max(min(lane.due_s + TURN_S, now_s + 2 * driver.reaction_s), now_s + _LOOK_AGAIN_S)


@inner
def _may_stop(world: World, lane: Queue, now_s: float) -> bool:
    """Whether a lane's first vehicle has reached the lane, and must give way at a junction soon after."""
    vehicle = world.vehicles[lane.head]
    driver, leg, index = world.drivers[vehicle.type], vehicle.leg, vehicle.connection
    if vehicle.landed_s > now_s or lane.length_m < driver.spacing_m:
        return False
    road_m = junction_m = 0.0
    while index != NONE:
        connection = world.connections[index]
        if (
            connection.signal == NONE
            and connection.pocket == NONE
            and Rule.MINOR <= connection.rule <= Rule.ALL_WAY_STOP
        ):
            return True
        if road_m > max(_OUTLOOK_LENGTHS * driver.length_m, driver.length_m + junction_m):
            break
        leg += 1
        road_m += world.roads[world.routes[leg]].length_m
        junction_m += connection.length_m
        index = NONE
        if leg < vehicle.last_leg:
            index = turn_to(world, leg).first_connection
    return False


@inner
def _overhung(world: World, vehicle: Vehicle, connection: ConnectionIndex) -> bool:
    """Whether the back of a standing vehicle further on covers the short link that comes next.

    Without this, a row of links shorter than a car would store a car each.
    """
    leg, spacing_m = vehicle.leg + 1, world.drivers[vehicle.type].spacing_m
    free_m = world.roads[world.routes[leg]].length_m
    while connection != NONE and free_m < spacing_m:
        leg, index = leg + 1, world.connections[connection].to_lane
        lane = world.queues[index]
        free_m += world.connections[connection].length_m + lane.length_m - lane.occupied_m
        if lane.count:
            return free_m <= 0 and lane.hold != Hold.FREE
        connection = connection_from(world, vehicle, leg, index) if leg < vehicle.last_leg else NONE
    return False


@inner
def block_s(world: World, vehicle: Vehicle, first_leg: Leg, now_s: float) -> float:
    """When a train may go on: its route must be empty from `first_leg` up to the next rail signal.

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
            if world.connections[turn.first_connection].block:
                signalled = True
                break
    return now_s + _BLOCK_LOOK_AGAIN_S if occupied and signalled else now_s
