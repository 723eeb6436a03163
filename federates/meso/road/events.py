"""The event loop. In an event, the first vehicle of a queue tries to move on.

Each attempt returns MOVED, or the time of the next attempt. At the end of a lane, these are checked in order:
a closure, the headway to the leader, the signal, the room on the next link, and the streams that have
priority.
"""

import math

from federates.base.calendar_records import as_int64
from federates.kernels import inlined, kernel, outer
from federates.meso.road.event_calendar import next_event_s, schedule
from federates.meso.road.junctions import actuate, gap_s, gives_way, green_s, light_of, must_stop
from federates.meso.road.lanes import choose, draw_from_beside
from federates.meso.road.motion import crossing_mps, cruise_mps, drive, following, headway_s, regain_s
from federates.meso.road.moves import count_in, count_out, drive_on, retire
from federates.meso.road.queues import TURN_S, pop, push
from federates.meso.road.sources import join, load
from federates.meso.road.spillback import entry_s
from federates.meso.road.state import (
    NONE,
    ConnectionIndex,
    Event,
    Hold,
    Journey,
    Kind,
    Queue,
    QueueIndex,
    Vehicle,
    VehicleIndex,
    World,
)
from scenarios.road.network import Light
from scenarios.tables import Array

MOVED = -math.inf
_LOOK_AGAIN_S = 0.5


@outer
def run(world: World, journeys: Array[Journey], until_s: float) -> bool:
    """Simulates what is due before `until_s`. False if it first needs more rows for vehicles or the log."""
    scalars = world.scalars[0]
    while True:
        journey_s = (
            journeys[scalars.next_journey].ready_s if scalars.next_journey < len(journeys) else math.inf
        )
        event_s = next_event_s(world, min(journey_s, until_s))
        if min(event_s, journey_s) >= until_s:
            scalars.now_s = until_s
            return True
        if scalars.free_vehicle == NONE or scalars.logged == len(world.log):
            return False
        scalars.now_s = max(scalars.now_s, min(event_s, journey_s))
        if journey_s <= event_s:
            load(world, journeys[scalars.next_journey], scalars.now_s)
            scalars.next_journey += 1
        else:
            _serve(world, as_int64(world.heap[0].queue), scalars.now_s, until_s)


@outer
def admit(world: World, journeys: Array[Journey]) -> None:
    """Loads vehicles from other regions. There must be a free row for each."""
    for row in range(len(journeys)):
        load(world, journeys[row], world.scalars[0].now_s)


@outer
def wake(world: World) -> None:
    """Makes every waiting vehicle and every signal check again, after the World was changed from outside."""
    for index in range(len(world.queues)):
        queue = world.queues[index]
        if queue.hold == Hold.CLOSED:
            queue.head_since_s = world.scalars[0].now_s
        if queue.hold != Hold.FREE or queue.kind == Kind.SIGNAL:
            schedule(world, index, world.scalars[0].now_s)


# Spliced in as source: compiled on its own, the whole model would be optimised once more.
@kernel(inline="always")
def _serve(world: World, index: QueueIndex, now_s: float, until_s: float) -> None:
    queue = world.queues[index]
    if queue.kind == Kind.SIGNAL:
        schedule(world, index, actuate(world, queue.link, now_s))
        return
    since_s = max(queue.head_since_s, world.vehicles[queue.head].ready_s)
    stuck_s = since_s + world.scalars[0].stuck_s
    if queue.kind <= Kind.POCKET:
        again_s = _cross(world, index, now_s >= stuck_s, now_s)
    elif queue.kind == Kind.EXIT:
        again_s = _hand_over(world, index, now_s >= stuck_s, now_s, until_s)
    else:
        again_s = join(world, index, now_s)
    if again_s > now_s:
        if now_s < stuck_s < again_s and not queue.closed:
            again_s = stuck_s
        schedule(world, index, again_s + TURN_S / (1 + again_s - since_s))


@inlined
def _held(queue: Queue, hold: Hold, until_s: float) -> float:
    queue.hold = hold
    return until_s


@inlined
def _hand_over(world: World, index: QueueIndex, stuck: bool, now_s: float, until_s: float) -> float:
    """Hands the first vehicle of an exit to the next region, if that has room or the vehicle is stuck."""
    queue = world.queues[index]
    if world.room[queue.link] < 1:
        if not stuck:
            return _held(queue, Hold.ROOM, until_s)
        world.scalars[0].stuck += 1
    world.room[queue.link] -= 1
    number = as_int64(queue.head)
    pop(world, index, now_s)
    retire(world, number, Event.HANDED_OVER, now_s)
    return MOVED


