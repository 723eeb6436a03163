"""Collects tracks, train types and trips from any source, and makes a Railway of them."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np

from federation.errors import InputError, choose_from
from scenarios.rail import railway as tables
from scenarios.rail.infrastructure import Infrastructure
from scenarios.rail.railway import Railway
from scenarios.rail.routes import Route, Routes, Visit
from scenarios.rail.running import Dynamics
from scenarios.rail.schema import RailKeys, TrainTypeSection
from scenarios.tables import Array, Row, typed
from scenarios.text.notices import Notices

MAX_CALLS = 2_000_000
_ROUNDING_S = 1.0


class Call(NamedTuple):
    """Times that are left out are those of the fastest run."""

    tracks: Sequence[str]  # the planned one, then its alternatives
    arrival_s: float | None = None
    departure_s: float | None = None
    dwell_s: float | None = None
    stops: bool = True
    cruise_mps: float = np.inf
    on_time_s: float = 0.0


@dataclass
class _Trip:
    name: str
    type: str
    line: str
    route: int
    calls: list[tuple[Any, ...]]  # the fields of each railway.Call
    tracks: tuple[int, int]  # the first and the last
    follows: str | None
    delay_s: float
    place: str


class RailwayBuilder:
    """Fill `infrastructure` and `types` first, and then add the trips."""

    def __init__(self, notices: Notices) -> None:
        self.infrastructure = Infrastructure()
        self.types: dict[str, TrainTypeSection] = {}
        self.blocks: dict[str, list[int]] = {}
        """For each track as the user names it, the blocks in `infrastructure` that it was cut into."""
        self.notices = notices
        self._routes = Routes(self.infrastructure, notices)
        self._trips: dict[str, _Trip] = {}
        self._stations: dict[str, int] = {}
        self._crossings: list[tuple[str, tuple[float, float, int]]] = []

    def add_crossing(self, link: str, track: int, at_m: float, warning_s: float) -> None:
        self._crossings.append((link, (at_m, warning_s, track)))

    def add_trip(
        self,
        name: str,
        train_type: str,
        line: str,
        calls: Sequence[Call],
        place: str,
        follows: str | None = None,
        delay_s: float = 0.0,
    ) -> None:
        """If the trip that it `follows` ends on its first track, the train stays there meanwhile."""
        if name in self._trips:
            raise InputError(place, f"there is a train '{name}' already", "Give each trip its own id.")
        if train_type not in self.types:
            raise InputError(
                place, f"there is no train type '{train_type}'", choose_from(train_type, self.types)
            )
        if len(calls) < 2 or (calls[0].departure_s is None and calls[0].arrival_s is None):
            raise InputError(
                place, f"train '{name}' has no run", "Give two calls or more, and a first departure."
            )
        kind = self.types[train_type]
        visits = tuple(
            self._visit(call, kind, n in (0, len(calls) - 1), place) for n, call in enumerate(calls)
        )
        route = self._routes.route(
            visits, Dynamics(kind.length, kind.speed, kind.acceleration, kind.braking), place
        )
        rows = self._timed(name, calls, visits, route, place)
        ends = visits[0].tracks[0], visits[-1].tracks[0]
        self._trips[name] = _Trip(name, train_type, line, route.number, rows, ends, follows, delay_s, place)

    def _visit(self, call: Call, kind: TrainTypeSection, at_end: bool, place: str) -> Visit:
        index, tracks, stops = self.infrastructure.index, [], call.stops or at_end
        for name in dict.fromkeys(call.tracks):
            if name not in index:
                raise InputError(place, f"there is no track '{name}'", choose_from(name, index))
            track = self.infrastructure.tracks[index[name]]
            if track.switches:
                raise InputError(place, f"'{name}' is a route over switches", "Call at a track.")
            if not (stops and 0 < track.platform_m < kind.length):
                tracks.append(index[name])
            elif tracks:
                self.notices.add("alternative platforms are too short for a train, and are not used", name)
            else:
                cause = (
                    f"the train has {kind.length:g} m, the platform of track '{name}' {track.platform_m:g} m"
                )
                raise InputError(place, cause, "Plan another track, or lengthen the platform.")
        dwell_s = kind.dwell if call.dwell_s is None else call.dwell_s
        if call.dwell_s is None and call.arrival_s is not None and call.departure_s is not None:
            dwell_s = min(dwell_s, max(call.departure_s - call.arrival_s, 0.0))
        return Visit(tuple(tracks), stops, dwell_s if stops else 0.0)

    def _timed(
        self, name: str, calls: Sequence[Call], visits: Sequence[Visit], route: Route, place: str
    ) -> list[tuple[Any, ...]]:
        rows: list[tuple[Any, ...]] = []
        given_s = 0.0
        for n, (call, visit) in enumerate(zip(calls, visits, strict=True)):
            track = self.infrastructure.tracks[visit.tracks[0]]
            station = track.station or track.name
            given = [time_s for time_s in (call.arrival_s, call.departure_s) if time_s is not None]
            if [given_s, *given] != sorted([given_s, *given]):
                remedy = "Put its calls in order. After midnight, count on: 24:10."
                raise InputError(place, f"the times of train '{name}' run backwards at '{station}'", remedy)
            given_s = max([given_s, *given])
            if n == 0:
                arrival_s = departure_s = given_s
            else:
                earliest_s = rows[-1][1] + route.running_s[n] - route.running_s[n - 1]
                arrival_s = given[0] if given else earliest_s
                if call.arrival_s is None and visit.stops and n < len(calls) - 1:
                    arrival_s = min(arrival_s, earliest_s)
                departure_s = arrival_s + visit.dwell_s if call.departure_s is None else call.departure_s
                if earliest_s > arrival_s + _ROUNDING_S:
                    example = f"'{name}' is {earliest_s - arrival_s:.0f} s short at '{station}'"
                    self.notices.add("timetable entries allow less than the fastest running time", example)
            number = self._stations.setdefault(station, len(self._stations))
            times = arrival_s, departure_s, visit.dwell_s, call.cruise_mps, call.on_time_s
            rows.append((*times, number, route.call_steps[n], *route.call_detours[n], visit.stops))
        return rows

    def build(self, rules: RailKeys) -> Railway:
        trips, warm_up_s = sorted(self._trips.values(), key=lambda trip: trip.calls[0][1]), rules.warm_up
        if rules.warm_up_repeat and trips:
            warm_up_s = max(warm_up_s, trips[0].calls[0][1])
            trips = _repeated_before(trips, rules.warm_up_repeat) + trips
        lines = _numbered(trip.line for trip in trips)
        switches = _numbered(switch for track in self.infrastructure.tracks for switch in track.switches)
        tracks = self._tracks()
        rows = self._trip_rows(trips, lines)
        calls = _table([call for trip in trips for call in trip.calls], tables.Call)
        # A train that stays must arrive where its next trip begins.
        calls["detours"][(rows["first_call"] + rows["calls"] - 1)[rows["stays"]]] = 0
        onward = self.infrastructure.onward
        joins = [(a.track, b.track, a.forward, b.forward) for a in sorted(onward) for b in onward[a]]
        return Railway(
            track_ids=list(self.infrastructure.index),
            tracks=tracks,
            track_switches=typed(
                np.array([switches[s] for t in self.infrastructure.tracks for s in t.switches], "i4")
            ),
            switch_ids=list(switches),
            station_ids=list(self._stations),
            joins=_table(joins, tables.Join),
            type_ids=list(self.types),
            types=_table([_type_row(kind, rules.delays) for kind in self.types.values()], tables.TrainType),
            line_ids=list(lines),
            routes=_table(self._routes.routes, tables.Route),
            steps=_table(self._routes.steps, tables.Step),
            detours=_table(self._routes.detours, tables.Detour),
            trip_ids=[trip.name for trip in trips],
            trips=rows,
            calls=calls,
            crossings=_table([row for _, row in self._crossings], tables.Crossing),
            crossing_links=[link for link, _ in self._crossings],
            rules=_table([(rules.approach, warm_up_s, rules.punctual)], tables.Rules),
        )

    def _tracks(self) -> Array[tables.Track]:
        rows, first_switch = [], 0
        for one in self.infrastructure.tracks:
            station = self._stations.setdefault(one.station, len(self._stations)) if one.station else -1
            shape = one.length_m, one.speed_mps, one.platform_m, one.amber_mps, *one.start, *one.end
            rows.append(
                (*shape, station, first_switch, len(one.switches), one.berths, one.on_sight, one.two_way)
            )
            first_switch += len(one.switches)
        return _table(rows, tables.Track)

    def _trip_rows(self, trips: list[_Trip], lines: dict[str, int]) -> Array[tables.Trip]:
        numbers, types = _numbered(trip.name for trip in trips), _numbered(self.types)
        rows, first_call = tables.Trip.zeros(len(trips)), 0
        for n, trip in enumerate(trips):
            kind, line = types[trip.type], lines[trip.line]
            rows[n] = trip.delay_s, kind, line, trip.route, first_call, len(trip.calls), -1, -1, False
            first_call += len(trip.calls)
            if trip.follows is None:
                continue
            if trip.follows not in numbers:
                raise InputError(
                    trip.place, f"there is no train '{trip.follows}'", choose_from(trip.follows, numbers)
                )
            before = numbers[trip.follows]
            if before >= n or rows["next"][before] >= 0:
                cause = f"'{trip.follows}' " + (
                    "does not run earlier" if before >= n else "is followed twice"
                )
                raise InputError(trip.place, cause, "Name the trip that the same train runs just before.")
            rows["previous"][n], rows["next"][before] = before, n
            rows["stays"][before] = trips[before].tracks[1] == trip.tracks[0]
        return rows


def _repeated_before(trips: list[_Trip], period_s: float) -> list[_Trip]:
    """Copies of the trips, one period earlier. Only copies that depart before the first original are kept."""
    return [
        replace(
            trip,
            name=f"{trip.name} (warm-up)",
            follows=trip.follows and f"{trip.follows} (warm-up)",
            calls=[
                (arrival_s - period_s, departure_s - period_s, *rest)
                for arrival_s, departure_s, *rest in trip.calls
            ],
        )
        for trip in trips
        if trip.calls[0][1] - period_s < trips[0].calls[0][1]
    ]


def _table(rows: Sequence[Any], record: type[Row]) -> Array[Row]:
    """A record array whose padding bytes are zero, so that equal railways have equal bytes."""
    table = record.zeros(len(rows))
    table[:] = rows
    return table


def _numbered(names: Iterable[str]) -> dict[str, int]:
    return {name: number for number, name in enumerate(dict.fromkeys(names))}


def _type_row(kind: TrainTypeSection, delays: bool) -> tuple[float, ...]:
    dynamics = kind.length, kind.speed, kind.acceleration, kind.braking
    return *dynamics, kind.weight, kind.delay_probability * delays, kind.delay_mean, kind.turn
