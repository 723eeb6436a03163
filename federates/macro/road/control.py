"""How much a movement may pass in a step, given its signals, its foes and closed lanes."""

import math

from federates.base.signals import detect, next_change_s, shortest_s
from federates.kernels import inner
from federates.macro.road.fluid import round_up
from federates.macro.road.state import Controls, Movement
from scenarios.road.network import Connection, Light, Rule
from scenarios.tables import Array

MEMORY_S = 10.0
"""Priority streams are smoothed over a few gaps, which is short against a green phase."""


@inner
def _recent_flow_vps(movement: Movement, now_s: float) -> float:
    if movement.recent_vps == 0:
        return 0.0
    return movement.recent_vps * math.exp(min(movement.recent_s - now_s, 0.0) / MEMORY_S)


@inner
def remember_flow(movement: Movement, amount: float, begin_s: float, end_s: float) -> None:
    weight = -math.expm1((begin_s - end_s) / MEMORY_S)
    movement.recent_vps = _recent_flow_vps(movement, end_s) + weight * amount / (end_s - begin_s)
    movement.recent_s = end_s


@inner
def _priority_vps(foe: Movement, begin_s: float, end_s: float) -> float:
    """A queue that is discharging, as when a green begins, is dense at once and not after the smoothing."""
    recent_vps = _recent_flow_vps(foe, begin_s)
    return max(recent_vps, foe.flow / (end_s - begin_s)) if foe.queue >= 1 else recent_vps


@inner
def _green_s(controls: Controls, connection: Connection, begin_s: float, end_s: float) -> tuple[float, float]:
    """For how much of the step a connection has the right of way, and for how much it must give way."""
    by_rule = connection.rule != Rule.MAJOR.value and connection.rule != Rule.ZIPPER.value
    if connection.signal < 0:
        return (0.0, end_s - begin_s) if by_rule else (end_s - begin_s, 0.0)
    state, signal = controls.signal_states[connection.signal], controls.signals[connection.signal]
    change_s = next_change_s(state, signal, controls.phases, begin_s)
    phase, from_s, free_s, yielding_s = int(state.phase), begin_s, 0.0, 0.0
    while from_s < end_s:
        light = controls.lights[controls.phases[phase].first_light + connection.light]
        if light == Light.GREEN.value or (light == Light.OFF.value and not by_rule):
            free_s += min(change_s, end_s) - from_s
        elif light != Light.RED.value and light != Light.AMBER.value:
            yielding_s += min(change_s, end_s) - from_s
        phase = signal.first_phase + (phase - signal.first_phase + 1) % signal.phases
        from_s, change_s = change_s, change_s + shortest_s(signal, controls.phases[phase])
    return free_s, yielding_s


@inner
def opening(
    controls: Controls,
    movements: Array[Movement],
    movement: Movement,
    closed_lanes: int,
    begin_s: float,
    end_s: float,
) -> float:
    """The most that can pass. Giving way to a flow q leaves exp(-q * least_gap_s) of the capacity."""
    if movement.gates == 0:
        return round_up(movement.capacity_vps * (end_s - begin_s))
    amount = 0.0
    for row in range(movement.first_gate, movement.first_gate + movement.gates):
        gate = controls.gates[row]
        if gate.lane < closed_lanes:
            continue
        free_s, yielding_s = _green_s(controls, controls.connections[gate.connection], begin_s, end_s)
        if yielding_s > 0:
            priority_vps = 0.0
            for place in range(gate.first_foe, gate.first_foe + gate.foes):
                foe = controls.foes[place]
                priority_vps += foe.share * _priority_vps(movements[foe.movement], begin_s, end_s)
            yielding_s *= math.exp(-priority_vps * gate.least_gap_s)
        amount += gate.capacity_vps * (free_s + yielding_s)
    return round_up(amount)


@inner
def ask_for_green(controls: Controls, movement: Movement, now_s: float) -> None:
    """Tells an actuated signal that the movement has a vehicle."""
    for row in range(movement.first_gate, movement.first_gate + movement.gates):
        detector = controls.detectors[controls.connections[controls.gates[row].connection].from_lane]
        if detector.signal >= 0:
            state, signal = controls.signal_states[detector.signal], controls.signals[detector.signal]
            detect(state, signal, controls.phases, detector, now_s)
