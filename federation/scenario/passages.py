"""The order in which the demand is expected on each link.

A macro region forgets which vehicle is which. The n-th vehicle on a link is then taken to go where the n-th
expected one goes. These turning shares move with the count and not with the clock, so each turn gets exactly
the demand's total however late the traffic is, and the network drains to whole vehicles.
"""

from typing import NamedTuple

import numpy as np

from federation.scenario.demand import Demand
from federation.scenario.network import CLASS_BIT, Direction, Network
from federation.scenario.tables import Table, ranges


class Onward(NamedTuple):
    trip: int  # -1 where the demand never uses the link
    type: int
    route: list[int]


class Passages:
    """The passages over `link` are rows `first[link]` to `first[link + 1]` of `trip`, `leg`, `next_link`.

    They are ordered by free-flow time. Traffic beyond them starts again at the first, and on a link that
    has none it follows `straight_on`. A next link of -1 ends the trip.
    """

    def __init__(self, network: Network, demand: Demand) -> None:
        self._demand = demand
        trips = demand.trips
        slots = ranges(trips["first_link"], trips["links"])
        trip = np.repeat(np.arange(len(trips), dtype=np.int32), trips["links"])
        leg = (slots - trips["first_link"][trip]).astype(np.int32)
        link = demand.route_links[slots]
        next_link = np.where(leg + 1 < trips["links"][trip], np.roll(link, -1), -1)

        elapsed_s = np.cumsum(network.free_time_s[link]) - network.free_time_s[link]
        expected_s = trips["depart_s"][trip] + elapsed_s - elapsed_s[np.arange(len(link)) - leg]
        order = np.lexsort((expected_s, link))
        self.trip, self.leg, self.next_link = trip[order], leg[order], next_link[order]
        self.first = np.searchsorted(link[order], np.arange(len(network.links) + 1))
        self.straight_on = _straight_on(network)

    def onward(self, link: int, number: int) -> Onward:
        """What becomes of the vehicle that has `number` others before it on `link`."""
        count = self.first[link + 1] - self.first[link]
        if count:
            row = self.first[link] + number % count
            trip = int(self.trip[row])
            route = self._demand.route(trip)[self.leg[row] :]
            return Onward(trip, int(self._demand.trips["type"][trip]), route.tolist())
        links = [link]
        while self.straight_on[links[-1]] >= 0:
            links.append(int(self.straight_on[links[-1]]))
        return Onward(-1, 0, links)


def _straight_on(network: Network) -> Table:
    """For each link, where a car with no route goes: ahead, or else onto the most important road."""
    turns = network.turns
    turns = turns[(turns["allow"] & CLASS_BIT["passenger"] != 0) & (turns["direction"] != Direction.BACK)]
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
