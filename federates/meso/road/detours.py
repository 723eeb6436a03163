"""Detours around a closed link, and signal plans that favour them."""

from collections import Counter
from collections.abc import Iterable
from itertools import pairwise

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import dijkstra

from scenarios.road.network import Connection, Light, Network, Phase
from scenarios.tables import Array, Table

Route = tuple[int, ...]

_REACH = 5
"""A detour leaves the route at most so many links before the closed one, and is back as soon after it."""
_GREEN_FACTOR = 1.5


class Detours:
    """Finds and caches detours. They do not depend on the traffic, so a model shares this with its clones.

    A detour stays in the region. It rejoins the route there, or on the link by which the route leaves the
    region. So each vehicle still crosses the same borders, and no neighbour has to be told.
    """

    def __init__(self, network: Network, owned: Table) -> None:
        self._network, self._owned = network, owned
        self._trees: dict[tuple[int, int, frozenset[int]], Table] = {}
        self._routes: dict[tuple[Route, int, int, frozenset[int]], Route] = {}

    def around(self, route: Route, link: int, vclass: int, closed: frozenset[int]) -> Route:
        """The route with the quickest open way round `link`, or unchanged if there is none."""
        key = route, link, vclass, closed
        if key not in self._routes:
            self._routes[key] = self._find(route, link, vclass, closed)
        return self._routes[key]

    def _find(self, route: Route, link: int, vclass: int, closed: frozenset[int]) -> Route:
        if link not in route[1:-1]:
            return route
        at = route.index(link, 1)
        if not self._owned[list(route[:at])].all():
            return route  # it is diverted when it comes back
        start, end = max(at - _REACH, 0), at + 1
        while end < min(at + _REACH, len(route) - 1) and self._owned[route[end]]:
            end += 1
        previous, path = self._tree(route[start], vclass, closed), [route[end]]
        while previous[path[-1]] >= 0:
            path.append(int(previous[path[-1]]))
        if path[-1] != route[start]:
            return route
        return (*route[:start], *reversed(path), *route[end + 1 :])

    def _tree(self, origin: int, vclass: int, closed: frozenset[int]) -> Table:
        key = origin, vclass, closed
        if key not in self._trees:
            turns, size = self._network.turns, len(self._owned)
            usable = self._owned[turns["from_link"]] & (turns["allow"] & vclass != 0)
            turns = turns[usable & ~np.isin(turns["to_link"], list(closed))]
            time_s = turns["time_s"] + self._network.free_time_s[turns["to_link"]]
            graph = csr_array((time_s, (turns["from_link"], turns["to_link"])), shape=(size, size))
            self._trees[key] = dijkstra(graph, indices=origin, return_predecessors=True)[1]
        return self._trees[key]


def favoured_phases(network: Network, pieces: Iterable[Route], apart_from: Iterable[Route] = ()) -> Route:
    """The green phases of each signal's busiest turn: its uses in `pieces` less those in `apart_from`."""
    uses = Counter(pair for piece in pieces for pair in pairwise(piece))
    uses -= Counter(pair for piece in apart_from for pair in pairwise(piece))
    by_signal: dict[int, list[int]] = {}
    for pair, _ in uses.most_common():
        connection = network.connections[network.connections["turn"] == network.turn_index[pair]][0]
        if connection["signal"] >= 0 and connection["signal"] not in by_signal:
            signal = network.signals[connection["signal"]]
            rows = signal["first_phase"] + np.arange(signal["phases"])
            shown = network.lights[network.phases["first_light"][rows] + connection["light"]]
            green = np.isin(shown, (Light.GREEN, Light.GREEN_YIELD)) & ~_has_amber(network, rows, connection)
            by_signal[connection["signal"]] = rows[green].tolist()
    return tuple(sorted(row for rows in by_signal.values() for row in rows))


def _has_amber(network: Network, rows: Table, connection: Connection) -> Table:
    """Marks the phases that show amber. They are intergreen times, which must not be lengthened."""
    lights = network.connections["light"][network.connections["signal"] == connection["signal"]]
    return (network.lights[network.phases["first_light"][rows, None] + lights] == Light.AMBER).any(axis=1)


def lengthened(phases: Array[Phase], rows: list[int]) -> Array[Phase]:
    plan = phases.copy()
    for column in ("duration_s", "min_s", "max_s"):
        plan[column][rows] *= _GREEN_FACTOR
    return plan
