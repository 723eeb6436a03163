"""Finds routes before the run, each on the travel times that are expected when its vehicle departs."""

from collections import defaultdict
from collections.abc import Mapping

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import dijkstra

from scenarios.road.network import Network
from scenarios.road.placement import Targets
from scenarios.road.route_store import RouteStore
from scenarios.road.travel_times import SLICE_S, TravelTimes
from scenarios.tables import Table

_LINK_VISITS = 30_000_000
"""About how much searching a scenario gets. A search visits every link."""
_TREES_KEPT = 128


def find_routes(
    network: Network,
    store: RouteStore,
    depart_s: Table,
    types: Table,
    routes: Table,
    requests: Mapping[int, Targets],
) -> Table:
    """Routes the vehicles in `requests`, adds their routes to `store`, and returns `routes` filled in.

    The arrays have a row for each vehicle, sorted by departure. A vehicle whose destination cannot be reached
    gets -1. Vehicles that have a route already count as traffic.
    """
    routes = routes.copy()
    departs_in = (depart_s // SLICE_S).astype(np.int64)
    top_mps = np.minimum(types["max_speed_mps"], network.links["speed_mps"].max())
    drivers = list(zip(types["vclass"].tolist(), top_mps.tolist(), strict=True))
    due = _schedule(requests, departs_in, drivers, _LINK_VISITS // len(network.links))
    times = TravelTimes(network)
    latest: dict[Targets, int] = {}  # so that the vehicles of a flow share a route while it stays the best
    slices, starts = np.unique(departs_in, return_index=True)
    for number, rows in zip(slices.tolist(), np.split(np.arange(len(routes)), starts[1:]), strict=True):
        if not due:
            break
        times.advance_to(number)
        for driver, by_targets in due.pop(number, {}).items():
            finder = _Finder(network, store.link_allow, driver[0], *times.costs_s(driver[1]))
            for wanted in sorted(by_targets):  # those with one origin follow each other
                if links := finder.route(wanted):
                    if wanted not in latest or store[latest[wanted]] != links:
                        latest[wanted] = store.add(links)
                    routes[by_targets[wanted]] = latest[wanted]
        rows = rows[routes[rows] >= 0]
        times.load(depart_s[rows], types[rows], *store.turns(routes[rows]))
    return routes


_Driver = tuple[int, float]
_Due = dict[int, dict[_Driver, dict[Targets, list[int]]]]


def _schedule(
    requests: Mapping[int, Targets], departs_in: Table, drivers: list[_Driver], searches: int
) -> _Due:
    """The time slice in which each vehicle is routed: that of its departure, if the search budget allows.

    Otherwise vehicles with the same origin share one search over 2, 4, 8... slices, made when the first of
    them departs. These periods are staggered between origins, so that not all react to the same moment's
    traffic.
    """
    rows = np.array(list(requests))
    origins: dict[tuple[_Driver, tuple[int, ...]], int] = {}
    origin = np.array(
        [origins.setdefault((drivers[row], to[0]), len(origins)) for row, to in requests.items()]
    )
    slices = departs_in[rows] - departs_in[rows[0]]
    shared = 1
    while True:
        period = (slices + origin % shared) // shared if shared <= slices[-1] else np.zeros_like(slices)
        _, first, group = np.unique(period * len(origins) + origin, return_index=True, return_inverse=True)
        if len(first) <= max(searches, len(origins)):
            break
        shared *= 2
    due: _Due = defaultdict(lambda: defaultdict(lambda: defaultdict(list)))
    for row, number in zip(requests, departs_in[rows[first]][group].tolist(), strict=True):
        due[number][drivers[row]][requests[row]].append(row)
    return due


class _Finder:
    """Quickest ways for one vehicle class. The graph's nodes are links and its edges are turns."""

    def __init__(
        self, network: Network, link_allow: Table, vclass: int, link_s: Table, turn_s: Table
    ) -> None:
        self._open = link_allow & vclass != 0
        usable = network.turns["allow"] & vclass != 0
        from_link, to_link = network.turns["from_link"][usable], network.turns["to_link"][usable]
        rows = np.searchsorted(from_link, np.arange(len(link_s) + 1)).astype(np.int32)
        self._graph = csr_array((turn_s[usable] + link_s[to_link], to_link, rows), shape=(len(link_s),) * 2)
        self._trees: dict[tuple[int, ...], tuple[Table, memoryview]] = {}

    def route(self, targets: Targets) -> list[int]:
        """The links of the quickest route, or none if the destination cannot be reached."""
        origins = tuple(link for link in targets[0] if self._open[link])
        route: list[int] = []
        for links in targets[1:] or targets:
            if not origins:
                return []
            time_s, previous = self._tree(origins)
            link = min(links, key=time_s.__getitem__)
            if time_s[link] == np.inf:
                return []
            origins, leg = (link,), [link]
            while (link := previous[link]) >= 0:
                leg.append(link)
            route[-1:] = reversed(leg)
        return route

    def _tree(self, origins: tuple[int, ...]) -> tuple[Table, memoryview]:
        if origins not in self._trees:
            if len(self._trees) == _TREES_KEPT:
                self._trees.clear()
            time_s, previous, _ = dijkstra(
                self._graph, indices=origins, min_only=True, return_predecessors=True
            )
            self._trees[origins] = time_s, memoryview(previous)
        return self._trees[origins]
