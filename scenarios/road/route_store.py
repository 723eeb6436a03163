"""Many routes in one array, and the check that vehicles can drive them."""

from array import array
from collections.abc import Iterator, Sequence

import numpy as np

from scenarios.road.network import Network
from scenarios.tables import Table, ranges

_ROUTES_AT_ONCE = 2_000


class RouteStore:
    def __init__(self, network: Network) -> None:
        self._network = network
        self._links = array("i")
        self._first = array("q", [0])
        self._first_turn, self._turn_count = network.links["first_turn"].copy(), network.links["turns"].copy()
        self._turn_target = np.append(network.turns["to_link"], np.int32(-1))
        self._turn_allow = np.append(network.turns["allow"], 0)
        self.link_allow = np.zeros(len(network.links), np.int64)
        np.bitwise_or.at(self.link_allow, network.lanes["link"], network.lanes["allow"])

    def add(self, links: Sequence[int]) -> int:
        self._links.fromlist(list(links))
        self._first.append(len(self._links))
        return len(self._first) - 2

    def add_many(self, links: Table, counts: Table) -> Table:
        """Adds routes, given as concatenated links and the number in each. Returns their indices."""
        routes = len(self._first) - 1 + np.arange(len(counts))
        self._first.frombytes((len(self._links) + np.cumsum(counts, dtype=np.int64)).tobytes())
        self._links.frombytes(links.astype(np.int32).tobytes())
        return routes

    def __getitem__(self, route: int) -> list[int]:
        return self._links[self._first[route] : self._first[route + 1]].tolist()

    def links(self) -> Table:
        """The links of all routes. It is a view: adding a route fails while it is alive."""
        return np.frombuffer(self._links, np.int32)

    def slices(self, routes: Table) -> tuple[Table, Table]:
        """Where each route starts in `links`, and how many it has."""
        first = np.frombuffer(self._first, np.int64)
        return first[routes], first[routes + 1] - first[routes]

    def turns(self, routes: Table) -> tuple[Table, Table]:
        """The concatenated turns of the routes, with -1 for a missing turn, and the number in each route."""
        first, count = self.slices(routes)
        slots = ranges(first, count - 1)
        source, target = self.links()[slots], self.links()[slots + 1]
        first, turns = self._first_turn[source], self._turn_count[source]
        found = np.full(len(slots), -1)
        for place in range(turns.max(initial=0)):
            is_it = (self._turn_target.take(first + place, mode="clip") == target) & (place < turns)
            found += is_it * (first + (place + 1))
        return found, count - 1

    def allowed(self, routes: Table) -> Table:
        """For each route, the vehicle classes that can drive all of it."""
        distinct, place = np.unique(routes, return_inverse=True)
        allow = self.link_allow[self.links()[self.slices(distinct)[0]]]
        for part in _parts(len(distinct)):
            turns, count = self.turns(distinct[part])
            starts = (np.cumsum(count) - count)[count > 0]
            allow[part][count > 0] &= np.bitwise_and.reduceat(self._turn_allow[turns], starts)
        return allow[place]

    def obstacle(self, route: int, vclass: int) -> str:
        """Why a vehicle class cannot drive a route."""
        links, names = self[route], self._network.link_ids
        turns = self.turns(np.array([route]))[0].tolist()
        for leg, link in enumerate(links):
            if not self.link_allow[link] & vclass:
                return f"link '{names[link]}' is closed to its class"
            if leg and not self._turn_allow[turns[leg - 1]] & vclass:
                turn = f"turn from '{names[links[leg - 1]]}' to '{names[link]}'"
                return f"there is no {turn}" if turns[leg - 1] < 0 else f"the {turn} is closed to its class"
        raise AssertionError("the route is open")


def _parts(count: int) -> Iterator[slice]:
    return (slice(start, start + _ROUTES_AT_ONCE) for start in range(0, count, _ROUTES_AT_ONCE))
