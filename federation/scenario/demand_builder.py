"""Collects vehicle types, routes, trips and flows, makes every random choice, and lays them out as tables."""

import math
from array import array
from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import NamedTuple

import numpy as np

from federation.errors import InputError, InputErrors, choose_from
from federation.notices import Notices
from federation.scenario.choices import Choices, draws_of, uniform
from federation.scenario.demand import STOP, TRIP, VEHICLE_TYPE, Demand
from federation.scenario.flows import MAX_TRIPS, Flow, departures
from federation.scenario.network import CLASS_BIT, Network
from federation.scenario.placement import lane_is_open, place_ends, stop_rows, targets
from federation.scenario.plans import Manner, Plan, Route, Stop, Waypoints
from federation.scenario.route_store import RouteStore
from federation.scenario.tables import Table, record
from federation.scenario.vehicle_types import BUILT_IN_TYPES, DEFAULT_TYPE, VehicleType, default_type
from federation.seeds import stream

_FAULTS_SHOWN = 20
_TO_FIND = -1
_VEHICLE = record(depart_s="f8", vclass="i8", name="i4", source="i4", type="i4", route="i4", manner="i4")


class _Source(NamedTuple):
    """A trip or a flow. `type` and `way` are choices."""

    type: int
    way: int
    manner: int
    waypoints: Waypoints | None
    stops: Sequence[Stop]
    begin_s: float
    place: str


