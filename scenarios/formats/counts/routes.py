"""Routes for counted vehicles.

Vehicles fed in on a link choose among the routes of the demand's vehicles that pass there, each with a weight
of 1, and the quickest ways out of the network, which share a weight of EXITS_WEIGHT. So a large demand
decides the routes, and a single trip does not. The weights are then scaled to match the counts downstream.
"""

from collections import Counter, defaultdict
from collections.abc import Collection, Mapping
from itertools import takewhile

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import dijkstra

from scenarios.road.demand import Demand
from scenarios.road.network import Network
from scenarios.road.passages import Passages, onward_turns
from scenarios.tables import Table

EXITS_WEIGHT = 5.0
TYPICAL_TRIP_S = 600.0
"""An exit draws traffic in proportion to lanes x speed x exp(-time / TYPICAL_TRIP_S)."""
_MOST_EXITS = 200
_FITTING_ROUNDS = 100

Route = tuple[int, ...]
RouteWeights = dict[Route, float]


def onward_routes(
    network: Network, demand: Demand, vclass: int, fed: Mapping[int, float], downstream: Mapping[int, float]
) -> dict[int, RouteWeights]:
    """For each fed link, routes and their shares. The mappings give the vehicles counted on each link."""
    passages, exits = Passages(network, demand), _Exits(network, vclass)
    choices: dict[int, RouteWeights] = {}
    for link in fed:
        choices[link] = defaultdict(float)
        for found in (_of_demand(demand, passages, link, vclass), exits.ways_from(link)):
            for route, weight in found.items():
                choices[link][_until(route, fed)] += weight
    planned = np.diff(passages.first)
    unexplained = {link: max(count - planned[link], 0.0) for link, count in downstream.items()}
    return _fitted(choices, fed, unexplained)


def _until(route: Route, fed: Collection[int]) -> Route:
    """Cuts a route before the next fed link, since that link's count includes the vehicle from there on."""
    return (route[0], *takewhile(lambda link: link not in fed, route[1:]))


def _of_demand(demand: Demand, passages: Passages, link: int, vclass: int) -> RouteWeights:
    rows = slice(passages.first[link], passages.first[link + 1])
    trips, legs = demand.trips[passages.trip[rows]], passages.leg[rows]
    alike = demand.types["vclass"][trips["type"]] == vclass
    begins, ends = (trips["first_link"] + legs)[alike], (trips["first_link"] + trips["links"])[alike]
    routes = (tuple(demand.route_links[begin:end].tolist()) for begin, end in zip(begins, ends, strict=True))
    return dict(Counter(routes))


class _Exits:
    """The quickest ways, without turning back, to the links from which a vehicle class cannot go on."""

    def __init__(self, network: Network, vclass: int) -> None:
        turns, size = onward_turns(network, vclass), len(network.links)
        time_s = turns["time_s"] + network.free_time_s[turns["to_link"]]
        self._graph = csr_array((time_s, (turns["from_link"], turns["to_link"])), shape=(size, size))
        self._is_exit = ~np.isin(np.arange(size), turns["from_link"])
        lanes = np.bincount(network.lanes["link"], network.lanes["allow"] & vclass != 0, size)
        self._size = np.maximum(lanes, 1) * network.links["speed_mps"]

    def ways_from(self, origin: int) -> RouteWeights:
        time_s, previous = dijkstra(self._graph, indices=origin, return_predecessors=True)
        reached = np.isfinite(time_s)
        ends = np.flatnonzero(reached & self._is_exit)
        if not len(ends):  # a closed network: go as far as quickest ways lead
            ends = np.setdiff1d(np.flatnonzero(reached), previous)
        weights = self._size[ends] * np.exp((time_s[ends].min() - time_s[ends]) / TYPICAL_TRIP_S)
        if len(ends) > _MOST_EXITS:
            drawn, weights = np.unique(quasi_random_draws(weights, _MOST_EXITS), return_counts=True)
            ends = ends[drawn]
        ways = {}
        for link, weight in zip(ends.tolist(), EXITS_WEIGHT * weights / weights.sum(), strict=True):
            route = [link]
            while route[-1] != origin:
                route.append(int(previous[route[-1]]))
            ways[tuple(reversed(route))] = weight
        return ways


def quasi_random_draws(weights: Table, count: int) -> Table:
    """Draws `count` weighted indices by the golden-ratio sequence, so any stretch has nearly those shares."""
    points = (0.5 + np.arange(count) * (5**0.5 - 1) / 2) % 1
    return np.searchsorted(np.cumsum(weights)[:-1], points * weights.sum(), side="right")


def _fitted(
    choices: dict[int, RouteWeights], fed: Mapping[int, float], downstream: Mapping[int, float]
) -> dict[int, RouteWeights]:
    """Iterative proportional fitting of route flows to the downstream counts and the fed links' counts."""
    routes = [route for own in choices.values() for route in own]
    flows = np.array([weight for own in choices.values() for weight in own.values()])
    origin = np.repeat(np.arange(len(choices)), [len(own) for own in choices.values()])
    totals = np.array([max(fed[link], 1.0) for link in choices])
    passing: dict[int, list[int]] = defaultdict(list)
    for index, route in enumerate(routes):
        for link in downstream.keys() & route:
            passing[link].append(index)
    targets = [(np.array(passing[link]), max(downstream[link], 1e-3)) for link in sorted(passing)]
    flows *= (totals / np.bincount(origin, flows))[origin]
    for _ in range(_FITTING_ROUNDS):
        for rows, count in targets:
            flows[rows] *= count / flows[rows].sum()
        flows = np.maximum(flows * (totals / np.bincount(origin, flows))[origin], 1e-12)
    shares = dict(zip(routes, (flows / totals[origin]).tolist(), strict=True))
    return {link: {route: shares[route] for route in own} for link, own in choices.items()}
