"""When a vehicle may cross a stop line: signals, and gaps in the streams that it gives way to."""

import math

from federates.base.signals import detect, light_now, next_change_s, shortest_s
from federates.kernels import inlined, inner
from federates.meso.road.motion import cruise_mps, drive, headway_s, regain_s
from federates.meso.road.state import (
    NONE,
    Connection,
    ConnectionIndex,
    Driver,
    Foe,
    Hold,
    LoopDetector,
    Queue,
    QueueIndex,
    Vehicle,
    World,
)
from scenarios.road.network import Light, LinkIndex, Rule, SignalIndex

_MARGIN_S = 1.0
"""A driver who gives way keeps this far from a foe: ahead of any, and behind one in the same lane."""
_SET_BACK_M = 1.0
_PATIENCE_S = 180.0
_LONGEST_CIRCLE = 8
_LOOK_AGAIN_S = 0.5
_BEFORE_CHANGE_S = 1e-5


@inlined
def light_of(world: World, connection: Connection, now_s: float) -> int:
    if connection.signal == NONE:
        return Light.OFF.value
    state, signal = world.signal_states[connection.signal], world.signals[connection.signal]
    return light_now(state, signal, world.phases, world.lights, connection.light, now_s)


@inlined
def must_stop(
    world: World, connection: Connection, light: int, driver: Driver, speed_mps: float, now_s: float
) -> bool:
    """Whether the light holds a vehicle. Amber does if the vehicle could still brake when it came on."""
    if light == Light.AMBER:
        return now_s - world.signal_states[connection.signal].began_s >= speed_mps / (2 * driver.decel_mps2)
    return light == Light.RED


@inlined
def green_s(world: World, connection: Connection) -> float:
    """The earliest time at which a light that stops traffic now may let it go."""
    state, signal = world.signal_states[connection.signal], world.signals[connection.signal]
    time_s = state.ends_s
    for ahead in range(1, signal.phases):
        phase = world.phases[signal.first_phase + (state.phase - signal.first_phase + ahead) % signal.phases]
        if world.lights[phase.first_light + connection.light] > Light.AMBER:
            break
        time_s += shortest_s(signal, phase)
    return time_s


@inlined
def gives_way(connection: Connection, light: int) -> bool:
    if light == Light.OFF:
        return connection.rule != Rule.MAJOR and connection.rule != Rule.ZIPPER
    return light != Light.GREEN


@inlined
def gap_s(world: World, index: QueueIndex, across_m: float, speed_mps: float, now_s: float) -> float:
    """Gap acceptance: `now_s` if a queue's first vehicle can cross now, or else when to check again."""
    queue = world.queues[index]
    vehicle = world.vehicles[queue.head]
    connection = world.connections[vehicle.connection]
    free_s, queue.waits_for = now_s, NONE
    for row in range(connection.first_foe, connection.first_foe + connection.foes):
        foe = world.foes[row]
        free_s = max(free_s, world.cleared_s[foe.connection] + (_MARGIN_S if foe.merges else 0.0))
    if free_s > now_s:
        return free_s
    if connection.rule == Rule.ALL_WAY_STOP and connection.signal == NONE:
        return now_s
    for row in range(connection.first_foe, connection.first_foe + connection.foes):
        foe = world.foes[row]
        lane = world.connections[foe.connection].from_lane
        if light_of(world, world.connections[foe.connection], now_s) <= Light.AMBER:
            continue
        if world.queues[lane].hold == Hold.GAP:
            if world.vehicles[world.queues[lane].head].connection == foe.connection and not _waits_for(
                world, lane, index
            ):
                queue.waits_for = lane
                return max(world.queues[lane].due_s, now_s + _LOOK_AGAIN_S)
        elif world.queues[lane].hold < Hold.GAP:
            until_s = now_s + _critical_gap_s(world, queue, foe, across_m, speed_mps, now_s)
            coming_s = _next_on_connection_s(world, foe.connection, now_s, until_s)
            if coming_s <= until_s:
                return max(coming_s, now_s + _LOOK_AGAIN_S)
    return now_s


@inlined
def _critical_gap_s(
    world: World, queue: Queue, foe: Foe, across_m: float, speed_mps: float, now_s: float
) -> float:
    """The critical gap: the time to clear the junction, plus at a merge the time lost in accelerating.

    It shrinks as the driver waits, because an impatient driver expects the foe to brake.
    """
    vehicle = world.vehicles[queue.head]
    driver, foe_mps = world.drivers[vehicle.type], world.connections[foe.connection].speed_mps
    top_mps = cruise_mps(driver, vehicle.speed_factor, world.connections[vehicle.connection].speed_mps)
    clear_s, clear_mps = drive(driver, _SET_BACK_M + across_m + driver.length_m, speed_mps, top_mps, top_mps)
    needed_s = clear_s + _MARGIN_S
    if foe.merges:
        needed_s += regain_s(driver, clear_mps, foe_mps)
    impatience = min((now_s - max(queue.head_since_s, vehicle.ready_s)) / _PATIENCE_S, 1.0)
    return needed_s - impatience * max(needed_s - foe_mps / (2 * driver.decel_mps2), 0.0)


