"""A net's reachability graph: which rewards are possible, and how near each marking is to earning one.

The graph treats a deterministic delay as an exponential one of the same mean. So it holds every marking
that the net can reach, and with such delays perhaps more.
"""

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import csr_array
from scipy.sparse.csgraph import connected_components

from fedway.rare.expressions import Floats, evaluate, number
from fedway.rare.nets.net import Net
from fedway.rare.nets.rewards import Reward
from fedway.rare.nets.simulator import Simulator
from fedway.rare.nets.tables import UNKNOWN, Importance

MOST_MARKINGS = 2**16
_DISCOUNT = 0.997
"""The discount for each event. Nearness is the discounted chance of reaching the reward."""
_MOST_SWEEPS, _MOST_WORK = 20_000, 2e8
_STEP = 0.25
"""The logarithm of a nearness is rounded to this, so that markings that are alike share a level."""
_FAR = -1000.0


class Reachability:
    def __init__(self, net: Net) -> None:
        traffic, self.complete = Simulator(net).explore(MOST_MARKINGS)
        self.exact = self.complete and not net.has_clocks
        self.markings, self._nodes = traffic.markings, traffic.nodes
        followed = traffic.edges["target"] != UNKNOWN
        self._edges, self._chances = traffic.edges[followed], self._edge_chances(traffic.edges)[followed]
        size = len(self.markings)
        self._steps = csr_array((self._chances, (self._edges["source"], self._edges["target"])), (size, size))

    def recurrent_classes(self) -> list[NDArray[np.intp]]:
        """The recurrent classes: sets of markings that the net never leaves. The graph must be complete."""
        _, group = connected_components(self._steps, connection="strong")
        sources, targets = group[self._edges["source"]], group[self._edges["target"]]
        closed = np.flatnonzero(~np.isin(group, sources[sources != targets]))
        closed = closed[np.argsort(group[closed], kind="stable")]
        return np.split(closed, np.flatnonzero(np.diff(group[closed])) + 1)

    def is_dead(self, node: int) -> bool:
        return bool(self._nodes["first"][node] == self._nodes["end"][node])

    def chance_at_once(self, reward: Reward) -> Floats:
        """For each marking, the chance that it or its next firing hits the reward."""
        unusual = evaluate(reward.value, self.markings) != reward.usual
        if not reward.transitions:
            return (unusual & ~self._nodes["vanishing"]).astype(np.float64)
        chosen = np.isin(self._edges["transition"], reward.transitions)
        return unusual * np.bincount(self._edges["source"][chosen], self._chances[chosen], len(unusual))

    def importance(self, reward: Reward) -> Importance | None:
        """The logarithm of each marking's nearness to the reward, or None if the graph never reaches it."""
        at_once = np.minimum(self.chance_at_once(reward), 1.0)
        if not at_once.any():
            return None
        onward, nearness = _DISCOUNT * (1 - at_once), at_once
        for _ in range(min(_MOST_SWEEPS, int(_MOST_WORK / len(self._edges))) // 10):
            earlier = nearness
            for _ in range(10):
                nearness = at_once + onward * (self._steps @ nearness)
            if (nearness <= earlier * 1.01).all():
                break
        with np.errstate(divide="ignore"):
            values = np.maximum(np.floor(np.log(nearness) / _STEP + 1e-6) * _STEP, _FAR)
        order = np.argsort(self._nodes["key"])
        name = f"log chance of the event, over {len(order):,} markings"
        return Importance(name, number(_FAR), self._nodes["key"][order], values[order].astype(np.float32))

    def _edge_chances(self, edges: NDArray[np.void]) -> Floats:
        node, index, value = self._nodes.take(edges["source"]), np.arange(len(edges)), edges["value"]
        raced = value - np.where(index == node["first"], 0, np.roll(value, 1))
        rates = np.where(
            index < node["timers"], raced, np.where(node["vanishing"], 0, edges["servers"] / value)
        )
        rates = np.maximum(rates, 1e-300)  # a rate can vanish in the running sum, but the edge is there
        return rates / np.bincount(edges["source"], rates)[edges["source"]]