@inlined
def _cross(world: World, index: QueueIndex, stuck: bool, now_s: float) -> float:
    """Moves the first vehicle of a lane or pocket across the junction, or returns when to try again."""
    queue = world.queues[index]
    if queue.closed:
        return _held(queue, Hold.CLOSED, math.inf)
    number, gate = as_int64(queue.head), world.queues[queue.gate]
    vehicle = world.vehicles[number]
    driver = world.drivers[vehicle.type]
    follow_s, _ = following(gate, driver, vehicle.speed_mps)
    if follow_s > now_s:
        return _held(queue, Hold.FREE, follow_s)
    if queue.pocket != NONE and not stuck and _sticks_out(world.queues[queue.pocket]):
        queue.waits_for = queue.pocket
        return _held(queue, Hold.GAP, max(world.queues[queue.pocket].due_s + TURN_S, now_s + _LOOK_AGAIN_S))
    speed_mps = crossing_mps(gate, driver, vehicle, now_s)
    if vehicle.connection == NONE:
        _leave(world, index, speed_mps, now_s)
        count_out(world, vehicle, now_s)
        retire(world, number, Event.ARRIVED, now_s)
        return MOVED

    connection = world.connections[vehicle.connection]
    across_m = connection.length_m - (connection.wait_m if queue.kind == Kind.POCKET else 0.0)
    light = light_of(world, connection, now_s)
    if queue.kind == Kind.LANE and not stuck:
        if must_stop(world, connection, light, driver, speed_mps, now_s):
            return _held(queue, Hold.LIGHT, green_s(world, connection))
        # A driver who had to keep the junction clear has braked to a halt, and starts from rest.
        if light == Light.STOP_THEN_GO or (queue.hold == Hold.ROOM and connection.keep_clear):
            speed_mps = 0.0
    lane, onward, free_s = _target(world, vehicle, stuck, now_s)
    if not stuck:
        if free_s > now_s:
            return _held(queue, Hold.ROOM, free_s)
        pocket = connection.pocket if queue.kind == Kind.LANE else NONE
        if pocket != NONE and world.queues[pocket].count:
            return _pull_in(world, index, speed_mps, now_s)
        if connection.foes and gives_way(connection, light):
            free_s = gap_s(world, index, across_m, speed_mps, now_s)
            if free_s > now_s and pocket == NONE:
                return _held(queue, Hold.GAP, free_s)
            if free_s > now_s:
                return _pull_in(world, index, speed_mps, now_s)
        if world.queues[connection.to_lane].merge_s > now_s:
            return _held(queue, Hold.FREE, world.queues[connection.to_lane].merge_s)

    _leave(world, index, speed_mps, now_s)
    count_out(world, vehicle, now_s)
    _traverse(world, vehicle, across_m, speed_mps, now_s)
    if stuck:
        lane, onward = _skip(world, vehicle, lane, onward, free_s, now_s)
    vehicle.connection = onward
    _land(world, number, lane, across_m, now_s)
    if queue.kind == Kind.LANE and (queue.head == NONE or world.vehicles[queue.head].ready_s > now_s):
        draw_from_beside(world, index, now_s)
    return MOVED


@inlined
def _target(
    world: World, vehicle: Vehicle, stuck: bool, now_s: float
) -> tuple[QueueIndex, ConnectionIndex, float]:
    """The next lane, the connection that leaves it, and when it may have room (`now_s` if it has)."""
    index = world.connections[vehicle.connection].to_lane
    lane = world.queues[index]
    if lane.kind != Kind.EXIT:
        index, onward = choose(world, vehicle, vehicle.leg + 1, now_s)
        return index, onward, entry_s(world, vehicle, index, onward, now_s)
    return index, NONE, now_s if stuck or lane.hold == Hold.FREE else max(lane.due_s, now_s) + TURN_S


