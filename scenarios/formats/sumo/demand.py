"""Reads vehicle types, routes, vehicles, trips and flows from route files and additional files."""

from collections.abc import Sequence
from pathlib import Path

from scenarios.formats.sumo.bulk_vehicles import BulkVehicles, runs
from scenarios.formats.sumo.files import read_elements, read_files
from scenarios.formats.sumo.network import NOT_MODELLED, SIGNAL_TAGS
from scenarios.formats.sumo.stops import STOPPING_PLACES, Stops
from scenarios.formats.sumo.vehicle_types import read_type
from scenarios.formats.sumo.vehicles import DEPART_ARRIVE_ATTRIBUTES, read_depart_arrive, read_flow, type_of
from scenarios.formats.sumo.zones import Zones
from scenarios.road.demand_builder import DemandBuilder
from scenarios.road.trip_plans import DepartArrive, Route, Stop, TripPlan, Waypoints
from scenarios.text.faults import Faults
from scenarios.text.xml_attributes import bad_value, integer, number, text, time_s
from scenarios.text.xml_columns import Element, Rows, place

_NOT_DEMAND = {
    *NOT_MODELLED, *SIGNAL_TAGS,  # the network's
    "e1Detector", "inductionLoop", "instantInductionLoop", "e2Detector", "laneAreaDetector", "e3Detector",
    "entryExitDetector", "edgeData", "laneData", "routeProbe", "vTypeProbe", "timedEvent",  # outputs
    "poly", "poi", "location", "param", "metadata", "type",
}  # fmt: skip
_PLAIN_ATTRIBUTES = {
    "id", "type", "route", "depart", "color", "line", "from", "to", "via", "fromTaz", "toTaz", "fromJunction",
    "toJunction", "viaJunctions", "begin", "end", "number", "period", "vehsPerHour", "perHour", "probability",
    "departEdge", "arrivalEdge", "personNumber", "containerNumber", *DEPART_ARRIVE_ATTRIBUTES,
}  # fmt: skip
_TRIGGERS = ("triggered", "containerTriggered", "split")
_LONGEST_ROUTE = 100_000


def read_demand(files: Sequence[Path], builder: DemandBuilder) -> None:
    """Additional files come first, then route files, as SUMO loads them."""
    read_files(files, _Reader(builder).read_all, builder.notices)


