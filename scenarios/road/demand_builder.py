"""Collects vehicle types, routes, trips and flows."""

from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np

from federation.errors import InputError, choose_from
from federation.seeds import stream
from scenarios.road.demand import Demand
from scenarios.road.demand_tables import TO_FIND, DemandDraft, lay_out
from scenarios.road.flows import MAX_TRIPS, Flow, departures
from scenarios.road.network import CLASS_BIT, Network
from scenarios.road.route_store import RouteStore
from scenarios.road.trip_plans import Route, TripPlan, Trips, Waypoints
from scenarios.road.vehicle_types import BUILT_IN_TYPES, DEFAULT_TYPE, VehicleType, default_type
from scenarios.tables import Table
from scenarios.text.notices import Notices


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
        self.seed, self._scale, self._ignore_route_errors = seed, scale, ignore_route_errors
        self._draft = DemandDraft(network, RouteStore(network))
        self._to_find = self._draft.way_choices.single(TO_FIND)
        self._broken_routes: dict[str, tuple[str, str]] = {}
        self._trips_seen = 0

    def links(self, names: Iterable[str], place: str) -> list[int]:
        index = self.network.link_index
        try:
            return [index[name] for name in names]
        except KeyError as error:
            raise self._no_link(error.args[0], place) from None

    def _no_link(self, name: str, place: str) -> InputError:
        return InputError(
            place, f"the network has no link '{name}'", choose_from(name, self.network.link_ids)
        )

    def add_type(self, name: str, kind: VehicleType, place: str) -> None:
        if kind.vclass not in CLASS_BIT:
            cause = f"'{kind.vclass}' is not a vehicle class"
            raise InputError(place, cause, choose_from(kind.vclass, CLASS_BIT))
        self._draft.type_choices.name(name, self._draft.type_choices.single(len(self._draft.types)), place)
        self._draft.types[name] = kind

    def add_type_distribution(self, name: str, weights: Mapping[str, float], place: str) -> None:
        parts = [(self._type(member, place), weight) for member, weight in weights.items()]
        self._draft.type_choices.name(name, self._draft.type_choices.mixture(parts, place), place)

    def add_route(self, name: str, route: Route, place: str) -> None:
        self._draft.way_choices.name(name, self._way(route, place), place)

    def add_broken_route(self, name: str, unknown_link: str, place: str) -> None:
        """Records a route that leaves the network. It is an error only if a vehicle takes it."""
        self._broken_routes[name] = unknown_link, place

    def add_route_distribution(
        self, name: str, weights: Iterable[tuple[Route | str, float]], place: str
    ) -> None:
        parts = [(self._way(member, place), weight) for member, weight in weights]
        self._draft.way_choices.name(name, self._draft.way_choices.mixture(parts, place), place)

    def add_trip(self, name: str, depart_s: float, plan: TripPlan, place: str) -> None:
        copies = int(self._copies(self._trips_seen))
        self._trips_seen += 1
        if depart_s < self.begin_s:
            self._too_early(name, copies)
        elif copies and (self.end_s is None or depart_s < self.end_s):
            self._add_source(plan, depart_s, _with_copies(name, copies), [depart_s] * copies, place)

    def add_trips(self, trips: Trips) -> None:
        """The same as `add_trip` for each. After an InputError none of them is added."""
        draft, place = self._draft, f"{trips.file}:{trips.lines[0]}"
        has_ways = trips.routes is not None or trips.ends is not None
        numbers = [
            (
                self._type(plan.type, place),
                self._to_find if has_ways else self._way(plan.way, place),
                self._depart_arrive(plan),
            )
            for plan in trips.plans
        ]
        copies = self._copies(self._trips_seen + np.arange(len(trips.names))).astype(int)
        early = trips.depart_s < self.begin_s
        kept = ~early & (copies > 0) & (self.end_s is None or trips.depart_s < self.end_s)
        self._check_room(int(copies[kept].sum()), place)
        self._trips_seen += len(copies)
        self._too_early(trips.names[(early * copies > 0).argmax()], int(copies[early].sum()))

        sources, copies = np.array(numbers, np.int32)[trips.plan[kept]], copies[kept]
        if trips.routes is not None:
            links, counts = trips.routes
            routes = draft.routes.add_many(links[np.repeat(kept, counts)], counts[kept])
            sources[:, 1] = draft.way_choices.singles(routes)
        first = draft.add_sources(sources, trips.file, trips.lines[kept])
        if trips.ends is not None:
            ways = (Waypoints((origin,), (end,)) for origin, end in trips.ends[kept].tolist())
            draft.waypoints.update(enumerate(ways, first))
        names = trips.names[kept].tolist()
        if (copies > 1).any():
            names = [one for pair in zip(names, copies.tolist(), strict=True) for one in _with_copies(*pair)]
        draft.names += names
        draft.depart_s.frombytes(np.repeat(trips.depart_s[kept], copies).tobytes())
        draft.source_of.frombytes(np.repeat(first + np.arange(len(copies), dtype=np.int32), copies).tobytes())

    def add_flow(self, name: str, flow: Flow, plan: TripPlan, place: str) -> None:
        """Its vehicles are called `name.0`, `name.1` and so on."""
        self._add_source(plan, flow.begin_s, *self._departures(name, flow, place), place)

    def add_varied_flow(self, name: str, flow: Flow, plans: Iterable[TripPlan], place: str) -> None:
        """A flow in which each vehicle takes the next of `plans`."""
        for vehicle, depart_s, plan in zip(*self._departures(name, flow, place), plans, strict=False):
            self._add_source(plan, depart_s, [vehicle], [depart_s], place)

    def classes_of(self, type_name: str, place: str) -> int:
        """The vehicle classes of a type, or of a distribution of types, as a bit mask."""
        choice = self._type(type_name, place)
        kinds = list(self._draft.types.values())
        return sum({CLASS_BIT[kinds[kind].vclass] for kind in self._draft.type_choices.options(choice)})

    def _departures(self, name: str, flow: Flow, place: str) -> tuple[list[str], list[float]]:
        times_s = departures(flow, self.end_s, self._scale, stream(self.seed, "flow", name), place)
        early = int(np.searchsorted(times_s, self.begin_s))
        self._too_early(f"{name}.0", early)
        return [f"{name}.{number}" for number in range(early, len(times_s))], times_s[early:].tolist()

    def _too_early(self, name: str, count: int) -> None:
        self.notices.add("vehicles depart before the run begins and are left out", name, count)

    def _copies(self, trips_before: int | Table) -> Any:
        """How many vehicles each trip becomes, rounded so that the running total follows the scale."""
        return ((trips_before + 1) * self._scale + 0.5) // 1 - (trips_before * self._scale + 0.5) // 1

    def _check_room(self, vehicles: int, place: str) -> None:
        if len(self._draft.names) + vehicles > MAX_TRIPS:
            cause = f"the demand has more than {MAX_TRIPS:,} vehicles"
            raise InputError(place, cause, "End the run earlier or scale the demand down.")

    def _add_source(
        self, plan: TripPlan, begin_s: float, names: list[str], times_s: list[float], place: str
    ) -> None:
        self._check_room(len(names), place)
        draft = self._draft
        source = draft.add_source(
            self._type(plan.type, place), self._way(plan.way, place), self._depart_arrive(plan), place
        )
        if isinstance(plan.way, Waypoints):
            draft.waypoints[source] = plan.way
        if plan.stops:
            draft.stops[source] = [stop.later(-begin_s) for stop in plan.stops]
        draft.names += names
        draft.depart_s.fromlist(times_s)
        draft.source_of.fromlist([source] * len(names))

    def _depart_arrive(self, plan: TripPlan) -> int:
        return self._draft.depart_arrives.setdefault(plan.depart_arrive, len(self._draft.depart_arrives))

    def _type(self, name: str, place: str) -> int:
        if name not in self._draft.type_choices.named and name in BUILT_IN_TYPES:
            self.add_type(name, default_type(BUILT_IN_TYPES[name]), place)
        return self._draft.type_choices.find(name, place)

    def _way(self, way: Route | Waypoints | str, place: str) -> int:
        if isinstance(way, str):
            if way in self._broken_routes:
                raise self._no_link(*self._broken_routes[way])
            return self._draft.way_choices.find(way, place)
        if isinstance(way, Waypoints):
            return self._to_find
        if not len(way.links):
            raise InputError(place, "the route is empty", "Give it at least one link.")
        route = self._draft.routes.add(way.links)
        if way.stops:
            self._draft.route_stops[route] = way.stops
        return self._draft.way_choices.single(route)

    def build(self) -> Demand:
        """Call it once, after everything is added."""
        self._draft.types.setdefault(DEFAULT_TYPE, default_type())
        return lay_out(self._draft, self.seed, self.notices, self._ignore_route_errors)


def _with_copies(name: str, count: int) -> list[str]:
    return [name, *(f"{name}.{copy}" for copy in range(1, count))] if count > 1 else [name]
