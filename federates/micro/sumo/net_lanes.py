"""The names and shapes of the lanes in the network that we write for SUMO. Points are complex numbers."""

from collections import defaultdict
from collections.abc import Iterable
from functools import cache

import numpy as np

from scenarios.road.network import ALL_CLASSES, CLASS_BIT, Network

SHORTEST_M = 0.1
"""Of any lane in SUMO."""
_LANE_WIDTH_M = 3.2


class Lanes:
    def __init__(self, network: Network, links: list[int]) -> None:
        self._network = network
        self.left_hand = _keeps_left(network)
        self.shapes: dict[int, list[complex]] = {}
        self.places: dict[int, tuple[str, int]] = {}
        self._incoming: dict[int, list[int]] = defaultdict(list)
        for link in links:
            self._add(link)

    def _add(self, link: int) -> None:
        row = self._network.links[link]
        points = self._network.points[row["first_point"] :][: row["points"]]
        middle = points["x"] + 1j * points["y"]
        inward = np.exp(1j * np.angle(np.gradient(middle))) * (-1j if self.left_hand else 1j)
        for index in range(row["lanes"]):
            lane, aside_m = int(row["first_lane"]) + index, _LANE_WIDTH_M * (index - (row["lanes"] - 1) / 2)
            self.shapes[lane], self.places[lane] = (middle + inward * aside_m).tolist(), (f"e{link}", index)
            self._incoming[int(row["to_node"])].append(lane)

    def names(self, lanes: Iterable[int]) -> str:
        return " ".join("{}_{}".format(*self.places[lane]) for lane in lanes)

    def junction_tag(self, name: str, node: int, kind: str, incoming: str = "") -> str:
        """The tag is left open, so that more attributes can follow."""
        x, y = self._network.nodes[node].item()
        incoming = incoming or self.names(self._incoming[node])
        return f'<junction id="{name}" type="{kind}" x="{x:.2f}" y="{y:.2f}" incLanes="{incoming}"'

    def path(self, from_lane: int, to_lane: int, begin: float, end: float) -> list[complex]:
        """A share of the smooth curve across a junction. SUMO finds from these where two paths meet."""
        (before, start), (goal, after) = self.shapes[from_lane][-2:], self.shapes[to_lane][:2]
        last, first = ((b - a) / abs(b - a) if a != b else 1 for a, b in ((before, start), (goal, after)))
        if abs(goal - start) < SHORTEST_M:
            goal = start + SHORTEST_M * last
        lead, tail = start + 0.4 * abs(goal - start) * last, goal - 0.4 * abs(goal - start) * first
        return [
            (1 - t) ** 3 * start + 3 * t * (1 - t) * ((1 - t) * lead + t * tail) + t**3 * goal
            for t in (begin + (end - begin) * quarter / 4 for quarter in range(5))
        ]


def lane_tag(
    edge: str, index: int, speed_mps: float, length_m: float, allow: int, shape: list[complex]
) -> str:
    points = " ".join(f"{point.real:.3f},{point.imag:.3f}" for point in shape)
    size = f'speed="{speed_mps:.4f}" length="{max(length_m, SHORTEST_M):.4f}"'
    return f'<lane id="{edge}_{index}" index="{index}" {size}{_permissions(allow)} shape="{points}"/>'


@cache
def _permissions(allow: int) -> str:
    if allow & ALL_CLASSES == ALL_CLASSES:
        return ""
    names = " ".join(name for name, bit in CLASS_BIT.items() if allow & bit and name != "ignoring")
    return f' allow="{names}"' if names else ' disallow="all"'


def _keeps_left(network: Network) -> bool:
    """Whether traffic keeps left, inferred from the side of its junction on which each link ends."""
    links, points, nodes = network.links, network.points, network.nodes[network.links["to_node"]]
    before, end = (
        one["x"] + 1j * one["y"]
        for one in (points[links["first_point"] + links["points"] - n] for n in (2, 1))
    )
    aside = ((end - nodes["x"] - 1j * nodes["y"]) * np.conj(end - before)).imag
    return bool(np.sign(aside.round(3)).sum() > 0)
