"""The event loop. An event is the try of a queue's first vehicle to move on.

Each try gives the time of the next, or MOVED. A vehicle that has come to a lane's end is held by, in turn: a
closure, its leader, the light, the streams that it gives way to, and the room on the next link.
"""

import math
from typing import Any

from federates.kernels import inlined, kernel, outer
from federates.meso.road.agenda import next_event_s, schedule
from federates.meso.road.junctions import actuate, gap_s, gives_way, green_s, light_of, must_stop
from federates.meso.road.lanes import choose, draw_from_beside
from federates.meso.road.motion import crossing_mps, cruise_mps, drive, following, headway_s, regain_s
from federates.meso.road.moves import count_in, count_out, drive_on, retire
from federates.meso.road.queues import TURN_S, pop, push
from federates.meso.road.room import entry_s
from federates.meso.road.sources import join, load
from federates.meso.road.state import NONE, Event, Hold, Kind, World, widened
from scenarios.road.network import Light
from scenarios.tables import Table

MOVED = -math.inf
_LOOK_AGAIN_S = 0.5


@outer
def run(world: World, journeys: Table, until_s: float) -> bool:
    """Simulates what is due before `until_s`. False if it first needs more rows for vehicles or the log."""
    tally = world.tally[0]
    while True:
        journey_s = journeys[tally.next_journey].ready_s if tally.next_journey < len(journeys) else math.inf
        event_s = next_event_s(world, min(journey_s, until_s))
        if min(event_s, journey_s) >= until_s:
            tally.now_s = until_s
            return True
        if tally.free_vehicle == NONE or tally.logged == len(world.log):
            return False
        tally.now_s = max(tally.now_s, min(event_s, journey_s))
        if journey_s <= event_s:
            load(world, journeys[tally.next_journey], tally.now_s)
            tally.next_journey += 1
        else:
            _serve(world, widened(world.heap[0].queue), tally.now_s, until_s)


@outer
def admit(world: World, journeys: Table) -> None:
    """Loads vehicles from other regions. There must be a free row for each."""
    for row in range(len(journeys)):
        load(world, journeys[row], world.tally[0].now_s)


@outer
def wake(world: World) -> None:
    """Has every waiting vehicle and every signal look again, after a change from outside."""
    for index in range(len(world.queues)):
        queue = world.queues[index]
        if queue.hold == Hold.CLOSED:
            queue.head_since_s = world.tally[0].now_s
        if queue.hold != Hold.FREE or queue.kind == Kind.SIGNAL:
            schedule(world, index, world.tally[0].now_s)


# Spliced in as source: compiled on its own, the whole model would be optimised once more.
@kernel(inline="always")
def _serve(world: World, index: int, now_s: float, until_s: float) -> None:
    queue = world.queues[index]
    if queue.kind == Kind.SIGNAL:
        schedule(world, index, actuate(world, queue.link, now_s))
        return
    since_s = max(queue.head_since_s, world.vehicles[queue.head].ready_s)
    stuck_s = since_s + world.tally[0].stuck_s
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
def _held(queue: Any, hold: Hold, until_s: float) -> float:
    queue.hold = hold
    return until_s


@inlined
def _hand_over(world: World, index: int, stuck: bool, now_s: float, until_s: float) -> float:
    queue = world.queues[index]
    if world.room[queue.link] < 1:
        if not stuck:
            return _held(queue, Hold.ROOM, until_s)
        world.tally[0].stuck += 1
    world.room[queue.link] -= 1
    number = widened(queue.head)
    pop(world, index, now_s)
    retire(world, number, Event.HANDED_OVER, now_s)
    return MOVED


@inlined
def _cross(world: World, index: int, stuck: bool, now_s: float) -> float:
    queue = world.queues[index]
    if queue.closed:
        return _held(queue, Hold.CLOSED, math.inf)
    number, gate = widened(queue.head), world.queues[queue.gate]
    vehicle = world.vehicles[number]
    driver = world.drivers[vehicle.type]
    follow_s, _ = following(gate, driver, vehicle.speed_mps)
    if follow_s > now_s:
        return _held(queue, Hold.FREE, follow_s)
    if queue.pocket != NONE and not stuck and _sticks_out(world.queues[queue.pocket]):
        queue.waits_for = queue.pocket
        return _held(queue, Hold.GAP, max(world.queues[queue.pocket].due_s + TURN_S, now_s + _LOOK_AGAIN_S))
    speed_mps = crossing_mps(gate, driver, vehicle, now_s)
    if vehicle.way == NONE:
        _leave(world, index, speed_mps, now_s)
        count_out(world, vehicle, now_s)
        retire(world, number, Event.ARRIVED, now_s)
        return MOVED

    way = world.ways[vehicle.way]
    across_m = way.length_m - (way.wait_m if queue.kind == Kind.POCKET else 0.0)
    light = light_of(world, way, now_s)
    if queue.kind == Kind.LANE and not stuck:
        if must_stop(world, way, light, driver, speed_mps, now_s):
            return _held(queue, Hold.LIGHT, green_s(world, way))
        # Who may not enter the junction must brake before knowing when there will be room.
        if light == Light.STOP_THEN_GO or (queue.hold == Hold.ROOM and way.keep_clear):
            speed_mps = 0.0
    lane, onward, free_s = _target(world, vehicle, stuck, now_s)
    if not stuck:
        if free_s > now_s:
            return _held(queue, Hold.ROOM, free_s)
        pocket = way.pocket if queue.kind == Kind.LANE else NONE
        if pocket != NONE and world.queues[pocket].count:
            return _pull_in(world, index, speed_mps, now_s)
        if way.foes and gives_way(way, light):
            free_s = gap_s(world, index, across_m, speed_mps, now_s)
            if free_s > now_s and pocket == NONE:
                return _held(queue, Hold.GAP, free_s)
            if free_s > now_s:
                return _pull_in(world, index, speed_mps, now_s)
        if world.queues[way.to_lane].merge_s > now_s:
            return _held(queue, Hold.FREE, world.queues[way.to_lane].merge_s)

    _leave(world, index, speed_mps, now_s)
    count_out(world, vehicle, now_s)
    _traverse(world, vehicle, across_m, speed_mps, now_s)
    if stuck:
        lane, onward = _skip(world, vehicle, lane, onward, free_s, now_s)
    vehicle.way = onward
    _land(world, number, lane, across_m, now_s)
    if queue.kind == Kind.LANE and (queue.head == NONE or world.vehicles[queue.head].ready_s > now_s):
        draw_from_beside(world, index, now_s)
    return MOVED


