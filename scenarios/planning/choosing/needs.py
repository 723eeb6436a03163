"""The cheapest level that can answer for each junction, judged from the network and its traffic.

Each rule scores the links: at 1, a link has the traffic that the rule is about. The junction at its end then
needs the rule's level. HCM is the Highway Capacity Manual, and LOS its level of service.
"""

from enum import IntEnum
from functools import cached_property
from typing import NamedTuple

import numpy as np

from scenarios.planning.choosing.traffic import WINDOW_S, Traffic
from scenarios.road.demand import Demand
from scenarios.road.network import CLASS_BIT, Network, Rule
from scenarios.tables import Table, ranges


class Level(IntEnum):
    MACRO = 0
    MESO = 1
    MICRO = 2


class Reason(NamedTuple):
    level: Level
    meaning: str


REASONS = {
    "free flow": Reason(Level.MACRO, "No queue forms"),
    "little traffic": Reason(
        Level.MESO, "It flows freely, but a border around it would cost more than it saves"
    ),
    "stops": Reason(Level.MESO, "Vehicles halt at stops or level crossings"),
    "lane limits": Reason(Level.MESO, "Cars may not drive at the limit of the link's fastest lane"),
    "dense traffic": Reason(Level.MESO, "There is no queue, but vehicles slow each other down"),
    "queues": Reason(Level.MESO, "Vehicles queue or bunch, or a queue reaches back to here"),
    "border": Reason(Level.MICRO, "It lets the border lie on longer or quieter links"),
    "discharge": Reason(Level.MICRO, "Dense traffic speeds up here after a junction in micro"),
    "approach": Reason(Level.MICRO, "Drivers choose their lanes here for a junction in micro"),
    "queue's reach": Reason(Level.MICRO, "The queue of a junction in micro reaches back to here"),
    "busy stop": Reason(Level.MICRO, "Vehicles must queue for a stop"),
    "overtaking": Reason(Level.MICRO, "Slow vehicles or slow lanes hold up dense traffic"),
    "short link": Reason(Level.MICRO, "Dense traffic or a queue passes a link that holds under two cars"),
    "shared lane": Reason(Level.MICRO, "Turning traffic holds up others in its lane"),
    "roundabout": Reason(Level.MICRO, "A busy roundabout has several lanes"),
    "overloaded": Reason(Level.MICRO, "Demand exceeds capacity"),
    "weaving": Reason(Level.MICRO, "Dense traffic must merge or change lanes"),
    "incident response": Reason(Level.MESO, "Nested simulation, which runs in meso, may divert traffic here"),
}
"""Where several hold, the last counts."""
NUMBER = {name: number for number, name in enumerate(REASONS)}
LEVELS = np.array([reason.level for reason in REASONS.values()])


_SPACING_M = 7.5
"""Of cars in a queue."""
_FREE_SHARE = 0.9
"""Drivers with a free road average about this share of the limit, as they dawdle and some are slow."""
_PLATOON_SHARE = 0.75
"""A platoon behind the slowest of them keeps this share. Only below it does traffic stand in a queue."""
_FAILING_S, _SLOW_S = (50.0, 80.0), (25.0, 35.0)
"""The delay at which the HCM's LOS F and LOS D begin: without a signal, and with one."""
_NOTICED_S, _NOTICED_SHARE = 10.0, 0.1
"""The HCM's LOS A, free flow, ends at this delay at a junction, or about this share of a street's time."""
_REAL_QUEUE = 4.0
"""Vehicles, on average through a window. Fewer are what one red gathers, or a few unlucky drivers."""
_ANY_QUEUE = 0.25
"""Vehicles, on average: for a quarter of the time somebody waits."""
_LONGEST_QUEUE = 2.0
"""A queue that grows and clears is at its longest twice its mean."""
_BACKED_UP = 0.5 / _LONGEST_QUEUE
"""The share of a link that a mean queue takes when its longest, in half of the lanes, fills the link."""
_DENSE_PER_H = 1000.0
"""Half of a lane's capacity. The mean gap is then too short to change into without making another brake."""
_REAL_PER_H = 60.0
"""A vehicle in about every signal cycle."""
_LORRY_SHARE = 0.05
"""The HCM's default share of heavy vehicles on an urban motorway, for which it lowers capacity."""
_BUSY_STOP = 0.5
"""At this occupancy every second vehicle finds its stop taken."""
_LANE_CHANGE_S = 10.0
"""The time to find a gap in dense traffic and to move over by one lane."""
_QUEUE_LINKS = 8
"""How many links of one queue are added up. It bounds the sum round a block that is full."""
MOTORS = sum(CLASS_BIT[name] for name in ("passenger", "bus", "truck"))


