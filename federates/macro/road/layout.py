"""Lays a region out as the tables of federates.macro.road.state."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from federates.base import signals
from federates.base.calendar_records import new_calendar
from federates.macro.road import losses
from federates.macro.road.diagram import Routed, traffic_mix
from federates.macro.road.movements import find_simple, fit_turns, lane_bit
from federates.macro.road.state import NONE, Gap, Gate, Journey, Kind, Link, Stream, Tally, Vehicle, World
from scenarios.road.demand import Demand, DepartLane, Trip
from scenarios.road.network import Network
from scenarios.tables import Array, Table, ranges, typed

_ROUNDING = 1e-6


@dataclass(frozen=True)
class Region:
    """A part of a scenario. The tables are as in RoadFederate."""

    network: Network
    demand: Demand
    counted: Sequence[Routed]  # traffic that is expected beside the demand's
    owned: Table
    entries: Table
    departing: Table
    room: Table
    notice_s: float  # how late it may hear of a vehicle on an entry


class Layout:
    """The streams that are on links come first, link by link. Then come entrances, dwells and origins."""

    def __init__(self, region: Region, begin_s: float, stuck_s: float) -> None:
        self._region, network, demand = region, region.network, region.demand
        self.mix = traffic_mix(network, demand.types, [(demand.trips, demand.route_links), *region.counted])
        self._links = Link.zeros(len(network.links))
        self._turns = np.flatnonzero(region.owned[network.turns["from_link"]])
        self._modelled = region.owned.copy()
        self._modelled[network.turns["to_link"][self._turns]] = True

        ways, of_turn, ends = self._ways_out()
        gates, foes, fills = fit_turns(ways, of_turn, network, self.mix)
        gates = Gate.concatenate((gates, self._arrival_gates(ways, ends, len(gates))))
        self._add_side_queues(ways)
        find_simple(ways, gates, network)
        detectors = signals.detectors(network)
        gates["detector"][detectors["signal"][gates["detector"]] < 0] = NONE

        self.first_entrance = len(ways)
        """The stream that brings traffic in on the first entry. The others follow."""
        vehicles, journeys, sources = self._sources(begin_s)
        self._size_links(ways, of_turn, journeys)
        ways["storage"] = _whole(fills * self._links["storage"][ways["link"]])
        streams = Stream.concatenate((ways, sources))
        streams["since_s"] = begin_s
        on_ring = network.links["roundabout"] & region.owned
        circulating = on_ring[streams["link"]] & (streams["kind"] <= Kind.SIDE_QUEUE)
        streams["kept_free"] = (streams["to_link"] != NONE) & on_ring[streams["to_link"]] & ~circulating
        tally = Tally.zeros(1)
        tally["stuck_s"], tally["known"], tally["last_out"] = stuck_s, len(vehicles), NONE
        self.world = World(
            self._links, self.mix.diagrams, Gap.zeros(self._links["storage"].sum()), streams,
            typed(streams["to_link"].copy()), gates, foes, vehicles, journeys, demand.route_links,
            demand.stops, *new_calendar(tally[0], len(streams), begin_s), typed(region.room), tally,
            network.signals, network.phases, network.lights, signals.signal_states(network, begin_s),
            detectors,
        )  # fmt: skip

    def _ways_out(self) -> tuple[Array[Stream], Table, Table]:
        """The streams on links, the stream of each turn, and the streams in which trips end."""
        network, owned, links = self._region.network, self._region.owned, self._links
        turns, connections = network.turns, network.connections
        from_link = turns["from_link"][self._turns]
        turn_of_lane = np.unique(connections["turn"].astype(np.int64) << 32 | connections["from_lane"]) >> 32
        wide = self._turns[np.bincount(turn_of_lane, minlength=len(turns))[self._turns] > 1]
        wide = wide[~network.links["roundabout"][turns["from_link"][wide]]]
        ends = np.flatnonzero(self._modelled)
        link = np.concatenate((from_link, ends, turns["from_link"][wide]))
        order = np.argsort(link, kind="stable")
        turn_rows, end_rows, side_rows = np.split(np.argsort(order), np.cumsum([len(from_link), len(ends)]))
        links["streams"] = np.bincount(link, minlength=len(links))
        links["first_stream"] = np.cumsum(links["streams"]) - links["streams"]

        of_turn = np.full(len(turns), NONE)
        of_turn[self._turns] = turn_rows
        ways = _new_streams(Kind.TURN, link[order], NONE)
        ways["turn"] = np.arange(len(ways))
        ways["to_link"][turn_rows] = turns["to_link"][self._turns]
        ways["kind"][end_rows] = np.where(owned[ends], Kind.ARRIVAL, Kind.EXIT)
        ways["kind"][side_rows], ways["turn"][side_rows] = Kind.SIDE_QUEUE, of_turn[wide]
        ways["side_queue"][of_turn[wide]] = side_rows
        return ways, of_turn, end_rows[owned[ends]]

    def _arrival_gates(self, ways: Array[Stream], ends: Table, first_gate: int) -> Array[Gate]:
        """A trip may end on any lane."""
        network, link = self._region.network, ways["link"][ends]
        lane = ranges(network.links["first_lane"][link], network.links["lanes"][link])
        owner = np.repeat(ends, network.links["lanes"][link])
        usable = self.mix.lane_share[lane] > 0
        lane, owner = lane[usable], owner[usable]
        road = self.mix.diagrams.take(ways["link"][owner])
        gates = Gate.zeros(len(lane))
        gates["lanes"], gates["lane"] = self.mix.lane_share[lane], lane_bit(network, lane)
        gates["capacity_vps"] = gates["lanes"] * road["capacity_vps"] / road["lanes"]
        gates["signal"] = gates["detector"] = NONE
        ways["gates"][ends] = np.bincount(owner, minlength=len(ways))[ends]
        ways["first_gate"][ends] = first_gate + np.searchsorted(owner, ends)
        ways["lane_time_s"][owner] = 1 / road["capacity_vps"]
        ways["abreast_s"][owner] = np.maximum(road["lanes"] - 1, 0) / road["capacity_vps"]
        ways["passable"][owner] = np.maximum(np.rint(road["lanes"]), 1) - 1
        np.bitwise_or.at(ways["lane_bits"], owner, 1 << gates["lane"])
        return gates

    @staticmethod
    def _add_side_queues(ways: Array[Stream]) -> None:
        """A side queue crosses the junction as its turn does. It gets its lanes when it forms."""
        sides = np.flatnonzero(ways["kind"] == Kind.SIDE_QUEUE)
        turns = ways["turn"][sides]
        for name in (
            "to_link", "first_gate", "gates", "junction_s", "halt_s", "group", "lane_time_s", "abreast_s",
        ):  # fmt: skip
            ways[name][sides] = ways[name][turns]

    def _sources(self, begin_s: float) -> tuple[Array[Vehicle], Array[Journey], Array[Stream]]:
        """The trips that start in the region, and the streams that lead onto links.

        Each lane that trips name has an origin of its own. Trips that take any lane share one more.
        """
        region, network, demand = self._region, self._region.network, self._region.demand
        trips, link = typed(demand.trips.take(region.departing)), demand.origins[region.departing]
        road, lane = typed(self.mix.diagrams.take(link)), self._depart_lanes(trips, link)
        keys, origin = np.unique(link.astype(np.int64) << 32 | lane + 1, return_inverse=True)
        stopping = np.repeat(demand.trips["first_link"], demand.trips["stops"])
        stopping += demand.stops["leg"][ranges(demand.trips["first_stop"], demand.trips["stops"])]
        stopping = np.intersect1d(demand.route_links[stopping], np.flatnonzero(region.owned))
        first_dwell = self.first_entrance + len(region.entries)
        self._links["dwell"] = NONE
        self._links["dwell"][stopping] = first_dwell + np.arange(len(stopping))
        kinds = {Kind.ENTRANCE: region.entries, Kind.DWELL: stopping, Kind.ORIGIN: keys >> 32}
        sources = Stream.concatenate([_new_streams(kind, links, links) for kind, links in kinds.items()])

        vehicles, journeys = Vehicle.zeros(len(trips)), Journey.zeros(len(trips))
        vehicles["ready_s"] = np.maximum(trips["depart_s"], begin_s)
        vehicles["leg"] = journeys["first_leg"] = trips["first_link"]
        vehicles["last_leg"] = trips["first_link"] + trips["links"] - 1
        lane_s, journeys["start_loss_s"] = losses.departures(trips, road)
        journeys["clear_s"] = lane_s / np.where(lane == NONE, road["lanes"], 1)
        at_base_m = np.minimum(demand.types["length_m"][trips["type"]], network.links["length_m"][link])
        journeys["start_m"] = np.where(trips["depart_pos_m"] < 0, at_base_m, trips["depart_pos_m"])
        journeys["arrival_m"], journeys["type"] = trips["arrival_pos_m"], trips["type"]
        journeys["stop"], journeys["end_stop"] = trips["first_stop"], trips["first_stop"] + trips["stops"]
        journeys["trip"], journeys["source"] = region.departing, first_dwell + len(stopping) + origin
        journeys["departed_s"] = journeys["ended_s"] = np.nan
        return vehicles, journeys, sources

    def _depart_lanes(self, trips: Array[Trip], link: Table) -> Table:
        """The lane that each trip must depart on, or NONE if any will do."""
        network = self._region.network
        lanes, first = network.links["lanes"][link], network.links["first_lane"][link]
        vclass = self._region.demand.types["vclass"][trips["type"]]
        lane = np.maximum(trips["depart_lane"], NONE)
        outermost = np.flatnonzero(trips["depart_lane"] == DepartLane.FIRST)
        for place in reversed(range(lanes[outermost].max(initial=0))):
            rows = outermost[lanes[outermost] > place]
            lane[rows[network.lanes["allow"][first[rows] + place] & vclass[rows] != 0]] = place
        return np.where(lanes == 1, 0, lane)

    def _size_links(self, ways: Array[Stream], of_turn: Table, journeys: Array[Journey]) -> None:
        region, diagrams, links = self._region, self.mix.diagrams, self._links
        links["length_m"] = length_m = np.where(region.owned, region.network.links["length_m"], 0.0)
        links["speed_mps"], links["headway_s"] = diagrams["speed_mps"], 1 / diagrams["capacity_vps"]
        links["abreast_s"] = np.maximum(diagrams["lanes"] - 1, 0) * links["headway_s"]
        wave_s = length_m * diagrams["tau_s"] / diagrams["spacing_m"]
        links["first_waiting"], links["next_entry_s"] = NONE, -np.inf

        # A vehicle counts on a link from the stop line before it, so the junction adds to its storage.
        turns = of_turn[self._turns]
        to_link, junction_s = ways["to_link"][turns], ways["junction_s"][turns]
        traffic = self.mix.on_turns.sum(axis=1)[self._turns]
        mean_s = np.bincount(to_link, traffic * junction_s, len(links)) / self.mix.on_links.sum(axis=1)
        longest_s = np.zeros(len(links))
        np.maximum.at(longest_s, to_link, junction_s * (traffic > 0))
        np.maximum.at(longest_s, region.demand.origins[region.departing], journeys["start_loss_s"])
        longest_s[region.entries] += region.notice_s + links["headway_s"][region.entries]

        # It holds the jam density, to the nearest vehicle, but at least its slowest traffic at capacity.
        # Where that rounds down, the gaps return sooner, or the link would not reach its capacity.
        capacity_vps, driving_s = diagrams["capacity_vps"], length_m / diagrams["speed_mps"]
        least = _whole(np.maximum(capacity_vps * (driving_s + longest_s), diagrams["lanes"]))
        least += region.network.links["roundabout"] & region.owned  # for the place that is kept free
        storage = np.maximum(np.rint(capacity_vps * (mean_s + driving_s + wave_s)), least)
        links["wave_s"] = np.clip(storage / capacity_vps - driving_s - mean_s, 0, wave_s)
        links["storage"] = np.where(self._modelled, storage, 0)
        links["first_gap"] = np.cumsum(links["storage"]) - links["storage"]


def _new_streams(kind: Kind, link: Table, to_link: Table | int) -> Array[Stream]:
    streams = Stream.zeros(len(link))
    streams["kind"], streams["link"], streams["to_link"], streams["lane_share"] = kind, link, to_link, 1.0
    for name in ("first", "last", "side_queue", "waits_on"):
        streams[name] = NONE
    streams["refused_s"] = streams["slot_s"] = np.inf
    streams["lanes_free_s"] = -np.inf
    return streams


def _whole(vehicles: Table) -> Table:
    return np.ceil(vehicles - _ROUNDING).clip(min=1)
