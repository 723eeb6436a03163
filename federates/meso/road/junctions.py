"""When a vehicle may cross a stop line: signals, and gaps in the streams that it gives way to."""

import math
from typing import Any

from federates.meso.road.motion import cruise_mps, drive, headway_s, inlined
from federates.meso.road.state import NONE, Hold, World
from federates.signals import detect, light_now, next_change_s, shortest_s
from federation.scenario.network import Light, Rule

_MARGIN_S = 1.0
"""A driver wants to be off the junction this long before a vehicle with priority gets there."""
_LOOK_AGAIN_S = 0.5
_BEFORE_CHANGE_S = 1e-5


@inlined
def light_of(world: World, way: Any, now_s: float) -> int:
    if way.signal == NONE:
        return Light.OFF.value
    state, signal = world.signal_states[way.signal], world.signals[way.signal]
    return light_now(state, signal, world.phases, world.lights, way.light, now_s)


@inlined
def must_stop(world: World, way: Any, light: int, driver: Any, speed_mps: float, now_s: float) -> bool:
    """Amber stops those who were beyond their braking distance when it came on."""
    if light == Light.AMBER:
        return now_s - world.signal_states[way.signal].began_s >= speed_mps / (2 * driver.decel_mps2)
    return light == Light.RED


@inlined
def green_s(world: World, way: Any) -> float:
    """The earliest time at which a light that stops traffic now may let it go."""
    state, signal = world.signal_states[way.signal], world.signals[way.signal]
    time_s = state.ends_s
    for ahead in range(1, signal.phases):
        phase = world.phases[signal.first_phase + (state.phase - signal.first_phase + ahead) % signal.phases]
        if world.lights[phase.first_light + way.light] > Light.AMBER:
            break
        time_s += shortest_s(signal, phase)
    return time_s


@inlined
def gives_way(way: Any, light: int) -> bool:
    if light == Light.OFF:
        return way.rule != Rule.MAJOR and way.rule != Rule.ZIPPER
    return light != Light.GREEN


@inlined
def gap_s(world: World, way: Any, vehicle: Any, across_m: float, speed_mps: float, now_s: float) -> float:
    """`now_s` if a vehicle can get `across_m` and clear between its foes, or else when to look again."""
    driver = world.drivers[vehicle.type]
    top_mps = cruise_mps(driver, vehicle.speed_factor, way.speed_mps)
    until_s = now_s + drive(driver, across_m + driver.length_m, speed_mps, top_mps, top_mps)[0] + _MARGIN_S
    free_s = now_s
    for row in range(way.first_foe, way.first_foe + way.foes):
        free_s = max(free_s, world.cleared_s[world.foes[row].way])
    if free_s > now_s or (way.rule == Rule.ALL_WAY_STOP and way.signal == NONE):
        return free_s
    for row in range(way.first_foe, way.first_foe + way.foes):
        index = world.foes[row].way
        foe = world.ways[index]
        light = light_of(world, foe, now_s)
        if light == Light.RED or light == Light.AMBER:
            continue
        lane = world.queues[foe.from_lane]
        coming_s = _next_on_way_s(world, lane, index, now_s, until_s)
        road = world.roads[lane.link]
        if coming_s > until_s and lane.hold < Hold.GAP and now_s + road.free_s < until_s:
            onto = world.queues[foe.to_lane].link
            coming_s = road.free_s + next_into_s(world, lane.link, NONE, onto, now_s, until_s - road.free_s)
        if coming_s <= until_s:
            return max(coming_s, now_s + _LOOK_AGAIN_S)
    return now_s


@inlined
def _next_on_way_s(world: World, lane: Any, way: int, now_s: float, until_s: float) -> float:
    """When the next vehicle of a lane will take a way. One that is itself blocked hinders nobody."""
    number, time_s = lane.head, max(lane.due_s, now_s)
    while number != NONE and lane.hold < Hold.GAP and time_s <= until_s:
        vehicle = world.vehicles[number]
        time_s = max(time_s, vehicle.ready_s)
        if vehicle.way == way:
            return time_s
        number, time_s = vehicle.behind, time_s + headway_s(world.drivers[vehicle.type], lane.speed_mps)
    return math.inf


@inlined
def next_into_s(world: World, link: int, into_lane: int, onto: int, now_s: float, until_s: float) -> float:
    """When the next moving vehicle will enter a link, `into_lane`, or `onto` the next link."""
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
                number, time_s = (
                    vehicle.behind,
                    time_s + headway_s(world.drivers[vehicle.type], lane.speed_mps),
                )
    return first_s


@inlined
def _bound_for(world: World, vehicle: Any, hops: int, link: int, into_lane: int, onto: int) -> bool:
    leg = vehicle.leg + hops
    if leg > vehicle.last_leg or world.routes[leg] != link:
        return False
    if onto != NONE:
        return leg < vehicle.last_leg and world.routes[leg + 1] == onto
    return hops > 1 or world.ways[vehicle.way].to_lane == into_lane


@inlined
def actuate(world: World, index: int, now_s: float) -> float:
    """Tells a signal what its detectors saw, just before its phase would end. Gives when to ask next."""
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
def _last_seen_s(world: World, loop: Any, now_s: float) -> float:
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
