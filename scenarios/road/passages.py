"""The order in which traffic is expected on each link.

A macro region forgets which vehicle is which. The n-th vehicle on a link is then taken to go where the n-th
expected one goes. These turning shares move with the count and not with the clock, so each turn gets exactly
the demand's total however late the traffic is, and the network drains to whole vehicles.
"""

from collections.abc import Callable, Collection, Mapping
from itertools import pairwise
from typing import Any, NamedTuple, Self

import numpy as np

from scenarios.road.counted_traffic import Feed
from scenarios.road.demand import Demand
from scenarios.road.network import CLASS_BIT, Direction, Network
from scenarios.tables import Table, ranges


class Onward(NamedTuple):
    trip: int  # -1 unless it is a trip of the demand
    type: int
    route: list[int]


class Passages:
    """The passages over `link` are rows `first[link]` to `first[link + 1]` of `trip`, `leg`, `next_link`.

    They are ordered by free-flow time. Traffic beyond them starts again at the first, and on a link that
    has none it follows `straight_on`. A next link of -1 ends the trip. `trip` is a row of `trips`, which
    has the demand's and then the counted ones. On the links `only_counted`, no other flow is translated.
    """

    def __init__(
        self, network: Network, demand: Demand, feed: Feed | None = None, only_counted: Collection[int] = ()
    ) -> None:
        self._planned, self._only_counted = len(demand.trips), only_counted
        self._translated: dict[int, Table] = {}
        self.trips, self._route_links = trips, route_links = _all_trips(demand, feed)
        counts = trips["links"]
        starts = np.cumsum(counts) - counts
        link = route_links[ranges(trips["first_link"], counts)]
        self.first = np.concatenate([[0], np.cumsum(np.bincount(link, minlength=len(network.links)))])
        order = _by_link_and_time(link, self.first, _expected_s(network.free_time_s[link], trips, starts))
        self.trip = np.repeat(np.arange(len(trips), dtype=np.int32), counts)[order]
        self.leg = order.astype(np.int32) - starts.astype(np.int32)[self.trip]
        next_link = np.roll(link, -1)
        next_link[starts + counts - 1] = -1
        self.next_link = next_link[order]
        self.straight_on = _straight_on(network)

    @classmethod
    def of_run(
        cls, network: Network, demand: Demand, settings: Mapping[str, Any], fetch: Callable[[str], bytes]
    ) -> Self:
        if not (fed_links := settings.get("fed_links")):
            return cls(network, demand)
        only_counted = {network.link_index[link] for link, alone in fed_links.items() if alone}
        return cls(network, demand, Feed.from_bytes(fetch("counts")), only_counted)

    def onward(self, link: int, number: int) -> Onward:
        """What becomes of the vehicle that has `number` others before it in the flow into `link`."""
        if len(rows := self._flowing_into(link)):
            row = rows[number % len(rows)]
            index = int(self.trip[row])
            trip = self.trips[index]
            route = self._route_links[trip["first_link"] :][self.leg[row] : trip["links"]]
            return Onward(index if index < self._planned else -1, int(trip["type"]), route.tolist())
        links = [link]
        while self.straight_on[links[-1]] >= 0:
            links.append(int(self.straight_on[links[-1]]))
        return Onward(-1, 0, links)

    def _flowing_into(self, link: int) -> Table:
        """A trip of the demand that starts on the link is no part of that flow, but is better than none."""
        if link not in self._translated:
            rows = np.arange(self.first[link], self.first[link + 1])
            flowing = self.trip[rows] >= self._planned
            if link not in self._only_counted:
                flowing |= self.leg[rows] > 0
            self._translated[link] = rows[flowing] if flowing.any() else rows
        return self._translated[link]


def _expected_s(free_s: Table, trips: Table, starts: Table) -> Table:
    """When each passage begins in free flow. A city has millions, so the sums are made in place."""
    expected_s = np.cumsum(free_s)
    expected_s -= free_s
    before_trip_s = expected_s[starts]
    expected_s += np.repeat(trips["depart_s"], trips["links"])
    expected_s -= np.repeat(before_trip_s, trips["links"])
    return expected_s


def _by_link_and_time(link: Table, first: Table, time_s: Table) -> Table:
    """The order of `np.lexsort((time_s, link))`, found several times faster by sorting each link's apart."""
    order = np.argsort(link.astype(np.min_scalar_type(len(first))), kind="stable")
    for begin, end in pairwise(first.tolist()):
        if end - begin > 1:
            rows = order[begin:end]
            rows[:] = rows[time_s[rows].argsort(kind="stable")]
    return order


def _all_trips(demand: Demand, feed: Feed | None) -> tuple[Table, Table]:
    if feed is None:
        return demand.trips, demand.route_links
    trips = np.concatenate((demand.trips, feed.trips))
    trips["first_link"][len(demand.trips) :] += len(demand.route_links)
    return trips, np.concatenate((demand.route_links, feed.route_links))


def onward_turns(network: Network, vclass: int) -> Table:
    """The turns that a vehicle class may take, other than back the way that it came."""
    turns = network.turns
    return turns[(turns["allow"] & vclass != 0) & (turns["direction"] != Direction.BACK)]


def _straight_on(network: Network) -> Table:
    """For each link, where a car with no route goes: ahead, or else onto the most important road."""
    turns = onward_turns(network, CLASS_BIT["passenger"])
    best_last = np.lexsort(
        (network.links["priority"][turns["to_link"]], turns["direction"] == Direction.STRAIGHT)
    )
    following = [-1] * len(network.links)
    for from_link, to_link in turns[best_last][["from_link", "to_link"]].tolist():
        following[from_link] = to_link

    # Cut each loop, so that every such trip ends.
    reached_from = [-1] * len(following)
    for start in range(len(following)):
        link = start
        while link >= 0 and reached_from[link] < 0:
            reached_from[link] = start
            if following[link] >= 0 and reached_from[following[link]] == start:
                following[link] = -1
            link = following[link]
    return np.array(following, dtype=np.int32)
