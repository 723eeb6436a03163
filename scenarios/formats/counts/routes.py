"""Where counted vehicles go.

Those of a fed link take the routes of the demand's vehicles that pass there, each with a weight of 1, and the
quickest ways out of the network, with a weight of EXITS_WEIGHT together. So plenty of demand decides alone,
and a single trip does not. The weights are then scaled to meet the counts further on.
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
Choices = dict[Route, float]


def onward_routes(
    network: Network, demand: Demand, vclass: int, fed: Mapping[int, float], further_on: Mapping[int, float]
) -> dict[int, Choices]:
    """For each fed link, routes and their shares. The mappings give the vehicles counted on each link."""
    passages, exits = Passages(network, demand), _Exits(network, vclass)
    choices: dict[int, Choices] = {}
    for link in fed:
        choices[link] = defaultdict(float)
        for found in (_of_demand(demand, passages, link, vclass), exits.ways_from(link)):
            for route, weight in found.items():
                choices[link][_until(route, fed)] += weight
    planned = np.diff(passages.first)
    unexplained = {link: max(count - planned[link], 0.0) for link, count in further_on.items()}
    return _fitted(choices, fed, unexplained)


def _until(route: Route, fed: Collection[int]) -> Route:
    """A route ends before the next fed link, whose own count stands for the vehicle from there on."""
    return (route[0], *takewhile(lambda link: link not in fed, route[1:]))


def _of_demand(demand: Demand, passages: Passages, link: int, vclass: int) -> Choices:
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

    def ways_from(self, origin: int) -> Choices:
        time_s, previous = dijkstra(self._graph, indices=origin, return_predecessors=True)
        reached = np.isfinite(time_s)
        ends = np.flatnonzero(reached & self._is_exit)
        if not len(ends):  # a closed network: go as far as quickest ways lead
            ends = np.setdiff1d(np.flatnonzero(reached), previous)
        weights = self._size[ends] * np.exp((time_s[ends].min() - time_s[ends]) / TYPICAL_TRIP_S)
        if len(ends) > _MOST_EXITS:
            drawn, weights = np.unique(dealt(weights, _MOST_EXITS), return_counts=True)
            ends = ends[drawn]
        ways = {}
        for link, weight in zip(ends.tolist(), EXITS_WEIGHT * weights / weights.sum(), strict=True):
            route = [link]
            while route[-1] != origin:
                route.append(int(previous[route[-1]]))
            ways[tuple(reversed(route))] = weight
        return ways


def dealt(weights: Table, count: int) -> Table:
    """`count` indices into `weights`, in the golden-ratio sequence: any run is close to their shares."""
    points = (0.5 + np.arange(count) * (5**0.5 - 1) / 2) % 1
    return np.searchsorted(np.cumsum(weights)[:-1], points * weights.sum(), side="right")


def _fitted(
    choices: dict[int, Choices], fed: Mapping[int, float], further_on: Mapping[int, float]
) -> dict[int, Choices]:
    """Iterative proportional fitting: each count further on in turn, and then those of the fed links."""
    routes = [route for own in choices.values() for route in own]
    flows = np.array([weight for own in choices.values() for weight in own.values()])
    origin = np.repeat(np.arange(len(choices)), [len(own) for own in choices.values()])
    totals = np.array([max(fed[link], 1.0) for link in choices])
    passing: dict[int, list[int]] = defaultdict(list)
    for index, route in enumerate(routes):
        for link in further_on.keys() & route:
            passing[link].append(index)
    targets = [(np.array(passing[link]), max(further_on[link], 1e-3)) for link in sorted(passing)]
    flows *= (totals / np.bincount(origin, flows))[origin]
    for _ in range(_FITTING_ROUNDS):
        for rows, count in targets:
            flows[rows] *= count / flows[rows].sum()
        flows = np.maximum(flows * (totals / np.bincount(origin, flows))[origin], 1e-12)
    shares = dict(zip(routes, (flows / totals[origin]).tolist(), strict=True))
    return {link: {route: shares[route] for route in own} for link, own in choices.items()}
