"""The microscopic model of one region: it owns the tables, grows them, and calls the kernels."""

import math
from bisect import bisect_left
from collections.abc import Iterator, Mapping

import numpy as np

from federates.base import signals
from federates.base.road import LINK_TOTALS, Driver, Vehicle
from federates.micro.positions import POSITION
from federates.micro.road import layout, state
from federates.micro.road.state import FAR, State, World
from federates.micro.road.step import entry_space, load, locate, step
from scenarios.road.demand import TRIP, Demand
from scenarios.road.network import Network
from scenarios.tables import Table, ranges

LONGEST_STEP_S = 1.0
"""Drivers react within about a second, so a longer step of the federate is divided."""
_FIRST_VEHICLES = 256
_APPROACHES_EACH = 8
_BRANCHES = 32

Happening = tuple[float, float, int, int, int, int, int]
"""A row of state.EVENT."""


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
            tally=np.zeros(1, state.TALLY),
            vehicles=np.zeros(0, state.VEHICLE),
            tracks=tracks,
            ways=np.zeros(0, state.WAY),
            conflicts=conflicts,
            links=layout.link_table(network, owned, int(car["vclass"])),
            room=room,
            stops=demand.stops.copy(),
            unused=np.zeros(0, np.int32),
            pending=np.zeros(0, np.int32),
            active=np.zeros(len(tracks), np.int32),
            approaches=np.zeros(0, state.APPROACH),
            events=np.zeros(0, state.EVENT),
            branches=np.zeros(_BRANCHES, state.BRANCH),
            signals=network.signals,
            signal_states=signals.signal_states(network, begin_s),
            phases=network.phases,
            lights=network.lights,
            detectors=detectors,
        )
        self.tally = self.world.tally[0]
        self.tally["now_s"] = self.tally["lively_s"] = begin_s
        self.tally["step_s"], self.tally["stuck_s"] = LONGEST_STEP_S, min(stuck_s, FAR)
        self.tally["seed"] = seed
        self._add_vehicles(_FIRST_VEHICLES)

    @property
    def more_to_depart(self) -> bool:
        return self._loaded < len(self._departing)

    def take(self, name: int, vehicle: Vehicle, driver: Driver) -> None:
        trip = np.zeros(1, TRIP)
        trip[0] = (
            vehicle.entered_s, driver.speed_factor, 0.0, vehicle.speed_mps, driver.arrival_pos_m,
            0, len(vehicle.route), self._add_stops(driver.stops), len(driver.stops),
            vehicle.type, vehicle.lane,
        )  # fmt: skip
        self._load(trip, np.array([name]), np.array(vehicle.route, np.int32), at_border=True)

    def advance(self, begin_s: float, end_s: float) -> Iterator[list[Happening]]:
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
        free, waiting = np.empty(len(entries)), np.empty(len(entries))
        entry_space(self.world, entries, self._car_m, free, waiting)
        return free, waiting

    def positions(self) -> Table:
        rows = np.zeros(self.tally["running"], POSITION)
        return rows[: locate(self.world, rows)]

    def link_totals(self) -> Table:
        links, lanes = self.world.links, self.world.tracks[: self._lanes]
        totals = np.zeros(len(links), LINK_TOTALS)
        totals["entered"], totals["left"] = links["entered"], links["left"]
        for name in ("metres", "seconds"):
            totals[name] = np.bincount(lanes["link"], lanes[name], len(links))
        totals[~links["owned"]] = 0
        return totals

    def _load(self, trips: Table, names: Table, route_links: Table, at_border: bool) -> None:
        types = self._demand.types
        while (done := load(self.world, trips, names, types, route_links, at_border)) < len(trips):
            trips, names = trips[done:], names[done:]
            if self.tally["unused"] == 0:
                self._add_vehicles(len(self.world.vehicles))
            else:
                self._pack_ways(int(trips["links"][0]) * int(self.world.links["lanes"].max()))

    def _add_vehicles(self, count: int) -> None:
        """Only called when no row is unused."""
        world, before = self.world, len(self.world.vehicles)
        total = before + count
        vehicles = _longer(world.vehicles, total)
        vehicles["index"], vehicles["track"][before:] = np.arange(total), -1
        self.tally["unused"] = count
        self.world = world._replace(
            vehicles=vehicles,
            unused=np.arange(total - 1, -1, -1, dtype=np.int32),
            pending=_longer(world.pending, total),
            approaches=np.zeros(total * _APPROACHES_EACH, state.APPROACH),
            events=np.zeros(total * 2, state.EVENT),  # each may depart and leave in one step
        )

    def _pack_ways(self, wanted: int) -> None:
        """Drops the ways of the vehicles that are gone, and leaves more space than the others take."""
        vehicles = self.world.vehicles
        live = np.flatnonzero(vehicles["state"] != State.UNUSED)
        first, count = vehicles["first_way"][live], vehicles["ways"][live]
        kept = self.world.ways[ranges(first, count)]
        shift = np.cumsum(count) - count - first
        vehicles["first_way"][live] += shift
        vehicles["way"][live] += shift
        self.tally["ways"] = len(kept)
        self.world = self.world._replace(ways=_longer(kept, 3 * len(kept) + wanted + 16 * len(vehicles)))

    def _add_stops(self, stops: Table) -> int:
        first = self._stops
        if len(stops):
            self._stops += len(stops)
            if self._stops > len(self.world.stops):
                self.world = self.world._replace(stops=_longer(self.world.stops, 2 * self._stops))
            self.world.stops[first : self._stops] = stops
        return first


def _longer(table: Table, rows: int) -> Table:
    longer = np.zeros(rows, table.dtype)
    longer[: len(table)] = table
    return longer
