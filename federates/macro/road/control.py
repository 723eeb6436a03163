"""The sending side: when a stream's count passes the next whole number at the stop line.

The count rises at the rate that signals, priority flows and open lanes leave. No gap is looked at singly.
"""

import math

from federates.base.calendar_records import as_int64
from federates.base.signals import detect, next_change_s, shortest_s
from federates.kernels import inlined, inner
from federates.macro.road.state import INSTANT_S, NONE, Foe, Gate, Link, Stream, Vehicle, World
from federates.macro.road.streams import wait_on
from scenarios.road.network import Light
from scenarios.tables import Array

REVIEW_S = 2.0
"""A rate that depends on other traffic is worked out anew after about one headway."""
_LEAST_AGE_S = 10.0
"""A flow cannot be told from less than a few gaps."""
_HALF = 0.5
"""A vehicle stands for the count half-way through it, so the first of a queue goes after half a headway."""


@inner
def recent_flow_vps(stream: Stream, now_s: float) -> float:
    return stream.recent_vps * math.exp(min(stream.recent_s - now_s, 0.0) / stream.memory_s)


@inner
def _priority_vps(
    gate: Gate, foes: Array[Foe], streams: Array[Stream], vehicles: Array[Vehicle], now_s: float
) -> float:
    """A queue that is discharging, as when a green begins, is dense at once and not after the smoothing."""
    total_vps = 0.0
    for row in range(gate.first_foe, gate.first_foe + gate.foes):
        foe = streams[foes[row].stream]
        flow_vps = recent_flow_vps(foe, now_s)
        if flow_vps:  # a stream that is younger than the smoothing is averaged over its own age
            flow_vps /= -math.expm1(-max(now_s - foe.first_s, _LEAST_AGE_S) / foe.memory_s)
        flowing = foe.rate_vps > flow_vps and foe.since_s <= now_s and foe.first != NONE
        if flowing and vehicles[foe.first].ready_s < now_s:
            flow_vps = foe.rate_vps
        total_vps += foes[row].share * flow_vps
    return total_vps


@inner
def _blocked_lanes(
    stream: Stream, link: Link, streams: Array[Stream], vehicles: Array[Vehicle], spared: float, now_s: float
) -> int:
    """The lanes in which vehicles of other streams stand before a stream's first.

    A trip that ends short of the stop line is held up only by queues longer than `spared` vehicles a lane.
    """
    lane_bits, ready_s = 0, vehicles[stream.first].ready_s
    for index in range(link.first_stream, link.first_stream + link.streams):
        other = streams[index]
        passable = other.passable + int(spared * (other.passable + 1))
        if other.vehicles > passable and other.lane_bits & stream.lane_bits:
            vehicle = vehicles[other.first]
            if other.turn == stream.turn:  # a side queue keeps its lanes from the rest of its turn
                if index == stream.side_queue and vehicle.ready_s <= now_s:
                    lane_bits |= other.lane_bits
                continue
            while passable and vehicle.ready_s < ready_s:
                vehicle, passable = vehicles[vehicle.behind], passable - 1
            if vehicle.ready_s < ready_s:
                lane_bits |= other.lane_bits
    return lane_bits & stream.lane_bits


@inlined
def _light(world: World, gate: Gate, now_s: float) -> tuple[int, float]:
    """What a gate's signal shows, and until when at least. Amber counts as red."""
    state, signal = world.signal_states[gate.signal], world.signals[gate.signal]
    if gate.detector != NONE:
        detect(state, signal, world.phases, world.detectors[gate.detector], now_s)
    until_s, phase = next_change_s(state, signal, world.phases, now_s), as_int64(state.phase)
    light = as_int64(world.lights[world.phases[phase].first_light + gate.light])
    if light > Light.AMBER.value:
        return light, until_s
    for _ in range(signal.phases):
        phase = phase + 1 if phase + 1 < signal.first_phase + signal.phases else as_int64(signal.first_phase)
        if world.lights[world.phases[phase].first_light + gate.light] > Light.AMBER.value:
            break
        until_s += shortest_s(signal, world.phases[phase])
    # A stream that may have to give way starts an instant late, so that it sees the others flowing.
    return Light.RED.value, until_s + INSTANT_S * (gate.foes > 0)