class DemandBuilder:
    """Keeps the trips with `begin_s <= departure < end_s`. Names must be defined before they are used.

    `scale` multiplies the traffic. With `ignore_route_errors`, a vehicle that cannot drive its route is left
    out with a notice instead of being an error. Each `place` is the file and line for a message.
    """

    def __init__(
        self,
        network: Network,
        seed: int,
        begin_s: float,
        end_s: float | None,
        notices: Notices,
        *,
        scale: float = 1.0,
        ignore_route_errors: bool = False,
    ) -> None:
        self.network, self.notices, self.begin_s, self.end_s = network, notices, begin_s, end_s
        self._seed, self._scale, self._ignore_route_errors = seed, scale, ignore_route_errors
        self._types: dict[str, VehicleType] = {}
        self._type_choices, self._way_choices = Choices("vehicle type"), Choices("route")
        self._routes = RouteStore(network)
        self._route_stops: dict[int, Sequence[Stop]] = {}
        self._to_find = self._way_choices.single(_TO_FIND)
        self._manners: dict[Manner, int] = {}
        self._sources: list[_Source] = []
        self._names: list[str] = []
        self._depart_s, self._source_of = array("d"), array("i")
        self._trips_seen = 0

    def links(self, names: Iterable[str], place: str) -> list[int]:
        index = self.network.link_index
        try:
            return [index[name] for name in names]
        except KeyError as error:
            name = error.args[0]
            raise InputError(place, f"the network has no link '{name}'", choose_from(name, index)) from None

    def add_type(self, name: str, kind: VehicleType, place: str) -> None:
        if kind.vclass not in CLASS_BIT:
            cause = f"'{kind.vclass}' is not a vehicle class"
            raise InputError(place, cause, choose_from(kind.vclass, CLASS_BIT))
        self._type_choices.name(name, self._type_choices.single(len(self._types)), place)
        self._types[name] = kind

    def add_type_distribution(self, name: str, weights: Mapping[str, float], place: str) -> None:
        parts = [(self._type(member, place), weight) for member, weight in weights.items()]
        self._type_choices.name(name, self._type_choices.mixture(parts, place), place)

    def add_route(self, name: str, route: Route, place: str) -> None:
        self._way_choices.name(name, self._way(route, place), place)

    def add_route_distribution(
        self, name: str, weights: Iterable[tuple[Route | str, float]], place: str
    ) -> None:
        parts = [(self._way(member, place), weight) for member, weight in weights]
        self._way_choices.name(name, self._way_choices.mixture(parts, place), place)

    def add_trip(self, name: str, depart_s: float, plan: Plan, place: str) -> None:
        self._trips_seen += 1
        due, before = self._trips_seen * self._scale, (self._trips_seen - 1) * self._scale
        copies = math.floor(due + 0.5) - math.floor(before + 0.5)
        if depart_s < self.begin_s:
            self._too_early(name, copies)
        elif copies and (self.end_s is None or depart_s < self.end_s):
            self._add_source(plan, depart_s, copies, place)
            self._names.append(name)
            if copies > 1:
                self._names += [f"{name}.{copy}" for copy in range(1, copies)]
            self._depart_s.extend([depart_s] * copies)

    def add_flow(self, name: str, flow: Flow, plan: Plan, place: str) -> None:
        """Its vehicles are called `name.0`, `name.1` and so on."""
        names, times_s = self._departures(name, flow, place)
        self._add_source(plan, flow.begin_s, len(names), place)
        self._names += names
        self._depart_s.fromlist(times_s)

    def add_varied_flow(self, name: str, flow: Flow, plans: Iterable[Plan], place: str) -> None:
        """A flow in which each vehicle takes the next of `plans`."""
        for vehicle, depart_s, plan in zip(*self._departures(name, flow, place), plans, strict=False):
            self._add_source(plan, depart_s, 1, place)
            self._names.append(vehicle)
            self._depart_s.append(depart_s)

    def classes_of(self, type_name: str, place: str) -> int:
        """The bits of the vehicle classes in a type or in a distribution of types."""
        choice = self._type(type_name, place)
        kinds = list(self._types.values())
        return sum({CLASS_BIT[kinds[kind].vclass] for kind in self._type_choices.options(choice)})

    def _departures(self, name: str, flow: Flow, place: str) -> tuple[list[str], list[float]]:
        times_s = departures(flow, self.end_s, self._scale, stream(self._seed, "flow", name), place)
        early = int(np.searchsorted(times_s, self.begin_s))
        self._too_early(f"{name}.0", early)
        return [f"{name}.{number}" for number in range(early, len(times_s))], times_s[early:].tolist()

    def _too_early(self, name: str, count: int) -> None:
        self.notices.add("vehicles depart before the run begins and are left out", name, count)

    def _add_source(self, plan: Plan, begin_s: float, vehicles: int, place: str) -> None:
        if len(self._names) + vehicles > MAX_TRIPS:
            cause = f"the demand has more than {MAX_TRIPS:,} vehicles"
            raise InputError(place, cause, "End the run earlier or scale the demand down.")
        kind, way = self._type(plan.type, place), self._way(plan.way, place)
        manner = self._manners.setdefault(plan.manner, len(self._manners))
        waypoints = plan.way if isinstance(plan.way, Waypoints) else None
        self._source_of.extend([len(self._sources)] * vehicles)
        self._sources.append(_Source(kind, way, manner, waypoints, plan.stops, begin_s, place))

    def _type(self, name: str, place: str) -> int:
        if name not in self._type_choices.named and name in BUILT_IN_TYPES:
            self.add_type(name, default_type(BUILT_IN_TYPES[name]), place)
        return self._type_choices.find(name, place)

    def _way(self, way: Route | Waypoints | str, place: str) -> int:
        if isinstance(way, str):
            return self._way_choices.find(way, place)
        if isinstance(way, Waypoints):
            return self._to_find
        if not len(way.links):
            raise InputError(place, "the route is empty", "Give it at least one link.")
        route = self._routes.add(way.links)
        if way.stops:
            self._route_stops[route] = way.stops
        return self._way_choices.single(route)

    def build(self) -> Demand:
        """Call it once, after everything is added."""
        self._check_names()
        self._types.setdefault(DEFAULT_TYPE, default_type())
        types = _type_table(list(self._types.values()))
        draws = draws_of(self._names, self._seed)
        vehicles = self._choose(types, draws)
        vehicles = self._on_open_routes(vehicles)
        vehicles = self._routed(vehicles, types)
        vehicles = self._on_open_lanes(vehicles)
        vehicles, counts, stops = self._with_stops(vehicles)

        draws = draws[vehicles["name"]]
        trips = np.zeros(len(vehicles), TRIP)
        trips["depart_s"], trips["type"] = vehicles["depart_s"], vehicles["type"]
        trips["first_link"], trips["links"] = self._routes.slices(vehicles["route"])
        trips["first_stop"], trips["stops"] = np.cumsum(counts) - counts, counts
        kinds = list(self._types.values())
        by_type = np.argsort(trips["type"], kind="stable")
        ends = np.cumsum(np.bincount(trips["type"], minlength=len(kinds)))
        for kind, rows in zip(kinds, np.split(by_type, ends[:-1]), strict=True):
            trips["speed_factor"][rows] = kind.speed_factor.quantiles(uniform(draws["factor"][rows]))

        type_ids = list(self._types)
        order = np.argsort([name != DEFAULT_TYPE for name in type_ids], kind="stable")
        trips["type"] = np.argsort(order)[trips["type"]]
        trip_ids = [self._names[name] for name in vehicles["name"].tolist()]
        demand = Demand(
            [type_ids[i] for i in order], trip_ids, types[order], trips, stops, self._routes.links()
        )
        place_ends(demand, self.network, list(self._manners), vehicles["manner"], draws)
        return demand

    def _check_names(self) -> None:
        seen: set[str] = set()
        for name, source in zip(self._names, self._source_of, strict=True):
            if name in seen:
                cause = f"there is already a vehicle '{name}'"
                raise InputError(self._sources[source].place, cause, "Give each trip and flow its own id.")
            seen.add(name)

    def _choose(self, types: Table, draws: Table) -> Table:
        """The vehicles by departure, each with its type and, if one is given, its route."""
        sources = np.array([source[:3] for source in self._sources], np.int64).reshape(-1, 3)
        vehicles = np.zeros(len(self._names), _VEHICLE)
        vehicles["name"] = np.arange(len(vehicles))
        vehicles["depart_s"], vehicles["source"] = self._depart_s, self._source_of
        kind, way, vehicles["manner"] = sources[vehicles["source"]].T
        vehicles["type"] = self._type_choices.pick(kind, draws["type"])
        vehicles["route"] = self._way_choices.pick(way, draws["way"])
        vehicles["vclass"] = types["vclass"][vehicles["type"]]
        return vehicles[np.argsort(vehicles["depart_s"], kind="stable")]

    def _on_open_routes(self, vehicles: Table) -> Table:
        given = vehicles["route"] != _TO_FIND
        closed = given.copy()
        closed[given] = self._routes.allowed(vehicles["route"][given]) & vehicles["vclass"][given] == 0

        def cause(vehicle: np.void) -> str:
            return f"cannot drive its route: {self._routes.obstacle(vehicle['route'], vehicle['vclass'])}"

        return self._without(vehicles, closed, cause, "Mend the route, or change the vehicle's class.")

    def _routed(self, vehicles: Table, types: Table) -> Table:
        rows = np.flatnonzero(vehicles["route"] == _TO_FIND)
        if not len(rows):
            return vehicles
        from federation.scenario.routing import find_routes  # scipy is slow to import

        manners = list(self._manners)
        wanted = {
            index: targets(source.waypoints, source.stops, manners[source.manner], self.network)
            for index, source in enumerate(self._sources)
            if source.waypoints is not None
        }
        requests = {
            row: wanted[source]
            for row, source in zip(rows.tolist(), vehicles["source"][rows].tolist(), strict=True)
        }
        vehicles["route"] = find_routes(
            self.network,
            self._routes,
            vehicles["depart_s"],
            types[vehicles["type"]],
            vehicles["route"],
            requests,
        )

        def cause(vehicle: np.void) -> str:
            names = [f"'{self.network.link_ids[links[0]]}'" for links in wanted[vehicle["source"]]]
            return f"finds no way from {' to '.join(names)}"

        remedy = "Check that these links are connected, and open to its class."
        return self._without(vehicles, vehicles["route"] == _TO_FIND, cause, remedy)

    def _on_open_lanes(self, vehicles: Table) -> Table:
        lanes = np.array([-1 if isinstance(one.lane, str) else one.lane for one in self._manners], np.int64)
        origins = self._routes.links()[self._routes.slices(vehicles["route"])[0]]
        lane = lanes[vehicles["manner"]]
        closed = (lane >= 0) & ~lane_is_open(self.network, origins, lane, vehicles["vclass"])

        def cause(vehicle: np.void) -> str:
            link = self.network.link_ids[self._routes[vehicle["route"]][0]]
            return f"departs on lane {lanes[vehicle['manner']]} of '{link}', which is missing or closed to it"

        return self._without(vehicles, closed, cause, "Choose another lane; the outermost is 0.")

    def _with_stops(self, vehicles: Table) -> tuple[Table, Table, Table]:
        """The vehicles that can make their stops, how many stops each has, and the table of all of them."""
        stopping = np.array([bool(source.stops) for source in self._sources], bool)[vehicles["source"]]
        stopping |= np.isin(vehicles["route"], list(self._route_stops))
        counts = np.zeros(len(vehicles), np.int64)
        rows, faults = [], {}
        for row in np.flatnonzero(stopping).tolist():
            depart_s, vclass, name, index, _, route, _ = vehicles[row].item()
            source = self._sources[index]
            stops = [stop.later(depart_s) for stop in self._route_stops.get(route, ())]
            stops += [stop.later(depart_s - source.begin_s) for stop in source.stops]
            try:
                rows += stop_rows(stops, self._routes[route], vclass, self.network)
                counts[row] = len(stops)
            except LookupError as fault:
                faults[name] = str(fault)
        failed = stopping & (counts == 0)
        remedy = "List the stops in the order of the route, on lanes that the vehicle may use."
        kept = self._without(vehicles, failed, lambda vehicle: faults[vehicle["name"]], remedy)
        return kept, counts[~failed], np.array(rows, STOP)

    def _without(self, vehicles: Table, failed: Table, cause: Callable[[np.void], str], remedy: str) -> Table:
        if not failed.any():
            return vehicles
        firsts = np.unique(vehicles["source"][failed], return_index=True)[1]
        faults = [
            InputError(
                self._sources[one["source"]].place,
                f"vehicle '{self._names[one['name']]}' {cause(one)}",
                remedy,
            )
            for one in vehicles[failed][firsts[:_FAULTS_SHOWN]]
        ]
        if not self._ignore_route_errors:
            raise InputErrors(faults)
        self.notices.add(
            "vehicles cannot make their trips and are left out", faults[0].cause, int(failed.sum())
        )
        return vehicles[~failed]


def _type_table(kinds: list[VehicleType]) -> Table:
    table = np.zeros(len(kinds), VEHICLE_TYPE)
    for name in VEHICLE_TYPE.names or ():
        table[name] = [CLASS_BIT[kind.vclass] if name == "vclass" else getattr(kind, name) for kind in kinds]
    table["emergency_decel_mps2"] = np.maximum(table["emergency_decel_mps2"], table["decel_mps2"])
    return table