@inlined
def _target(world: World, vehicle: Any, stuck: bool, now_s: float) -> tuple[int, int, float]:
    """The lane on the next link, the way out of it, and `now_s` or else when there may be room."""
    index = world.ways[vehicle.way].to_lane
    lane = world.queues[index]
    if lane.kind != Kind.EXIT:
        index, onward = choose(world, vehicle, vehicle.leg + 1, now_s)
        return index, onward, entry_s(world, vehicle, index, onward, now_s)
    return index, NONE, now_s if stuck or lane.hold == Hold.FREE else max(lane.due_s, now_s) + TURN_S


@inlined
def _leave(world: World, index: int, speed_mps: float, now_s: float) -> None:
    queue = world.queues[index]
    gate, driver = world.queues[queue.gate], world.drivers[world.vehicles[queue.head].type]
    gate.left_s, gate.left_mps, gate.left_m = now_s, speed_mps, driver.spacing_m
    if queue.kind == Kind.POCKET and _sticks_out(queue):
        lane = world.queues[world.ways[world.vehicles[queue.head].way].from_lane]
        lane.left_s, lane.left_mps, lane.left_m = now_s, speed_mps, queue.occupied_m - queue.length_m
    world.tally[0].moving_until_s = max(world.tally[0].moving_until_s, now_s)
    pop(world, index, now_s)


@inlined
def _sticks_out(pocket: Any) -> bool:
    """Whether the vehicles that wait inside the junction reach back to the stop line."""
    return pocket.occupied_m > pocket.length_m


@inlined
def _pull_in(world: World, index: int, speed_mps: float, now_s: float) -> float:
    """Moves a vehicle past the stop line to wait there, out of the way of those behind it."""
    queue = world.queues[index]
    number = widened(queue.head)
    vehicle = world.vehicles[number]
    way, driver = world.ways[vehicle.way], world.drivers[vehicle.type]
    queue.pocket = way.pocket
    _leave(world, index, speed_mps, now_s)
    top_mps = cruise_mps(driver, vehicle.speed_factor, way.speed_mps)
    time_s, vehicle.speed_mps = drive(driver, way.wait_m, speed_mps, top_mps, top_mps)
    vehicle.ready_s = now_s + time_s
    vehicle.distance_m += way.wait_m
    push(world, widened(way.pocket), number, False, now_s)
    return MOVED


@inlined
def _traverse(world: World, vehicle: Any, across_m: float, speed_mps: float, now_s: float) -> None:
    """Takes a vehicle over the junction, to the start of its next link."""
    way, driver = world.ways[vehicle.way], world.drivers[vehicle.type]
    lane = world.queues[way.to_lane]
    top_mps = cruise_mps(driver, vehicle.speed_factor, way.speed_mps)
    next_mps = cruise_mps(driver, vehicle.speed_factor, lane.speed_mps)
    time_s, vehicle.speed_mps = drive(
        driver, across_m, speed_mps, top_mps if across_m > 0 else next_mps, next_mps
    )
    vehicle.ready_s, vehicle.position_m = now_s + time_s, 0.0
    vehicle.leg += 1
    passing_s = drive(driver, driver.length_m, vehicle.speed_mps, next_mps, next_mps)[0]
    world.cleared_s[vehicle.way] = vehicle.ready_s + passing_s
    lane.merge_s = now_s + headway_s(driver, next_mps)
    lane.insert_s = max(lane.insert_s, vehicle.ready_s + passing_s * driver.spacing_m / driver.length_m)


@inlined
def _land(world: World, number: int, lane: int, across_m: float, now_s: float) -> None:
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
def _skip(world: World, vehicle: Any, lane: int, way: int, free_s: float, now_s: float) -> tuple[int, int]:
    """Takes a stuck vehicle past full links, to one with room. It passes no stop, closure or border."""
    world.tally[0].stuck += 1
    while free_s > now_s and way != NONE and not world.queues[lane].closed:
        road = world.roads[world.routes[vehicle.leg]]
        if vehicle.stop < vehicle.end_stop and world.calls[vehicle.stop].link == world.routes[vehicle.leg]:
            break
        count_in(world, vehicle, now_s)
        count_out(world, vehicle, now_s)
        vehicle.ready_s += road.free_s
        vehicle.way = way
        lane, way, free_s = _target(world, vehicle, free_s > now_s, now_s)
        vehicle.leg += 1
    return lane, way