@inlined
def _leave(world: World, index: QueueIndex, speed_mps: float, now_s: float) -> None:
    queue = world.queues[index]
    gate, driver = world.queues[queue.gate], world.drivers[world.vehicles[queue.head].type]
    gate.left_s, gate.left_mps, gate.left_m = now_s, speed_mps, driver.spacing_m
    if queue.kind == Kind.POCKET and _sticks_out(queue):
        lane = world.queues[world.connections[world.vehicles[queue.head].connection].from_lane]
        lane.left_s, lane.left_mps, lane.left_m = now_s, speed_mps, queue.occupied_m - queue.length_m
    world.scalars[0].moving_until_s = max(world.scalars[0].moving_until_s, now_s)
    pop(world, index, now_s)


@inlined
def _sticks_out(pocket: Queue) -> bool:
    """Whether the vehicles that wait inside the junction reach back to the stop line."""
    return pocket.occupied_m > pocket.length_m


@inlined
def _pull_in(world: World, index: QueueIndex, speed_mps: float, now_s: float) -> float:
    """Moves a vehicle past the stop line into its pocket, where it waits without blocking its lane."""
    queue = world.queues[index]
    number = as_int64(queue.head)
    vehicle = world.vehicles[number]
    connection, driver = world.connections[vehicle.connection], world.drivers[vehicle.type]
    queue.pocket = connection.pocket
    _leave(world, index, speed_mps, now_s)
    top_mps = cruise_mps(driver, vehicle.speed_factor, connection.speed_mps)
    time_s, vehicle.speed_mps = drive(driver, connection.wait_m, speed_mps, top_mps, top_mps)
    vehicle.ready_s = now_s + time_s
    vehicle.distance_m += connection.wait_m
    push(world, as_int64(connection.pocket), number, False, now_s)
    return MOVED


@inlined
def _traverse(world: World, vehicle: Vehicle, across_m: float, speed_mps: float, now_s: float) -> None:
    """Takes a vehicle over the junction, to the start of its next link."""
    connection, driver = world.connections[vehicle.connection], world.drivers[vehicle.type]
    lane = world.queues[connection.to_lane]
    top_mps = cruise_mps(driver, vehicle.speed_factor, connection.speed_mps)
    next_mps = cruise_mps(driver, vehicle.speed_factor, lane.speed_mps)
    time_s, vehicle.speed_mps = drive(
        driver, across_m, speed_mps, top_mps if across_m > 0 else next_mps, next_mps
    )
    vehicle.ready_s, vehicle.position_m = now_s + time_s, 0.0
    vehicle.leg += 1
    passing_s = drive(driver, driver.length_m, vehicle.speed_mps, next_mps, next_mps)[0]
    world.cleared_s[vehicle.connection] = vehicle.ready_s + passing_s
    lane.merge_s = now_s + headway_s(driver, next_mps)
    lane.insert_s = max(lane.insert_s, vehicle.ready_s + passing_s * driver.spacing_m / driver.length_m)


@inlined
def _land(world: World, number: VehicleIndex, lane: QueueIndex, across_m: float, now_s: float) -> None:
    """Puts a vehicle that has crossed a junction on its next lane, or before the border."""
    vehicle = world.vehicles[number]
    if world.queues[lane].kind == Kind.EXIT:
        # The layer carries no speed, so the time that it takes to regain speed is spent before the border.
        driver = world.drivers[vehicle.type]
        top_mps = cruise_mps(driver, vehicle.speed_factor, world.queues[lane].speed_mps)
        vehicle.ready_s += regain_s(driver, vehicle.speed_mps, top_mps)
        push(world, lane, number, True, now_s)
    else:
        count_in(world, vehicle, now_s)
        vehicle.distance_m = across_m
        drive_on(world, number, lane, now_s)


@inlined
def _skip(
    world: World, vehicle: Vehicle, lane: QueueIndex, connection: ConnectionIndex, free_s: float, now_s: float
) -> tuple[QueueIndex, ConnectionIndex]:
    """Teleports a stuck vehicle past full links to one with room, never past a stop, closure or border."""
    world.scalars[0].stuck += 1
    while free_s > now_s and connection != NONE and not world.queues[lane].closed:
        road = world.roads[world.routes[vehicle.leg]]
        if vehicle.stop < vehicle.end_stop and world.stops[vehicle.stop].link == world.routes[vehicle.leg]:
            break
        count_in(world, vehicle, now_s)
        count_out(world, vehicle, now_s)
        vehicle.ready_s += road.free_s
        vehicle.connection = connection
        lane, connection, free_s = _target(world, vehicle, free_s > now_s, now_s)
        vehicle.leg += 1
    return lane, connection