class Judgement:
    """The rules, applied to one network with its traffic."""

    def __init__(self, network: Network, demand: Demand, traffic: Traffic) -> None:
        self._network, self._demand, self._links = network, demand, network.links
        self._traffic = traffic
        self._is_road = network.lanes["allow"] & MOTORS != 0
        self._lanes = np.maximum(self._by_link(network.lanes["link"], self._is_road), 1)
        self._limit_mps, self._limits_differ = self._car_limits()
        self._turning = _turn_volumes(network, demand)
        self._used = network.turns[self._turning > 0]
        self._passages = traffic.entered.sum(axis=0)
        self._slow_share, self._pace = self._slow_vehicles()
        self._stop_s = self._dwell_s()
        self._storage = self._lanes * np.maximum(self._links["length_m"] / _SPACING_M, 1)
        self._signalled = self._by_link(self._connection_links, network.connections["signal"] >= 0) > 0

        # A last window of a few seconds would make a peak of a few vehicles.
        self._span_s = np.maximum(traffic.span_s, min(WINDOW_S, traffic.span_s.sum()))[:, None]
        self._flow = (traffic.entered * 3600 / self._span_s).max(axis=0, initial=0)
        # Conflicts between vehicles grow with the square of the flow.
        self._dense = (self._flow / self._lanes / _DENSE_PER_H) ** 2
        delay_s, queue = self._worst_window(_PLATOON_SHARE)
        self._backed_up = queue > _BACKED_UP * self._storage
        self._delay_s, self._queue = self._along_queues(delay_s), self._along_queues(queue)

    def _worst_window(self, share: float) -> tuple[Table, Table]:
        """By link, a vehicle's delay against that share of the limit, and the mean queue that this makes."""
        traffic, links = self._traffic, np.arange(len(self._links))
        if not len(self._span_s):
            return np.zeros(len(links)), np.zeros(len(links))
        lost_s = np.maximum(traffic.seconds - traffic.metres * self._pace / share, 0)
        lost_s *= 1 - np.minimum(self._stop_s / np.maximum(lost_s.sum(axis=0), 1e-9), 1)
        worst = (lost_s / self._span_s).argmax(axis=0), links
        vehicles = np.maximum(traffic.entered[worst], traffic.left[worst])
        return lost_s[worst] / np.maximum(vehicles, 1), lost_s[worst] / self._span_s[worst[0], 0]

    @cached_property
    def scores(self) -> dict[str, Table]:
        """For each reason that traffic gives, a score for each link."""
        signalled = self._signalled
        # On a long link, one very slow driver can cost a platoon as much again as was allowed for.
        platoon_s = (1 - _PLATOON_SHARE) * self._network.free_time_s
        failing_s, slow_s = (np.take(one, signalled.astype(int)) + platoon_s for one in (_FAILING_S, _SLOW_S))
        overloaded = np.minimum(self._delay_s / failing_s, self._queue / _REAL_QUEUE)
        real_queue, dense = self._queue / _REAL_QUEUE, self._dense
        several, short = self._lanes > 1, self._links["length_m"] < 2 * _SPACING_M
        any_delay_s, any_queue = self._worst_window(_FREE_SHARE)
        noticed_s = np.minimum(_NOTICED_S, _NOTICED_SHARE * self._network.free_time_s)
        busy_s = np.maximum(((self._traffic.entered > 0) * self._span_s).sum(axis=0), 1)
        return {
            # A pilot's jam may keep traffic from a link that the run's lets through.
            "dense traffic": np.maximum(dense, (self._planned_flow() / self._lanes / _DENSE_PER_H) ** 2),
            "queues": np.minimum(any_delay_s / noticed_s, any_queue / _ANY_QUEUE),
            "busy stop": self._dwell_s(parking=False) / busy_s / _BUSY_STOP,
            "overtaking": several
            * np.maximum(
                dense * np.minimum(self._slow_share / _LORRY_SHARE, 1),
                self._limits_differ * self._flow / self._lanes / _REAL_PER_H / 2,
            ),
            "short link": short * np.maximum(dense, real_queue),
            "shared lane": self._shares_a_lane() * np.minimum(self._delay_s / slow_s, real_queue),
            # A ring's lane is crossed or joined at every junction, which halves its capacity.
            "roundabout": self._links["roundabout"] * several * 4 * dense,
            "overloaded": np.maximum(overloaded, self._cannot_depart()),
            "weaving": ~signalled * self._weaving(dense),
        }

    def reasons(self, detail: float) -> Table:
        """For each junction, the NUMBER of its reason. `detail` multiplies the scores that lead to micro."""
        start, end = self._links["from_node"], self._links["to_node"]
        why = np.zeros(len(self._network.nodes), dtype=np.int8)

        def give(name: str, junctions: Table) -> None:
            why[junctions] = np.maximum(why[junctions], NUMBER[name])

        give("stops", end[self._stop_s > 0])
        give("lane limits", end[(self._limit_mps < self._links["speed_mps"]) & (self._passages > 0)])
        for name, score in self.scores.items():
            give(name, end[score * (detail if REASONS[name].level == Level.MICRO else 1) >= 1])
        give("queues", end[self._signalled & (self._flow >= _REAL_PER_H)])
        source = LEVELS[why[end]] == Level.MICRO
        # Micro's queue may take another branch than the pilot's, so each gets room for it at its longest.
        reach = self._upstream(source * self._queue * _LONGEST_QUEUE, self._storage)
        give("queue's reach", start[reach])
        while len(reached := start[self._backed_up & (LEVELS[why[end]] > LEVELS[why[start]])]):
            in_micro = self._backed_up & (LEVELS[why[end]] == Level.MICRO)
            give("queues", reached)
            give("queue's reach", start[in_micro])
        changes_s = (self._lanes - 1) * _LANE_CHANGE_S * (self._flow >= _REAL_PER_H)
        give("approach", start[self._upstream(source * changes_s, self._network.free_time_s)])
        # The drivers behind would see an empty road past the border, and so discharge too fast.
        leaving = np.isin(start, end[source]) & (self._dense * detail >= 1)
        give("discharge", end[leaving])
        return why

    def behind(self, marked: Table) -> Table:
        """The links on which traffic waits because one of the marked ones is backed up."""
        turns, behind = self._used[self._backed_up[self._used["to_link"]]], np.zeros_like(marked)
        while len(
            more := turns["from_link"][(marked | behind)[turns["to_link"]] & ~behind[turns["from_link"]]]
        ):
            behind[more] = True
        return behind

    def _upstream(self, needed: Table, offered: Table) -> Table:
        """Goes back from each link's end until the links offer what it needs. Marks those that it passes."""
        turns, lacking = self._used[self._flow[self._used["from_link"]] >= _REAL_PER_H], needed - offered
        while True:
            feeding, before = turns[lacking[turns["to_link"]] > 0], lacking.copy()
            np.maximum.at(
                lacking, feeding["from_link"], before[feeding["to_link"]] - offered[feeding["from_link"]]
            )
            if (before == lacking).all():
                return lacking > 0

    def _along_queues(self, own: Table) -> Table:
        """Adds to a link that is backed up the most that one of the links before it has."""
        turns, total = self._used[self._backed_up[self._used["to_link"]]], own
        for _ in range(_QUEUE_LINKS - 1):
            behind = np.zeros(len(own))
            np.maximum.at(behind, turns["to_link"], total[turns["from_link"]])
            total = own + behind
        return total

    def _planned_flow(self) -> Table:
        planned = self._by_link(self._network.turns["to_link"], self._turning)
        return planned * 3600 / max(self._traffic.span_s.sum(), WINDOW_S)

    def _cannot_depart(self) -> Table:
        """Scores the queue of those who wait to start on a link, of which its own totals tell nothing."""
        traffic, trips, links = self._traffic, self._demand.trips, len(self._links)
        window, windows = np.searchsorted(traffic.end_s, trips["depart_s"], side="right"), len(traffic.end_s)
        origins, column = np.unique(self._demand.origins, return_inverse=True)
        due = np.bincount(window * len(origins) + column, minlength=(windows + 1) * len(origins))
        due = due.reshape(windows + 1, len(origins))[:windows]
        waiting, score = (
            np.cumsum(due - traffic.entered[:, origins], axis=0).max(axis=0, initial=0),
            np.zeros(links),
        )
        wait_s = waiting * 3600 / np.maximum(self._flow[origins], 1)
        score[origins] = np.minimum(wait_s / _FAILING_S[1], waiting / _REAL_QUEUE)
        return score

    def _weaving(self, dense: Table) -> Table:
        """Dense traffic on a link with a lane that does not lead on, or where two streams join."""
        network, turns, connections = self._network, self._used, self._network.connections
        road = connections[self._is_road[connections["from_lane"]]]
        pairs = np.unique(road["turn"].astype(np.int64) * len(network.lanes) + road["from_lane"])
        serving = np.bincount(pairs // len(network.lanes), minlength=len(network.turns))
        source = network.turns["from_link"]
        # Those who must leave a lane do so into the lanes that serve their turn.
        flow = (
            self._flow[source] * self._turning / np.maximum(self._by_link(source, self._turning), 1)[source]
        )
        squeezed = np.maximum(dense[source], (flow / np.maximum(serving, 1) / _DENSE_PER_H) ** 2)
        score = np.zeros(len(dense))
        np.maximum.at(score, source, squeezed * (serving < self._lanes[source]) * (flow >= _REAL_PER_H))
        turns = network.turns[flow >= _REAL_PER_H]
        zips = self._by_link(self._connection_links, connections["rule"] == Rule.ZIPPER) > 0
        joins = self._by_link(turns["to_link"]) > 1
        merging = turns[(joins & (self._lanes > 1))[turns["to_link"]] | zips[turns["from_link"]]]
        np.maximum.at(score, merging["from_link"], dense[merging["to_link"]])
        return score

    def _shares_a_lane(self) -> Table:
        """Whether some lane of the link serves two turns that are both taken."""
        network, connections = self._network, self._network.connections
        taken = connections[self._turning[connections["turn"]] > 0]
        first, last = np.full(len(network.lanes), len(network.turns)), np.full(len(network.lanes), -1)
        np.minimum.at(first, taken["from_lane"], taken["turn"])
        np.maximum.at(last, taken["from_lane"], taken["turn"])
        return self._by_link(network.lanes["link"], first < last) > 0

    def _car_limits(self) -> tuple[Table, Table]:
        """For each link, the limit of its fastest lane for cars, and whether another is clearly slower."""
        lanes = self._network.lanes
        lanes, top_mps = lanes[lanes["allow"] & CLASS_BIT["passenger"] != 0], np.zeros(len(self._links))
        np.maximum.at(top_mps, lanes["link"], lanes["speed_mps"])
        slower = lanes["speed_mps"] < _FREE_SHARE * top_mps[lanes["link"]]
        return np.where(top_mps > 0, top_mps, self._links["speed_mps"]), self._by_link(
            lanes["link"], slower
        ) > 0

    def _slow_vehicles(self) -> tuple[Table, Table]:
        """For each link, the share of vehicles too slow for its limit, and the mean free pace in s/m."""
        demand, limit_mps = self._demand, self._limit_mps
        top_mps = demand.types["max_speed_mps"][demand.trips["type"]]
        slow = top_mps < limit_mps[self._passages > 0].max(initial=0)
        trips = demand.trips[slow]
        link = demand.route_links[ranges(trips["first_link"], trips["links"])]
        extra = np.maximum(1 / np.repeat(top_mps[slow], trips["links"]) - 1 / limit_mps[link], 0)
        vehicles = np.maximum(np.maximum(self._passages, self._by_link(link)), 1)
        return self._by_link(link, extra > 0) / vehicles, 1 / limit_mps + self._by_link(
            link, extra
        ) / vehicles

    def _dwell_s(self, parking: bool = True) -> Table:
        """The planned time at stops on each link."""
        demand, trips = self._demand, self._demand.trips[self._demand.trips["stops"] > 0]
        stops = demand.stops[ranges(trips["first_stop"], trips["stops"])]
        link = demand.route_links[np.repeat(trips["first_link"], trips["stops"]) + stops["leg"]]
        return self._by_link(link, np.maximum(stops["duration_s"], 1) * (parking | ~stops["parking"]))

    @cached_property
    def _connection_links(self) -> Table:
        return self._network.lanes["link"][self._network.connections["from_lane"]]

    def _by_link(self, links: Table, amounts: Table | None = None) -> Table:
        return np.bincount(links, amounts, len(self._links))


def _turn_volumes(network: Network, demand: Demand) -> Table:
    """How many trips take each turn."""
    trips, route_links, links, turns = demand.trips, demand.route_links, network.links, network.turns
    slots = len(route_links) + 1
    # Trips share routes, so count the trips that go on from each place in them.
    ends = trips["first_link"] + trips["links"] - 1
    going_on = np.cumsum(
        np.bincount(trips["first_link"], minlength=slots) - np.bincount(ends, minlength=slots)
    )
    # A turn is told by its link, and by the next link's place among those that leave the junction.
    order = np.argsort(links["from_node"], kind="stable")
    place = np.empty(len(links), dtype=np.int64)
    place[order] = np.arange(len(links)) - np.searchsorted(
        links["from_node"][order], links["from_node"][order]
    )
    ways = int(place.max(initial=0)) + 1
    keys = route_links[:-1] * np.int64(ways) + place[route_links[1:]]
    volumes = np.bincount(keys, going_on[: len(keys)], len(links) * ways)
    return volumes[turns["from_link"] * np.int64(ways) + place[turns["to_link"]]]