@inlined
def _set_rate(world: World, stream: Stream, blocked: int, now_s: float) -> tuple[float, bool]:
    """Giving way to a flow q leaves exp(-q * least gap) of a gate's capacity.

    Returns the rate that it would have with no such flow, and whether only a light that is never green
    holds it.
    """
    rate_vps, unhindered_vps, review_s, never_green, on_red = 0.0, 0.0, math.inf, False, False
    was_inside = stream.inside
    for row in range(stream.first_gate, stream.first_gate + stream.gates):
        gate = world.gates[row]
        if gate.closed or blocked >> gate.lane & 1:
            continue
        light = Light.OFF.value
        if gate.never_green:
            light, never_green = Light.RED.value, True
        elif gate.signal != NONE:
            light, until_s = _light(world, gate, now_s)
            review_s = min(review_s, until_s)
        capacity_vps, gap_s = gate.capacity_vps, gate.least_gap_s
        if light == Light.RED.value:
            if not was_inside:
                continue
            stream.owed = 0.0  # it clears the junction as the green ends
        elif light == Light.STOP_THEN_GO.value:
            capacity_vps, gap_s, on_red = gate.on_red_capacity_vps, gate.on_red_gap_s, True
        unhindered_vps += capacity_vps
        if light > Light.GREEN.value and gate.foes and (gate.yields or light != Light.OFF.value):
            priority_vps = _priority_vps(gate, world.foes, world.streams, world.vehicles, now_s)
            capacity_vps *= math.exp(-priority_vps * gap_s)
            review_s = min(review_s, now_s + REVIEW_S)
            stream.inside |= gate.waits_inside and light == Light.GREEN_YIELD.value
        rate_vps += capacity_vps
    if blocked and rate_vps > 0:
        review_s = min(review_s, now_s + REVIEW_S)
    stream.rate_vps, stream.review_s, stream.on_red = rate_vps * stream.lane_share, review_s, on_red
    return unhindered_vps * stream.lane_share, never_green and review_s == math.inf


@inlined
def sending_s(world: World, index: int, vehicle: Vehicle, now_s: float) -> float:
    """Now if a stream's first vehicle may cross the stop line, or else when to ask again."""
    stream, tally = world.streams[index], world.tally[0]
    link = world.links[stream.link]
    stream.owed = max(stream.owed - stream.rate_vps * max(now_s - stream.since_s, 0.0), 0.0)
    stream.since_s = now_s
    if stream.simple:
        cycles = 0
        if stream.cycle_s:
            cycles = math.floor((now_s + INSTANT_S - stream.closes_s) / stream.cycle_s) + 1
        stream.since_s = max(stream.opens_s + cycles * stream.cycle_s, now_s)
        stream.review_s = stream.closes_s + cycles * stream.cycle_s
        if stream.since_s > now_s:  # its count goes on when the green begins
            stream.owed = max(stream.owed, _HALF * (vehicle.ready_s == now_s))
            stream.rate_vps, stream.slot_s = stream.capacity_vps, math.inf
            return min(stream.since_s + stream.owed / stream.rate_vps, stream.review_s)
    blocked = as_int64(0)
    if link.vehicles > stream.vehicles:
        spared = 0.0
        if stream.to_link == NONE:
            short_m = link.length_m - world.journeys[stream.first].arrival_m
            spared = short_m / world.diagrams[stream.link].spacing_m
        blocked = _blocked_lanes(stream, link, world.streams, world.vehicles, spared, now_s)
    if blocked == stream.lane_bits:
        blocked = -1  # a side queue has the gates of its whole turn
    elif stream.lane_share < 1:
        blocked = 0
    if stream.simple and not blocked:
        stream.rate_vps = unhindered_vps = stream.capacity_vps
        never_green = False
    else:
        unhindered_vps, never_green = _set_rate(world, stream, blocked, now_s)

    if vehicle.ready_s == now_s:
        # It has only just come. If it gives way, it loses what the priority flow adds to a headway.
        least = 1 - stream.rate_vps / unhindered_vps if stream.rate_vps > 0 else _HALF
        stream.owed = max(stream.owed, least)
    if stream.rate_vps == 0:
        stream.slot_s = math.inf
        if blocked:
            wait_on(stream, index, link, as_int64(stream.link))
        if not never_green:
            return stream.review_s
        stream.refused_s = min(stream.refused_s, now_s)
        if now_s < stream.refused_s + tally.stuck_s:
            return stream.refused_s + tally.stuck_s
        tally.stuck += 1
        stream.inside, stream.refused_s = True, math.inf
        return now_s + INSTANT_S
    if stream.owed > stream.rate_vps * INSTANT_S:
        return min(now_s + stream.owed / stream.rate_vps, stream.review_s)

    # Streams that share lanes take their time in the order in which they ask for it.
    if stream.slot_s == math.inf:
        group = world.streams[stream.group]
        stream.slot_s = group.lanes_free_s
        group.lanes_free_s = max(group.lanes_free_s, now_s - stream.abreast_s) + stream.lane_time_s
    return stream.slot_s if stream.slot_s > now_s + INSTANT_S else now_s
