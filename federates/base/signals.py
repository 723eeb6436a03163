"""Static and gap-actuated traffic signals, shared by the road models.

A signal is brought up to date only when it is asked, so one that nobody approaches costs nothing. The times
given for one signal must not go backwards. Kernels take the rows `states[c.signal]` and `signals[c.signal]`
of a connection `c` whose `signal` is not -1.

An actuated phase lasts `min_s`. Each vehicle on a detector of a lane that it serves then holds it for
`max_gap_s` more, up to `max_s`.
"""

from typing import Protocol

import numpy as np

from federates.base.signal_records import Detector, SignalState
from federates.kernels import kernel
from scenarios.road.network import Direction, Light, Network, Phase, Signal
from scenarios.tables import Array, Table


class HasPhases(Protocol):
    """Any record that has the `phases` of a Detector."""

    phases: int


_PHASE_BITS = 63
_QUEUED_CAR_M = 7.5
_PASSING_TIME_S = 1.9


def signal_states(network: Network, begin_s: float) -> Array[SignalState]:
    """The state of each signal at `begin_s`, from its offset and its nominal durations."""
    states = SignalState.zeros(len(network.signals))
    for index, signal in enumerate(network.signals):
        phases = network.phases[signal["first_phase"] :][: signal["phases"]]
        ends_s = np.cumsum(phases["duration_s"])
        if ends_s[-1] <= 0:
            states[index] = begin_s, np.inf, signal["first_phase"]
            continue
        into_cycle_s = (begin_s - signal["offset_s"]) % ends_s[-1]
        place = min(int(np.searchsorted(ends_s, into_cycle_s, side="right")), len(phases) - 1)
        phase = phases[place]
        began_s = begin_s - into_cycle_s + ends_s[place] - phase["duration_s"]
        if signal["actuated"] and phase["min_s"] < phase["max_s"]:
            states[index] = begin_s, begin_s + phase["min_s"], signal["first_phase"] + place
        else:
            states[index] = began_s, began_s + phase["duration_s"], signal["first_phase"] + place
    return states


def detectors(network: Network) -> Array[Detector]:
    """A row for each lane. A detector lies within the length of queue that the shortest green clears."""
    table = Detector.zeros(len(network.lanes))
    table["signal"] = -1
    connections = network.connections
    for index in np.flatnonzero(network.signals["actuated"]).tolist():
        signal, own = network.signals[index], connections[connections["signal"] == index]
        phases = network.phases[signal["first_phase"] :][: signal["phases"]]
        shown = network.lights[phases["first_light"][:, None] + own["light"]]
        turning_back = network.turns["direction"][own["turn"]] == Direction.BACK
        for lane in np.unique(own["from_lane"]).tolist():
            here = own["from_lane"] == lane
            alone = network.links["lanes"][network.lanes["link"][lane]] == 1
            extended = _serves(shown[:, here], turning_back[here], alone)
            extended = np.flatnonzero(extended & (phases["min_s"] < phases["max_s"]))
            if len(extended):
                cleared_m = (phases["min_s"][extended].min() / _PASSING_TIME_S + 0.5) * _QUEUED_CAR_M
                before_m = min(signal["detector_gap_s"] * network.lanes["speed_mps"][lane], cleared_m)
                table[lane] = before_m, np.bitwise_or.reduce(1 << extended % _PHASE_BITS), index
    return table


def _serves(shown: Table, turning_back: Table, only_lane: bool) -> Table:
    """The phases (rows) in which all of a lane's connections (columns) flow.

    A turn that has a protected phase of its own must not hold a phase in which it may be blocked.
    """
    protected, permitted = shown == Light.GREEN, shown == Light.GREEN_YIELD
    incidental = (~protected.any(axis=0) | turning_back) & protected.any(axis=1, keepdims=True)
    return (protected | (permitted & (incidental | only_lane))).all(axis=1)


@kernel(_nrt=False)
def shortest_s(signal: Signal, phase: Phase) -> float:
    """How long a phase lasts if no vehicle extends it."""
    if signal.actuated and phase.min_s < phase.max_s:
        return max(phase.min_s, 1e-3)
    return phase.duration_s


@kernel(_nrt=False)
def next_change_s(state: SignalState, signal: Signal, phases: Array[Phase], now_s: float) -> float:
    """Advances a signal to the phase that runs at `now_s`, and returns when that phase is due to end."""
    while state.ends_s <= now_s:
        state.phase = signal.first_phase + (state.phase - signal.first_phase + 1) % signal.phases
        state.began_s = state.ends_s
        state.ends_s += shortest_s(signal, phases[state.phase])
    return state.ends_s


@kernel(_nrt=False)
def light_now(
    state: SignalState, signal: Signal, phases: Array[Phase], lights: Array[int], light: int, now_s: float
) -> int:
    """The Light shown at `now_s` to a connection, whose column `light` is given."""
    next_change_s(state, signal, phases, now_s)
    return lights[phases[state.phase].first_light + light]


@kernel(_nrt=False)
def detect(
    state: SignalState, signal: Signal, phases: Array[Phase], detector: HasPhases, now_s: float
) -> None:
    """Tells a signal that a vehicle is on a detector, which may extend the running phase."""
    next_change_s(state, signal, phases, now_s)
    if detector.phases >> ((state.phase - signal.first_phase) % _PHASE_BITS) & 1:
        latest_s = state.began_s + phases[state.phase].max_s
        state.ends_s = max(state.ends_s, min(now_s + signal.max_gap_s, latest_s))
