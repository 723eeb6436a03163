"""The microscopic model of one region: it owns the tables, grows them, and calls the kernels."""

import math
from bisect import bisect_left
from collections.abc import Iterable, Iterator, Mapping

import numpy as np

from federates.base import signals
from federates.base.road import Driver, LinkTotals, Vehicle
from federates.micro.positions import Position
from federates.micro.road import layout, state
from federates.micro.road.state import FAR, State, World
from federates.micro.road.step import entry_space, load, locate, step
from scenarios.road.demand import Demand, Trip, TripStop
from scenarios.road.network import LinkIndex, Network
from scenarios.tables import Array, Table, lengthened, ranges, typed

LONGEST_STEP_S = 1.0
"""Drivers react within about a second, so a longer step of the federate is divided."""
_FIRST_VEHICLES = 256
_APPROACHES_EACH = 8
_BRANCHES = 32

LogRow = tuple[float, float, int, int, int, int, int]
"""The fields of a state.LogEntry."""


class Model:
    """A departing vehicle's name is the index of its trip. The caller names those from a border."""

    def __init__(
        self,
        network: Network,
        demand: Demand,
        owned: Table,
        room: Table,
        begin_s: float,
        stuck_s: float,
        seed: int,
    ) -> None:
        self._demand = demand
        self._departing = np.flatnonzero(owned[demand.origins])
        self._depart_s: list[float] = demand.trips["depart_s"][self._departing].tolist()
        self._loaded, self._stops = 0, len(demand.stops)
        self._lanes = len(network.lanes)
        car = demand.types[np.bincount(demand.trips["type"], minlength=1).argmax()]
        self._car_m = float(car["length_m"] + car["min_gap_m"])

        conflicts, detectors = layout.conflict_table(network), signals.detectors(network)
        tracks = layout.track_table(network, owned, detectors, conflicts)
        self.world = World(
            scalars=state.Scalars.zeros(1),
            vehicles=state.Vehicle.zeros(0),
            tracks=tracks,
            route_lanes=state.RouteLane.zeros(0),
            conflicts=conflicts,
            links=layout.link_table(network, owned, int(car["vclass"])),
            room=typed(room),
            stops=demand.stops.copy(),
            unused=typed(np.zeros(0, np.int32)),
            pending=typed(np.zeros(0, np.int32)),
            active=typed(np.zeros(len(tracks), np.int32)),
            approaches=state.Approach.zeros(0),
            events=state.LogEntry.zeros(0),
            branches=state.Branch.zeros(_BRANCHES),
            signals=network.signals,
            signal_states=signals.signal_states(network, begin_s),
            phases=network.phases,
            lights=network.lights,
            detectors=detectors,
        )
        self.scalars = self.world.scalars[0]
        self.scalars["now_s"] = self.scalars["last_activity_s"] = begin_s
        self.scalars["step_s"], self.scalars["stuck_s"] = LONGEST_STEP_S, min(stuck_s, FAR)
        self.scalars["seed"] = seed
        self._add_vehicles(_FIRST_VEHICLES)

    @property
    def more_to_depart(self) -> bool:
        return self._loaded < len(self._departing)

    def admit(self, names: range, vehicles: Iterable[Vehicle], drivers: Iterable[Driver]) -> None:
        """Takes vehicles that have come over a border."""
        trips, routes = [], list[int]()
        for vehicle, driver in zip(vehicles, drivers, strict=True):
            trips.append((
                vehicle.entered_s, driver.speed_factor, 0.0, vehicle.speed_mps, driver.arrival_pos_m,
                len(routes), len(vehicle.route), self._add_stops(driver.stops), len(driver.stops),
                vehicle.type, vehicle.lane,
            ))  # fmt: skip
            routes += vehicle.route
        rows = np.arange(names.start, names.stop)
        self._load(Trip.array(trips), rows, typed(np.array(routes, np.int32)), at_border=True)

    def advance(self, begin_s: float, end_s: float) -> Iterator[list[LogRow]]:
        """Gives what happened in each of the model's own steps, after that step."""
        due = bisect_left(self._depart_s, end_s - 1e-9, self._loaded)
        if due > self._loaded:
            names, self._loaded = self._departing[self._loaded : due], due
            self._load(self._demand.trips[names], names, self._demand.route_links, at_border=False)
        steps = math.ceil((end_s - begin_s) / LONGEST_STEP_S - 1e-6)
        step_s = (end_s - begin_s) / max(steps, 1)
        for done in range(steps):
            events = step(self.world, begin_s + done * step_s, begin_s + (done + 1) * step_s)
            yield self.world.events[:events].tolist() if events else []

    def close_lanes(self, closed: Mapping[int, int]) -> None:
        """Closes the ends of so many of each link's outermost lanes, and opens all others."""
        self.world.tracks["closed"] = False
        for link, lanes in closed.items():
            first, count = self.world.links[["first_lane", "lanes"]][link]
            self.world.tracks["closed"][first : first + min(lanes, count)] = True

    def space(self, entries: Table) -> tuple[Table, Table]:
        free, waiting = typed(np.empty(len(entries))), typed(np.empty(len(entries)))
        entry_space(self.world, typed(entries), self._car_m, free, waiting)
        return free, waiting

    def positions(self) -> Array[Position]:
        rows = Position.zeros(self.scalars["running"])
        return rows[: locate(self.world, rows)]

    def link_totals(self) -> Array[LinkTotals]:
        links, lanes = self.world.links, self.world.tracks[: self._lanes]
        totals = LinkTotals.zeros(len(links))
        totals["entered"], totals["left"] = links["entered"], links["left"]
        for name in ("metres", "seconds"):
            totals[name] = np.bincount(lanes["link"], lanes[name], len(links))
        totals[~links["owned"]] = 0
        return totals

    def _load(self, trips: Array[Trip], names: Table, route_links: Array[LinkIndex], at_border: bool) -> None:
        types = self._demand.types
        while (done := load(self.world, trips, typed(names), types, route_links, at_border)) < len(trips):
            trips, names = trips[done:], names[done:]
            if self.scalars["unused"] == 0:
                self._add_vehicles(len(self.world.vehicles))
            else:
                self._pack_route_lanes(int(trips["links"][0]) * int(self.world.links["lanes"].max()))

    def _add_vehicles(self, count: int) -> None:
        """Only called when no row is unused."""
        world, before = self.world, len(self.world.vehicles)
        total = before + count
        vehicles = lengthened(world.vehicles, total)
        vehicles["index"], vehicles["track"][before:] = np.arange(total), -1
        self.scalars["unused"] = count
        self.world = world._replace(
            vehicles=vehicles,
            unused=typed(np.arange(total - 1, -1, -1, dtype=np.int32)),
            pending=lengthened(world.pending, total),
            approaches=state.Approach.zeros(total * _APPROACHES_EACH),
            events=state.LogEntry.zeros(total * 2),  # each may depart and leave in one step
        )

    def _pack_route_lanes(self, wanted: int) -> None:
        """Compacts the route lanes still in use into a new table, with `wanted` rows to spare."""
        vehicles = self.world.vehicles
        live = np.flatnonzero(vehicles["state"] != State.UNUSED)
        first, count = vehicles["first_route_lane"][live], vehicles["route_lanes"][live]
        kept = self.world.route_lanes[ranges(first, count)]
        shift = np.cumsum(count) - count - first
        vehicles["first_route_lane"][live] += shift
        vehicles["route_lane"][live] += shift
        self.scalars["route_lanes"] = len(kept)
        self.world = self.world._replace(
            route_lanes=lengthened(kept, 3 * len(kept) + wanted + 16 * len(vehicles))
        )

    def _add_stops(self, stops: Array[TripStop]) -> int:
        first = self._stops
        if len(stops):
            self._stops += len(stops)
            if self._stops > len(self.world.stops):
                self.world = self.world._replace(stops=lengthened(self.world.stops, 2 * self._stops))
            self.world.stops[first : self._stops] = stops
        return first
