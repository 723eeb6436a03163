"""Turns the collected demand into tables: draws types and routes, checks them, and routes the trips."""

from array import array
from bisect import bisect_right
from collections.abc import Callable, Sequence

import numpy as np

from federation.errors import InputError, InputErrors
from scenarios.road.demand import Demand, Trip, TripStop, VehicleParameters
from scenarios.road.network import CLASS_BIT, Network
from scenarios.road.placement import lane_is_open, set_departures_and_arrivals, stop_rows, targets
from scenarios.road.random_choices import Distributions, draws_of, uniform
from scenarios.road.route_store import RouteStore
from scenarios.road.trip_plans import DepartArrive, Stop, Waypoints
from scenarios.road.vehicle_types import DEFAULT_TYPE, VehicleType
from scenarios.tables import Array, Int32, Record, Table, typed
from scenarios.text.faults import MAX_FAULTS
from scenarios.text.notices import Notices

TO_FIND = -1


class _Vehicle(Record):
    """What is known of a vehicle before its trip is complete."""

    depart_s: float
    vclass: int
    name: Int32
    source: Int32
    type: Int32
    route: Int32
    depart_arrive: Int32


class DemandDraft:
    """The demand before any random draw. A source is a trip or a flow.

    A stop's `until_s` counts from the vehicle's departure.
    """

    def __init__(self, network: Network, routes: RouteStore) -> None:
        self.network, self.routes = network, routes
        self.types: dict[str, VehicleType] = {}
        self.depart_arrives: dict[DepartArrive, int] = {}
        self.type_choices, self.way_choices = Distributions("vehicle type"), Distributions("route")
        self.route_stops: dict[int, Sequence[Stop]] = {}
        # For each source: its distributions of types and of routes, and its DepartArrive.
        # The fields after those apply only to some sources.
        self.sources = array("i")
        self.waypoints: dict[int, Waypoints] = {}
        self.stops: dict[int, Sequence[Stop]] = {}
        # For each vehicle.
        self.names: list[str] = []
        self.depart_s, self.source_of = array("d"), array("i")
        self._placed_from = array("i")
        self._places: list[str | tuple[str, Table]] = []

    def add_source(self, kind: int, way: int, depart_arrive: int, place: str) -> int:
        source = self._place_next(place)
        self.sources.extend((kind, way, depart_arrive))
        return source

    def add_sources(self, sources: Table, file: str, lines: Table) -> int:
        """Adds several sources, and returns the index of the first."""
        first = self._place_next((file, lines))
        self.sources.frombytes(sources.tobytes())
        return first

    def place(self, source: int) -> str:
        at = bisect_right(self._placed_from, source) - 1
        place = self._places[at]
        return place if isinstance(place, str) else f"{place[0]}:{place[1][source - self._placed_from[at]]}"

    def _place_next(self, place: str | tuple[str, Table]) -> int:
        self._placed_from.append(len(self.sources) // 3)
        self._places.append(place)
        return self._placed_from[-1]


def lay_out(draft: DemandDraft, seed: int, notices: Notices, ignore_route_errors: bool) -> Demand:
    return _Layout(draft, notices, ignore_route_errors).build(seed)


class _Layout:
    def __init__(self, draft: DemandDraft, notices: Notices, ignore_route_errors: bool) -> None:
        self._draft, self._notices, self._ignore_route_errors = draft, notices, ignore_route_errors

    def build(self, seed: int) -> Demand:
        self._check_names()
        types = _type_table(list(self._draft.types.values()))
        draws = draws_of(self._draft.names, seed)
        vehicles = self._choose(types, draws)
        vehicles = self._on_open_routes(vehicles)
        vehicles = self._routed(vehicles, types)
        vehicles = self._on_open_lanes(vehicles)
        vehicles, counts, stops = self._with_stops(vehicles)

        draws = draws[vehicles["name"]]
        trips = Trip.zeros(len(vehicles))
        trips["depart_s"], trips["type"] = vehicles["depart_s"], vehicles["type"]
        trips["first_link"], trips["links"] = self._draft.routes.slices(vehicles["route"])
        trips["first_stop"], trips["stops"] = np.cumsum(counts) - counts, counts
        kinds = list(self._draft.types.values())
        by_type = np.argsort(trips["type"], kind="stable")
        ends = np.cumsum(np.bincount(trips["type"], minlength=len(kinds)))
        for kind, rows in zip(kinds, np.split(by_type, ends[:-1]), strict=True):
            trips["speed_factor"][rows] = kind.speed_factor.quantiles(uniform(draws["factor"][rows]))

        type_ids = list(self._draft.types)
        order = np.argsort([name != DEFAULT_TYPE for name in type_ids], kind="stable")
        trips["type"] = np.argsort(order)[trips["type"]]
        trip_ids = [self._draft.names[name] for name in vehicles["name"].tolist()]
        route_links = typed(self._draft.routes.links())
        demand = Demand(
            [type_ids[i] for i in order], trip_ids, typed(types[order]), trips, stops, route_links
        )
        set_departures_and_arrivals(
            demand, self._draft.network, list(self._draft.depart_arrives), vehicles["depart_arrive"], draws
        )
        return demand

    def _check_names(self) -> None:
        if len(set(self._draft.names)) == len(self._draft.names):
            return
        seen: set[str] = set()
        for name, source in zip(self._draft.names, self._draft.source_of, strict=True):
            if name in seen:
                cause = f"there is already a vehicle '{name}'"
                raise InputError(self._draft.place(source), cause, "Give each trip and flow its own id.")
            seen.add(name)

    def _choose(self, types: Table, draws: Table) -> Table:
        """The vehicles, sorted by departure, each with its drawn type and, if any is given, its route."""
        sources = np.array(self._draft.sources, np.int64).reshape(-1, 3)
        vehicles = _Vehicle.zeros(len(self._draft.names))
        vehicles["name"] = np.arange(len(vehicles))
        vehicles["depart_s"], vehicles["source"] = self._draft.depart_s, self._draft.source_of
        kind, way, vehicles["depart_arrive"] = sources[vehicles["source"]].T
        vehicles["type"] = self._draft.type_choices.pick(kind, draws["type"])
        vehicles["route"] = self._draft.way_choices.pick(way, draws["way"])
        vehicles["vclass"] = types["vclass"][vehicles["type"]]
        return vehicles[np.argsort(vehicles["depart_s"], kind="stable")]

    def _on_open_routes(self, vehicles: Table) -> Table:
        given = vehicles["route"] != TO_FIND
        closed = given.copy()
        closed[given] = self._draft.routes.allowed(vehicles["route"][given]) & vehicles["vclass"][given] == 0

        def cause(vehicle: np.void) -> str:
            return (
                f"cannot drive its route: {self._draft.routes.obstacle(vehicle['route'], vehicle['vclass'])}"
            )

        return self._without(vehicles, closed, cause, "Mend the route, or change the vehicle's class.")

    def _routed(self, vehicles: Table, types: Table) -> Table:
        rows = np.flatnonzero(vehicles["route"] == TO_FIND)
        if not len(rows):
            return vehicles
        from scenarios.road.routing import find_routes  # scipy is slow to import

        draft, depart_arrives = self._draft, list(self._draft.depart_arrives)
        wanted = {
            source: targets(
                way, draft.stops.get(source, ()), depart_arrives[draft.sources[3 * source + 2]], draft.network
            )
            for source, way in draft.waypoints.items()
        }
        requests = {
            row: wanted[source]
            for row, source in zip(rows.tolist(), vehicles["source"][rows].tolist(), strict=True)
        }
        vehicles["route"] = find_routes(
            self._draft.network,
            self._draft.routes,
            vehicles["depart_s"],
            types[vehicles["type"]],
            vehicles["route"],
            requests,
        )

        def cause(vehicle: np.void) -> str:
            names = [f"'{self._draft.network.link_ids[links[0]]}'" for links in wanted[vehicle["source"]]]
            return f"finds no way from {' to '.join(names)}"

        remedy = "Check that these links are connected, and open to its class."
        return self._without(vehicles, vehicles["route"] == TO_FIND, cause, remedy)

    def _on_open_lanes(self, vehicles: Table) -> Table:
        lanes = np.array(
            [-1 if isinstance(one.lane, str) else one.lane for one in self._draft.depart_arrives], np.int64
        )
        origins = self._draft.routes.links()[self._draft.routes.slices(vehicles["route"])[0]]
        lane = lanes[vehicles["depart_arrive"]]
        closed = (lane >= 0) & ~lane_is_open(self._draft.network, origins, lane, vehicles["vclass"])

        def cause(vehicle: np.void) -> str:
            link = self._draft.network.link_ids[self._draft.routes[vehicle["route"]][0]]
            lane = lanes[vehicle["depart_arrive"]]
            return f"departs on lane {lane} of '{link}', which is missing or closed to it"

        return self._without(vehicles, closed, cause, "Choose another lane; the outermost is 0.")

    def _with_stops(self, vehicles: Table) -> tuple[Table, Table, Array[TripStop]]:
        """The vehicles that can make their stops, how many stops each has, and the table of all of them."""
        stopping = np.isin(vehicles["source"], list(self._draft.stops))
        stopping |= np.isin(vehicles["route"], list(self._draft.route_stops))
        counts = np.zeros(len(vehicles), np.int64)
        rows, faults = [], {}
        for row in np.flatnonzero(stopping).tolist():
            depart_s, vclass, name, source, _, route, _ = vehicles[row].item()
            given = *self._draft.route_stops.get(route, ()), *self._draft.stops.get(source, ())
            stops = [stop.later(depart_s) for stop in given]
            try:
                rows += stop_rows(stops, self._draft.routes[route], vclass, self._draft.network)
                counts[row] = len(stops)
            except LookupError as fault:
                faults[name] = str(fault)
        failed = stopping & (counts == 0)
        remedy = "List the stops in the order of the route, on lanes that the vehicle may use."
        kept = self._without(vehicles, failed, lambda vehicle: faults[vehicle["name"]], remedy)
        table = TripStop.zeros(len(rows))  # with its padding, so that equal demands have equal bytes
        table[:] = rows
        return kept, counts[~failed], table

    def _without(self, vehicles: Table, failed: Table, cause: Callable[[np.void], str], remedy: str) -> Table:
        if not failed.any():
            return vehicles
        firsts = np.unique(vehicles["source"][failed], return_index=True)[1]
        faults = [
            InputError(
                self._draft.place(one["source"]),
                f"vehicle '{self._draft.names[one['name']]}' {cause(one)}",
                remedy,
            )
            for one in vehicles[failed][firsts[: MAX_FAULTS + 1]]
        ]
        if not self._ignore_route_errors:
            raise InputErrors(faults)
        self._notices.add(
            "vehicles cannot make their trips and are left out", faults[0].cause, int(failed.sum())
        )
        return vehicles[~failed]


def _type_table(kinds: list[VehicleType]) -> Table:
    table = VehicleParameters.zeros(len(kinds))
    for name in VehicleParameters.dtype.names or ():
        table[name] = [CLASS_BIT[kind.vclass] if name == "vclass" else getattr(kind, name) for kind in kinds]
    table["emergency_decel_mps2"] = np.maximum(table["emergency_decel_mps2"], table["decel_mps2"])
    return table