@inlined
def _waits_for(world: World, lane: QueueIndex, other: QueueIndex) -> bool:
    """Whether `lane` waits for `other`, directly or through a chain. The lane that closes a circle goes."""
    for _ in range(_LONGEST_CIRCLE):
        lane = world.queues[lane].waits_for if world.queues[lane].hold == Hold.GAP else NONE
        if lane == other:
            return True
        if lane == NONE:
            break
    return False


@inlined
def _next_on_connection_s(world: World, connection: ConnectionIndex, now_s: float, until_s: float) -> float:
    """When the next vehicle will enter a connection. Any time after `until_s` means none by then."""
    lane = world.queues[world.connections[connection].from_lane]
    number, time_s = lane.head, max(lane.due_s, now_s)
    while number != NONE and time_s <= until_s:
        vehicle = world.vehicles[number]
        time_s = max(time_s, vehicle.ready_s)
        if vehicle.connection == connection:
            return time_s
        number, time_s = vehicle.behind, time_s + headway_s(world.drivers[vehicle.type], lane.speed_mps)
    free_s, onto = world.roads[lane.link].free_s, world.queues[world.connections[connection].to_lane].link
    if now_s + free_s > until_s:
        return math.inf
    return free_s + next_into_s(world, world.connections[connection].from_lane, onto, now_s, until_s - free_s)


@inner
def next_into_s(world: World, into_lane: QueueIndex, onto: LinkIndex, now_s: float, until_s: float) -> float:
    """When the next moving vehicle from upstream will enter a lane.

    If `onto` is a link, any vehicle counts that enters the lane's link and continues onto that one.
    """
    link = world.queues[into_lane].link
    road, first_s = world.roads[link], math.inf
    for row in range(road.first_feeder, road.first_feeder + road.feeders):
        feeder = world.feeders[row]
        upstream = world.roads[feeder.link]
        for index in range(upstream.first_lane, upstream.first_lane + upstream.lanes):
            lane = world.queues[index]
            number, time_s = lane.head, max(lane.due_s, now_s) + feeder.before_s
            while number != NONE and lane.hold == Hold.FREE and time_s <= until_s:
                vehicle = world.vehicles[number]
                time_s = max(time_s, vehicle.ready_s + feeder.before_s)
                if _bound_for(world, vehicle, feeder.hops, link, into_lane, onto):
                    first_s = min(first_s, time_s)
                    break
                number = vehicle.behind
                time_s += headway_s(world.drivers[vehicle.type], lane.speed_mps)
    return first_s


@inlined
def _bound_for(
    world: World, vehicle: Vehicle, hops: int, link: LinkIndex, into_lane: QueueIndex, onto: LinkIndex
) -> bool:
    leg = vehicle.leg + hops
    if leg > vehicle.last_leg or world.routes[leg] != link:
        return False
    if onto != NONE:
        return leg < vehicle.last_leg and world.routes[leg + 1] == onto
    return hops > 1 or world.connections[vehicle.connection].to_lane == into_lane


@inlined
def actuate(world: World, index: SignalIndex, now_s: float) -> float:
    """Reads an actuated signal's detectors just before its phase would end. Returns when to do so next."""
    state, signal = world.signal_states[index], world.signals[index]
    ends_s = next_change_s(state, signal, world.phases, now_s)
    if ends_s - now_s > 2 * _BEFORE_CHANGE_S:
        return ends_s - _BEFORE_CHANGE_S
    row, beyond = 0, len(world.loops)
    while row < beyond:
        middle = (row + beyond) // 2
        row, beyond = (middle + 1, beyond) if world.loops[middle].signal < index else (row, middle)
    while row < len(world.loops) and world.loops[row].signal == index:
        detect(state, signal, world.phases, world.loops[row], _last_seen_s(world, world.loops[row], now_s))
        row += 1
    return max(state.ends_s - _BEFORE_CHANGE_S, ends_s)


@inlined
def _last_seen_s(world: World, loop: LoopDetector, now_s: float) -> float:
    """When a vehicle was last on a detector, worked back from the times at the stop line."""
    lane = world.queues[loop.lane]
    lead_s = loop.before_m / lane.speed_mps
    seen_s, number, time_s = lane.left_s - lead_s, lane.head, max(lane.due_s, now_s)
    while number != NONE:
        vehicle = world.vehicles[number]
        time_s = max(time_s, vehicle.ready_s)
        if time_s - lead_s > now_s:
            # One that is late is in a queue that reaches back over the detector.
            return now_s if vehicle.ready_s - lead_s < now_s and lane.hold < Hold.GAP else seen_s
        seen_s = time_s - lead_s
        number, time_s = vehicle.behind, time_s + headway_s(world.drivers[vehicle.type], lane.speed_mps)
    return seen_s