class _Reader:
    def __init__(self, builder: DemandBuilder) -> None:
        self._builder, self._notices = builder, builder.notices
        self._stops, self._plain = Stops(builder), BulkVehicles(builder)
        self._routes: dict[str, Route] = {}
        self._weights: dict[tuple[str, str], float] = {}  # of each named type and route in a distribution
        self._zones = Zones(builder)
        self._depart_arrives: dict[tuple[str | None, ...], DepartArrive] = {}

    def read_all(self, top_level: Rows, faults: Faults) -> None:
        for run, form in runs(top_level.where(~top_level.are(*_NOT_DEMAND))):
            if not self._plain.add(run, form):
                read_elements(run, self.read, faults)

    def read(self, element: Element, begin_s: float | None = None, end_s: float | None = None) -> None:
        """The times are those of an enclosing <interval>."""
        match element.tag:
            case "vehicle" | "trip" | "flow":
                self._vehicle(element, self._builder.begin_s if begin_s is None else begin_s, end_s)
            case "vType":
                self._type(element)
            case "vTypeDistribution":
                self._type_distribution(element)
            case "route":
                self._top_level_route(element)
            case "routeDistribution":
                self._route_distribution(element, text(element, "id"))
            case "interval":
                begin_s, end_s = time_s(element, "begin"), time_s(element, "end")
                for child in element.children:
                    self.read(child, begin_s, end_s)
            case "taz":
                self._zones.read_zone(element)
            case "person" | "container":
                self._notices.add(f"{element.tag}s are not simulated", element.get("id", ""))
            case "personFlow" | "containerFlow":
                self._notices.add(f"flows of {element.tag[:-4]}s are not simulated", element.get("id", ""))
            case tag if tag in STOPPING_PLACES:
                self._stops.read_place(element)
            case tag if tag not in _NOT_DEMAND:
                self._notices.add(f"<{tag}> elements are ignored", place(element))

    def _type(self, element: Element) -> str:
        name = text(element, "id")
        self._builder.add_type(name, read_type(element, self._notices), place(element))
        self._weights["vType", name] = number(element, "probability", 1.0, least=0)
        return name

    def _type_distribution(self, element: Element) -> None:
        weights = dict(self._listed(element, "vTypes", "vType"))
        for child in element.findall("vType"):
            name = child.get("refId") or self._type(child)
            weights[name] = number(child, "probability", self._weights.get(("vType", name), 1.0), least=0)
        self._builder.add_type_distribution(text(element, "id"), weights, place(element))

    def _route_distribution(self, element: Element, name: str) -> str:
        weights: list[tuple[Route | str, float]] = [*self._listed(element, "routes", "route")]
        for child in element.findall("route"):
            # Routers repeat the ids 0, 1... in every distribution, so only the first of a name can be named.
            is_new = child.get("id") is not None and child.get("id") not in self._routes
            member = child.get("refId") or (self._named_route(child) if is_new else self._route(child))
            weights.append((member, number(child, "probability", 1.0, least=0)))
        self._builder.add_route_distribution(name, weights, place(element))
        return name

    def _listed(self, element: Element, attribute: str, kind: str) -> list[tuple[str, float]]:
        """The members that a distribution names in an attribute, with their weights."""
        names = element.get(attribute, "").split()
        if element.get("probabilities") is None:
            return [(name, self._weights.get((kind, name), 1.0)) for name in names]
        try:
            return list(zip(names, map(float, text(element, "probabilities").split()), strict=True))
        except ValueError:
            raise bad_value(
                element, "probabilities", f"Give one number for each of the {attribute}."
            ) from None

    def _top_level_route(self, element: Element) -> None:
        """It may follow footpaths, which the network leaves out. That is a fault only if it is driven."""
        name, index = text(element, "id"), self._builder.network.link_index
        if unknown := [link for link in text(element, "edges").split() if link not in index]:
            self._builder.add_broken_route(name, unknown[0], place(element))
            self._notices.add("routes leave the road network, and no vehicle takes them", name)
        else:
            self._named_route(element)

    def _named_route(self, element: Element) -> str:
        name = text(element, "id")
        self._routes[name] = route = self._route(element)
        self._builder.add_route(name, route, place(element))
        return name

    def _route(self, element: Element, where: str = "") -> Route:
        links = self._builder.links(text(element, "edges").split(), where or place(element))
        stops = self._stops.within(element) if element.children else []
        if element.get("repeat") is None:
            return Route(links, stops)
        laps, lap_s = integer(element, "repeat") + 1, time_s(element, "cycleTime", 0.0)
        if laps * (len(links) + len(stops)) > _LONGEST_ROUTE:
            raise bad_value(element, "repeat", f"A route may have up to {_LONGEST_ROUTE:,} links and stops.")
        return Route(links * laps, [stop.later(lap * lap_s) for lap in range(laps) for stop in stops])

    def _vehicle(self, element: Element, begin_s: float, end_s: float | None) -> None:
        name, where, is_flow = text(element, "id"), place(element), element.tag == "flow"
        departure = element.get("begin" if is_flow else "depart")
        if departure in _TRIGGERS:
            self._notices.add(
                "vehicles and flows wait for a person, a load or a train, and are left out", name
            )
            return
        if not _PLAIN_ATTRIBUTES.issuperset(element):
            for attribute in element:
                if attribute not in _PLAIN_ATTRIBUTES:
                    self._notices.add(
                        f"vehicles and flows have the attribute {attribute}, which is ignored", name
                    )
        written = tuple(map(element.get, DEPART_ARRIVE_ATTRIBUTES))
        if written not in self._depart_arrives:
            self._depart_arrives[written] = read_depart_arrive(element)
        way, stops = self._way(element, name, where)
        plan = TripPlan(way, type_of(element), stops, self._depart_arrives[written])
        if is_flow:
            self._builder.add_flow(name, read_flow(element, begin_s, end_s), plan, where)
        else:
            depart_s = begin_s if departure in ("begin", "now") else time_s(element, "depart")
            self._builder.add_trip(name, depart_s, plan, where)

    def _way(self, element: Element, name: str, where: str) -> tuple[Route | Waypoints | str, Sequence[Stop]]:
        way: Route | str = element.get("route", "").strip()
        stops: Sequence[Stop] = ()
        has_stops = False
        for child in element.children:
            if child.tag == "route":
                links, stops = self._route(child, where)  # its stops are the vehicle's own
                way = Route(links)
            elif child.tag == "routeDistribution":
                way = self._route_distribution(child, f"of vehicle {name}")
            has_stops |= child.tag == "stop"
        stops = [*stops, *self._stops.within(element)] if has_stops else stops or ()
        if not way:
            return self._zones.waypoints(element, stops), stops
        if element.get("departEdge") or element.get("arrivalEdge"):
            return self._part_of(way, element), stops
        return way, stops

    def _part_of(self, way: Route | str, element: Element) -> Route | str:
        route = self._routes.get(way) if isinstance(way, str) else way
        if route is None or "random" in (element.get("departEdge"), element.get("arrivalEdge")):
            self._notices.add(
                "vehicles and flows drive all of their route, not a random part", text(element, "id")
            )
            return way
        last = integer(element, "arrivalEdge", len(route.links) - 1)
        links = route.links[integer(element, "departEdge", 0) : last + 1]
        return Route(links, [stop for stop in route.stops if stop.link in links])
