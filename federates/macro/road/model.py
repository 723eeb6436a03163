"""The macro model of one region: its state, and what can be put in and read out. It knows no bus."""

import math

import numpy as np

from federates.base.incidents import Incident, closed_lanes, in_force, next_change_s, reopening_s
from federates.base.road import Driver, LinkTotals, TripEnds, Vehicle
from federates.macro.road import events
from federates.macro.road.layout import Layout, Region
from federates.macro.road.state import NONE, Kind
from federation.messages import Status
from scenarios.tables import Array, Item, Table, lengthened, ranges, typed

_CHANGED_BY_CLOSURES = ("group", "lane_time_s", "abreast_s", "simple")


class Model:
    def __init__(self, region: Region, incidents: Array[Incident], stuck_s: float, begin_s: float) -> None:
        self._region, self._incidents, self._now_s = region, incidents, float(begin_s)
        layout = Layout(region, begin_s, stuck_s)
        self._world = world = layout.world
        self._tally, self._lane_share = world.tally[0], layout.mix.lane_share
        self._names = [region.demand.trip_ids[trip] for trip in region.departing.tolist()]
        self._depart_s = region.demand.trips["depart_s"][region.departing]
        self._entrances = layout.first_entrance + np.arange(len(region.entries))
        self._entrance_of = dict(zip(region.entries.tolist(), self._entrances.tolist(), strict=True))
        self._exits = typed(np.flatnonzero(world.streams["kind"] == Kind.EXIT))
        self._routes_used, self._stops_used = len(world.routes), len(world.stops)
        self._when_open = {name: world.streams[name].copy() for name in _CHANGED_BY_CLOSURES}
        self._closures, self._closed_streams = incidents[:0], np.zeros(0, np.int64)
        self._closures_change_s = self._now_s

    def admit(self, vehicle: Vehicle, driver: Driver) -> None:
        """Queues a vehicle at the start of an entry. With room, it drives on from when it got there."""
        number, stops = len(self._names), len(driver.stops)
        self._names.append(vehicle.id)
        self._tally["known"] += 1
        leg, stop = self._store_route(vehicle), self._stops_used
        world = self._world
        if number == len(world.vehicles) or stop + stops > len(world.stops):
            self._world = world = world._replace(
                vehicles=_with_room(world.vehicles, number + 1),
                journeys=_with_room(world.journeys, number + 1),
                stops=_with_room(world.stops, stop + stops),
            )
        if stops:
            world.stops[stop : stop + stops] = driver.stops
            self._stops_used += stops
        late_s, last_leg = max(self._now_s - vehicle.entered_s, 0.0), leg + len(vehicle.route) - 1
        world.vehicles[number] = (
            max(vehicle.entered_s, self._now_s),
            late_s,
            0,
            leg,
            last_leg,
            NONE,
            NONE,
            NONE,
        )
        positions, times = (0.0, driver.arrival_pos_m), (0.0, 0.0, math.nan, math.nan)
        plan = leg, stop, stop + stops, vehicle.type, vehicle.trip, self._entrance_of[vehicle.route[0]]
        world.journeys[number] = *positions, *times, 0.0, *plan, False

    def _store_route(self, vehicle: Vehicle) -> int:
        """The row of `routes` at which a vehicle's route starts. The rest of a trip's is there already."""
        if vehicle.leg >= 0:
            return vehicle.leg
        route = vehicle.route
        first, self._routes_used = self._routes_used, self._routes_used + len(route)
        self._world = self._world._replace(routes=_with_room(self._world.routes, self._routes_used))
        self._world.routes[first : self._routes_used] = route
        return first

    def advance(self, until_s: float) -> list[Vehicle]:
        """Moves the traffic, and returns the vehicles that have entered an exit, in order."""
        woken = self._exits  # each step brings them new room
        while self._closures_change_s < until_s:
            self._run(woken, self._closures_change_s)
            woken = self._close_lanes()
        self._run(woken, until_s)
        return self._leavers() if len(self._exits) else []

    def _run(self, woken: Array[int], until_s: float) -> None:
        events.run(self._world, woken, self._now_s, float(until_s))
        self._now_s = float(until_s)

    def _leavers(self) -> list[Vehicle]:
        world, number, leavers = self._world, int(self._tally["last_out"]), []
        self._tally["last_out"] = NONE
        while number != NONE:
            vehicle, journey = world.vehicles[number], world.journeys[number]
            route = world.routes[vehicle["leg"] : vehicle["last_leg"] + 1].tolist()
            who = self._names[number], int(journey["type"]), int(journey["trip"])
            leavers.append(Vehicle(*who, route, float(journey["ended_s"]), 0, float(journey["speed_mps"])))
            number = int(vehicle["ahead"])
        return leavers[::-1]

    def incidents_changed(self) -> None:
        self._closures_change_s = self._now_s

    def _close_lanes(self) -> Array[int]:
        """Follows the incidents, and returns the streams whose lanes may have changed."""
        world, before = self._world, self._closed_streams
        streams, links = world.streams, world.links
        world.gates["closed"][ranges(streams["first_gate"][before], streams["gates"][before])] = False
        for name, usual in self._when_open.items():
            streams[name][before] = usual[before]
        self._closures = in_force(self._incidents, self._region.owned, self._now_s)
        closed = closed_lanes(self._closures)
        for link, lanes in closed.items():
            self._close(link, lanes)
        self._closed_streams = ranges(links["first_stream"][list(closed)], links["streams"][list(closed)])
        self._closures_change_s = next_change_s(self._incidents, self._now_s)
        return typed(np.union1d(before, self._closed_streams))

    def _close(self, link: int, lanes: int) -> None:
        """All streams share the lanes that are left. One that has none of its own uses the nearest."""
        world, road = self._world, self._region.network.links[link]
        open_lanes = self._lane_share[road["first_lane"] :][lanes : road["lanes"]].sum()
        first = world.links["first_stream"][link]
        streams = world.streams[first:][: world.links["streams"][link]]
        streams["simple"] = False
        for first_gate, count in streams[["first_gate", "gates"]].tolist():
            gates = world.gates[first_gate:][:count]
            gates["closed"] = gates["lane"] < (min(lanes, gates["lane"].max()) if open_lanes else math.inf)
        if open_lanes:
            lane_s = streams["lane_time_s"] + streams["abreast_s"]
            streams["group"], streams["lane_time_s"] = first, lane_s / open_lanes
            streams["abreast_s"] = max(open_lanes - 1, 0) * lane_s / open_lanes

    def space(self) -> tuple[Table, Table]:
        """As RoadFederate.space."""
        links, entries = self._world.links, self._region.entries
        free = links["storage"][entries] - links["vehicles"][entries]
        return free, self._world.streams["vehicles"][self._entrances]

    def status(self) -> Status:
        *_, moving_until_s, known, _, departed, arrived, handed_over, _, _ = self._tally.item()
        trips = len(self._depart_s)
        loaded = max(int(self._depart_s.searchsorted(self._now_s)), departed)
        running = known - trips + departed - arrived - handed_over
        stalled = running > 0 and moving_until_s < self._now_s and self._at_a_standstill()
        return Status(loaded, loaded - departed, running, arrived, running > 0 or departed < trips, stalled)

    def _at_a_standstill(self) -> bool:
        """Whether no vehicle waits for a set time: a green light, a gap under way, or a road that opens."""
        world, tally = self._world, self._tally
        if tally["queued"] < tally["known"]:
            return False
        if math.isfinite(reopening_s(self._closures) if len(self._closures) else tally["stuck_s"]):
            return False
        due_s, pending = world.timers["due_s"], np.flatnonzero(world.timers["place"] != NONE)
        streams = world.streams[pending]
        to_depart = (streams["kind"] == Kind.ORIGIN) & (
            world.vehicles["ready_s"][streams["first"]] >= self._now_s
        )
        return bool((to_depart | (due_s[pending] == streams["refused_s"] + tally["stuck_s"])).all())

    @property
    def stuck(self) -> int:
        return int(self._tally["stuck"])

    def link_totals(self) -> Array[LinkTotals]:
        """Junctions, stops and the time lost in changing speed are left out."""
        world, totals = self._world, LinkTotals.zeros(len(self._world.links))
        events.add_up(world.links, world.streams, world.vehicles, totals, self._now_s)
        totals[world.streams["link"][self._exits]] = 0
        return totals

    def trip_ends(self) -> tuple[TripEnds, TripEnds]:
        world = self._world
        journeys = world.journeys[: len(self._names)]

        def ends(happened: Table, legs: Table, times_s: Table) -> TripEnds:
            rows = np.flatnonzero(happened)
            rows = rows[np.argsort(times_s[rows], kind="stable")]
            names = [self._names[row] for row in rows.tolist()]
            return TripEnds(names, world.routes[legs[rows]].tolist(), times_s[rows].tolist())

        return (
            ends(~np.isnan(journeys["departed_s"]), journeys["first_leg"], journeys["departed_s"]),
            ends(journeys["arrived"], world.vehicles["last_leg"], journeys["ended_s"]),
        )


def _with_room(table: Array[Item], rows: int) -> Array[Item]:
    """The table itself if it has so many rows, or else a longer copy."""
    return table if rows <= len(table) else lengthened(table, rows + rows // 2)
