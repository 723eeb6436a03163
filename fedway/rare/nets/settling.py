"""A first plain simulation, which finds the net's correlation length and usual markings, or no bound."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from fedway.rare.expressions import Floats
from fedway.rare.nets.net import Net
from fedway.rare.nets.simulator import Simulator, unbounded

_PIECES = 64
_SHORTEST, _LONGEST = 2**10, 2**20
_MOST_CORRELATION = 0.5
"""The lag-1 correlation that counts as independent: four standard deviations of that of 64 pieces."""


class Settled(NamedTuple):
    memory: int
    """The correlation length: the number of events after which the net has nearly forgotten its state."""
    typical: NDArray[np.int32]
    """Some markings in which much time is spent."""
    events: int
    unsettled_place: str | None
    """A place that had not settled when the budget ran out."""


def settle(net: Net, random: np.random.Generator, most_events: int) -> Settled:
    """Batch means: cuts a run into pieces, and lengthens them until neighbouring ones are uncorrelated."""
    simulator, length = Simulator(net), _SHORTEST
    simulator.begin(random)
    while True:
        pieces = [_piece(simulator, length) for _ in range(_PIECES)]
        means, typical = np.array([one[0] for one in pieces]), np.array([one[1] for one in pieces])
        correlation = _lag_correlation(means)
        place = int(correlation.argmax())
        if correlation[place] <= _MOST_CORRELATION:
            return Settled(length, typical, simulator.events, None)
        if length == _LONGEST and _keeps_growing(means[:, place]):
            raise unbounded(net, place, round(means[-1, place]))
        if length == _LONGEST or simulator.events + 4 * length * _PIECES > most_events:
            return Settled(length, typical, simulator.events, net.places[place])
        length *= 4


def _piece(simulator: Simulator, length: int) -> tuple[Floats, NDArray[np.int32]]:
    """Simulates one piece. Returns each place's mean tokens, and the marking in which most time was spent."""
    tokens, events, longest, marking = np.zeros(len(simulator.net.places)), 0, -1.0, np.empty(0, np.int32)
    for traffic in simulator.run(length):
        visits = np.bincount(traffic.edges["source"], traffic.edges["count"])
        visited = np.flatnonzero(visits)
        tokens, events = tokens + visits[visited] @ traffic.markings[visited], events + traffic.final_events
        if (dwell := traffic.nodes["dwell"]).max() > longest:
            longest, marking = dwell.max(), traffic.markings[dwell.argmax()].copy()
    return tokens / events, marking


def _lag_correlation(means: Floats) -> Floats:
    """Each place's lag-1 autocorrelation. A floor on the variance hides noise from the pieces' ends."""
    deviations = means - means.mean(axis=0)
    floor = len(means) * (2 / _SHORTEST) ** 2
    return (deviations[1:] * deviations[:-1]).sum(axis=0) / ((deviations**2).sum(axis=0) + floor)


def _keeps_growing(means: Floats) -> bool:
    """Detects a trend. The pieces span the run's last three quarters, so even square-root growth doubles."""
    return bool(means[-8:].mean() > max(100, 1.5 * means[:8].mean()))
