"""Finds the busiest corridors of a road network."""

import heapq
import math
from collections import defaultdict
from collections.abc import Collection

import numpy as np

from scenarios.road.network import Direction, Network
from scenarios.tables import Table

CORRIDORS = 6
MOST_LINKS_EACH_WAY = 60
TURN_M = 300.0
"""A corridor goes this much farther to avoid a turn."""

Neighbours = dict[int, list[tuple[int, float]]]


def corridors(network: Network, entered: Table) -> list[list[int]]:
    """Each leads through the busiest link that no earlier one has. Most vehicle kilometres come first."""
    onward: Neighbours = defaultdict(list)
    backward: Neighbours = defaultdict(list)
    turns = network.turns[network.turns["direction"] != Direction.BACK]
    turns = turns[(entered[turns["from_link"]] > 0) & (entered[turns["to_link"]] > 0)]
    turns_m = np.where(turns["direction"] == Direction.STRAIGHT, 0.0, TURN_M).tolist()
    for (source, target), turn_m in zip(turns[["from_link", "to_link"]].tolist(), turns_m, strict=True):
        onward[source].append((target, turn_m))
        backward[target].append((source, turn_m))
    roads, unused = _Roads(network, entered), entered.copy()
    ways: list[list[int]] = []
    while len(ways) < CORRIDORS and unused.max() > 0:
        seed, taken = int(unused.argmax()), {link for way in ways for link in way}
        ahead = roads.best_way(seed, onward, taken)
        ways.append(roads.best_way(seed, backward, taken | {*ahead})[::-1] + ahead[1:])
        unused[ways[-1]] = 0
    return sorted(ways, key=lambda way: -float(entered[way] @ network.links["length_m"][way]))


class _Roads:
    def __init__(self, network: Network, entered: Table) -> None:
        starts = network.points[network.links["first_point"]]
        ends = network.points[network.links["first_point"] + network.links["points"] - 1]
        self._middles = np.column_stack([(starts[axis] + ends[axis]) / 2 for axis in "xy"]).tolist()
        self._lengths_m, self._entered = network.links["length_m"].tolist(), entered.tolist()

    def best_way(self, seed: int, neighbours: Neighbours, taken: Collection[int]) -> list[int]:
        """Of the shortest ways from `seed`, on which a busy metre counts less, the one that takes most
        vehicles farthest as the crow flies, with fewest turns off a road. So it circles no roundabout."""
        heap, seen, best = [(0.0, 0, [seed], self._entered[seed])], set[int](), (0.0, [seed])
        cheapest: dict[int, float] = {}
        while heap:
            cost, turns, way, entered = heapq.heappop(heap)
            if (last := way[-1]) in seen:
                continue
            seen.add(last)
            reach_m = math.dist(self._middles[seed], self._middles[last])
            if (score := reach_m * (entered / len(way)) ** 2 / (2 + turns)) >= best[0]:
                best = max(best, (score, way))
            for link, turn_m in neighbours[last] if len(way) < MOST_LINKS_EACH_WAY else ():
                if link in seen or link in taken:
                    continue
                total = cost + (self._lengths_m[link] + turn_m) / self._entered[link]
                if total <= cheapest.get(link, math.inf):
                    cheapest[link] = total
                    turns_off = turn_m > 0 and len(neighbours[last]) > 1
                    heapq.heappush(
                        heap, (total, turns + turns_off, [*way, link], entered + self._entered[link])
                    )
        return best[1]
