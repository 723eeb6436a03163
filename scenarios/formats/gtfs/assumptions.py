"""What GTFS does not say: the defaults for trains, sections and stations, with the scenario's changes."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from itertools import pairwise
from typing import Any

from federation.errors import InputError, choose_from
from scenarios.formats.gtfs.geometry import Course, Hop, hop_of
from scenarios.formats.gtfs.modes import Mode
from scenarios.formats.gtfs.schema import AssumeSection, RailWithFeed
from scenarios.formats.gtfs.trips import Route, Station, Trip
from scenarios.rail.schema import TrainTypeSection
from scenarios.text.notices import Notices
from scenarios.text.schema_fields import Section
from scenarios.text.yaml_file import Document

DELAY_PROBABILITY, DELAY_MEAN_S = 0.25, 180.0
_LONG_RUN_S = 300.0
"""Over this time, the rounding of a timetable says little about speed."""
_PEAK_OVER_MEAN, _FASTEST_MPS = 1.3, 100.0
_PLATFORM_MARGIN_M = 10.0


def _given(section: Section) -> dict[str, Any]:
    return {key: getattr(section, key) for key in section.model_fields_set}


class Assumptions:
    def __init__(
        self, section: RailWithFeed, document: Document, runs: Sequence[Trip], courses: Mapping[Hop, Course]
    ) -> None:
        self.general, self._section, self._document = section.assume, section, document
        self._names: dict[str, set[Station]] = defaultdict(set)
        for stop in {call.stop for run in runs for call in run.calls}:
            plain = stop.station.name.removesuffix(f" ({stop.station.id})")
            for name in (stop.id, stop.station.id, stop.station.name, plain):
                self._names[name].add(stop.station)
        self.types: dict[str, TrainTypeSection] = {}
        self._platforms_m: dict[Mode, float] = defaultdict(float)
        self._add_types(runs, courses)
        self._stations = {
            station: self.general.model_copy(update=_given(given))
            for name, given in section.stations.items()
            for station in self._named(name, "stations", name)
        }
        self._hops: dict[Hop, AssumeSection] = {}
        for number, given in enumerate(section.sections):
            for hop in self._between(number, runs):
                self._hops[hop] = self.on(hop).model_copy(update=_given(given))

    def on(self, hop: Hop) -> AssumeSection:
        return self._hops.get(hop, self.general)

    def at(self, station: Station) -> AssumeSection:
        return self._stations.get(station, self.general)

    def type_name(self, route: Route) -> str:
        return next((name for name in (route.id, route.name) if name in self._section.types), route.mode.name)

    def train(self, trip: Trip) -> TrainTypeSection:
        return self.types[self.type_name(trip.route)]

    def platform_m(self, mode: Mode) -> float:
        return self._platforms_m[mode]

    def warn_of_unused_types(self, notices: Notices) -> None:
        used = {*self.types, *(mode.name for mode in self._platforms_m)}
        for name in self._section.types:
            if name not in used and not (self._section.trains or self._section.timetable):
                notices.add("train types are named after no mode or route that runs, and are not used", name)

    def _add_types(self, runs: Sequence[Trip], courses: Mapping[Hop, Course]) -> None:
        """A type is as fast as its mode, or as its long runs show it to be."""
        means_mps: dict[Route, float] = {run.route: 0.0 for run in runs}
        for run in runs:
            for one, other in pairwise(run.calls):
                if (time_s := other.arrival_s - one.departure_s) >= _LONG_RUN_S:
                    mean_mps = courses[hop_of(run, one, other)].length_m / time_s
                    means_mps[run.route] = max(means_mps[run.route], mean_mps)
        for route in sorted(means_mps, key=means_mps.__getitem__):
            kind = self.types[self.type_name(route)] = self._type(route, means_mps[route])
            self._platforms_m[route.mode] = max(
                self._platforms_m[route.mode], kind.length + _PLATFORM_MARGIN_M
            )

    def _type(self, route: Route, mean_mps: float) -> TrainTypeSection:
        mode, section = route.mode, self._section
        kind = TrainTypeSection(
            length=mode.length_m,
            speed=min(max(mode.speed_kmh / 3.6, _PEAK_OVER_MEAN * mean_mps), _FASTEST_MPS),
            acceleration=mode.acceleration_mps2,
            braking=mode.acceleration_mps2,
            dwell=mode.dwell_s,
            delay_probability=DELAY_PROBABILITY if "delays" in section.model_fields_set else 0.0,
            delay_mean=DELAY_MEAN_S,
        )
        for name in (mode.name, self.type_name(route)):
            if name in section.types:
                kind = kind.model_copy(update=_given(section.types[name]))
        return kind

    def _named(self, name: str, *keys: str | int) -> set[Station]:
        if name not in self._names:
            cause = f"no trip of the day calls at '{name}'"
            raise InputError(self._document.place("rail", *keys), cause, choose_from(name, self._names))
        return self._names[name]

    def _between(self, number: int, runs: Sequence[Trip]) -> set[Hop]:
        """The hops, in both directions, of every trip from one end of a section to the other."""
        given = self._section.sections[number]
        starts, ends = (self._named(name, "sections", number) for name in (given.start, given.end))
        hops: set[Hop] = set()
        for run in runs:
            marks = [
                (n, c.stop.station in ends)
                for n, c in enumerate(run.calls)
                if c.stop.station in starts | ends
            ]
            for (first, first_is_end), (last, last_is_end) in pairwise(marks):
                if first_is_end != last_is_end:
                    hops.update(hop_of(run, *pair) for pair in pairwise(run.calls[first : last + 1]))
        if not hops:
            cause = f"no trip runs between '{given.start}' and '{given.end}'"
            raise InputError(
                self._document.place("rail", "sections", number), cause, "Name two stops of one line."
            )
        return hops | {hop.reverse() for hop in hops}
