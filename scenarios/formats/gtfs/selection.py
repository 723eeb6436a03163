"""Picks the trips of the scenario's routes and date."""

from collections import Counter
from collections.abc import Iterable, Iterator
from typing import NamedTuple

from federation.errors import InputError, choose_from
from scenarios.formats.gtfs.feed import Feed
from scenarios.formats.gtfs.modes import ALIASES, MODES, covers, mode_of
from scenarios.formats.gtfs.schema import RailWithFeed
from scenarios.formats.gtfs.services import Calendar
from scenarios.formats.gtfs.trips import Route, Trip
from scenarios.text.csv_file import Row
from scenarios.text.notices import Notices
from scenarios.text.yaml_file import Document


class Selection(NamedTuple):
    trips: dict[str, Trip]  # by id, and at first without their calls
    known: set[str]  # the ids of all the feed's trips

    def among(self, rows: Iterable[Row], notices: Notices) -> Iterator[tuple[Trip, Row]]:
        """The rows that belong to a selected trip."""
        for row in rows:
            if (name := row["trip_id"]) in self.trips:
                yield self.trips[name], row
            elif name not in self.known:
                notices.add("rows name a trip that trips.txt lacks, and are left out", row.place)


def select_trips(feed: Feed, section: RailWithFeed, document: Document) -> Selection:
    routes = _read_routes(feed)
    wanted = {route.id for route in _select_routes(list(routes.values()), section, document)}
    trips: dict[str, tuple[Trip, str]] = {}
    names = set()
    for row in feed.rows("trips.txt", ["route_id", "service_id", "trip_id"], ["block_id", "shape_id"]):
        name, route = row.text("trip_id"), row.text("route_id")
        names.add(name)
        if route not in routes:
            feed.notices.add("trips name a route that routes.txt lacks, and are left out", row.place)
        elif route in wanted:
            trip = Trip(name, routes[route], row.place, row["block_id"], row["shape_id"])
            known, service = trips.setdefault(name, (trip, row.text("service_id")))
            if (known.route, service) != (trip.route, row["service_id"]):
                raise InputError(row.place, f"there is a trip '{name}' already", "Give each its own id.")
    if not trips:
        raise InputError(str(feed.path), "the selected routes have no trips", "Select other routes.")
    calendar = Calendar(feed, {service for _, service in trips.values()})
    if not section.date or not (running := calendar.services_on(section.date)):
        raise calendar.no_service_error(section.date, str(feed.path))
    for trip, service in trips.values():
        if service in calendar.undated:
            feed.notices.add("trips name a service that has no dates, and are left out", trip.place)
    if not (section.route_types or section.route_ids):
        what = "routes are not on rails, and are left out; rail.route_types selects them"
        others = [route for route in routes.values() if route.id not in wanted]
        feed.notices.add(what, others[0].name if others else "", len(others))
    return Selection({name: trip for name, (trip, service) in trips.items() if service in running}, names)


def _read_routes(feed: Feed) -> dict[str, Route]:
    routes: dict[str, Route] = {}
    for row in feed.rows("routes.txt", ["route_id", "route_type"], ["route_short_name"]):
        name, kind = row.text("route_id"), row.integer("route_type", least=0)
        route = Route(name, row["route_short_name"] or name, kind, mode_of(kind))
        if routes.setdefault(name, route) != route:
            raise InputError(row.place, f"there is a route '{name}' already", "Give each its own id.")
    if not routes:
        raise InputError(str(feed.path), "routes.txt has no rows", "Give a whole GTFS feed.")
    return routes


def _select_routes(routes: list[Route], section: RailWithFeed, document: Document) -> list[Route]:
    names = {name for route in routes for name in (route.id, route.name)}
    for name in section.route_ids:
        if name not in names:
            place = document.place("rail", "route_ids")
            raise InputError(place, f"the feed has no route '{name}'", choose_from(name, names))
    if section.route_ids:
        routes = [
            route for route in routes if route.id in section.route_ids or route.name in section.route_ids
        ]
    place = document.place("rail", "route_types")
    if section.route_types:
        selected = [r for r in routes if any(_is_of_type(r, kind, place) for kind in section.route_types)]
        cause = f"no route is of type {' or '.join(section.route_types)}"
    else:
        selected = [route for route in routes if route.mode.on_rails or section.route_ids]
        place, cause = str(section.gtfs), "the feed has no rail service"
    if not selected:
        counts = Counter((route.mode.name, route.type) for route in routes).most_common()
        found = ", ".join(f"{count} of type {number} ({name})" for (name, number), count in counts)
        remedy = f"Its routes are {found}. Select some, as in --set rail.route_types=[{counts[0][0][0]}]."
        raise InputError(place, cause, remedy)
    return selected


def _is_of_type(route: Route, kind: str, place: str) -> bool:
    if kind.isdecimal() and len(kind) < 10:
        return covers(int(kind), route.type)
    if not (mode := (MODES | ALIASES).get(kind.lower())):
        raise InputError(place, f"there is no route type '{kind}'", choose_from(kind, MODES))
    return mode is route.mode
