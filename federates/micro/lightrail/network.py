"""Builds the infrastructure model of a region from the railway's tables.

Each track that is used gets, for each direction: a trailing point if ways meet there, a segment or a stop, a
signal or a sensor at its end, and a facing point if ways part. One control unit holds the check table.
"""

from dataclasses import dataclass
from enum import Enum, auto
from itertools import pairwise
from math import inf

from federates.micro.lightrail.components import Stop
from federates.micro.lightrail.control import ControlUnit
from federates.micro.lightrail.detectors import FacingPoint, LinesideSignal, Sensor, TrailingPoint
from federates.micro.lightrail.elements import Layout, TrackSegment
from federates.micro.lightrail.journey import Need, Route
from federates.micro.lightrail.legs import Leg, TrackUsage
from scenarios.rail import Railway, Way
from scenarios.tables import Table


class Occupancy(Enum):
    """How many vehicles a track admits."""

    BLOCK = auto()  # one vehicle
    BERTHS = auto()  # one more whenever the hindmost berth is free, at amber
    SIGHT = auto()  # as many as fit
    SWITCHES = auto()  # those whose route leads over it
    EXIT = auto()  # one for each offer from the region that it belongs to


@dataclass
class TrackModels:
    """The models of one track in one direction."""

    body: TrackSegment | Stop
    end: Sensor
    trailing: TrailingPoint | None
    facing: FacingPoint | None

    @property
    def segment(self) -> TrackSegment:
        """The segment at whose end vehicles call."""
        return self.body.front if isinstance(self.body, Stop) else self.body


class Network(Layout):
    def __init__(self, railway: Railway, owned: Table, usage: TrackUsage, unit: ControlUnit) -> None:
        super().__init__("network")
        self._railway, self._owned, self._usage, self.unit = railway, owned, usage, self.add(unit)
        self.rules = {way.track: self._rule(way.track) for way in usage.onward}
        self.built = {way: self._build(way) for way in usage.onward}
        self._routes: dict[tuple[Way, ...], Route] = {}
        for way, onward in usage.onward.items():
            for leg, other in enumerate(onward):
                before, after = self.built[way], self.built[other]
                self.join(
                    before.facing.exits[leg] if before.facing else before.end.exit,
                    after.trailing.entries[usage.feeders[other].index(way)]
                    if after.trailing
                    else after.body.entry,
                )
        for track, rule in self.rules.items():
            if rule is Occupancy.EXIT:
                unit.withhold(self.resource(track))

    def resource(self, track: int) -> str:
        return f"track {self._railway.track_ids[track]}"

    def switches(self, track: int) -> list[int]:
        first, count = self._railway.tracks[["first_switch", "switches"]][track].item()
        return self._railway.track_switches[first : first + count].tolist()

    def _rule(self, number: int) -> Occupancy:
        track = self._railway.tracks[number]
        if not self._owned[number]:
            return Occupancy.EXIT
        if track["switches"]:
            return Occupancy.SWITCHES
        if number in self._usage.begins or number in self._usage.contested:
            return Occupancy.BLOCK
        return (
            Occupancy.SIGHT
            if track["on_sight"]
            else Occupancy.BERTHS
            if track["berths"] > 1
            else Occupancy.BLOCK
        )

    def _has_signal(self, way: Way) -> bool:
        onward, feeders = self._usage.onward[way], self._usage.feeders
        if self.rules[way.track] is Occupancy.SWITCHES or not onward:
            return False
        plain = len(onward) == len(feeders[onward[0]]) == 1 and self.rules[onward[0].track] is Occupancy.SIGHT
        return not plain or way.track in self._usage.contested

    def berth_m(self, number: int) -> float:
        track = self._railway.tracks[number]
        return float((track["platform_m"] or track["length_m"]) / track["berths"])

    def _build(self, way: Way) -> TrackModels:
        name = self._railway.track_ids[way.track] + ("" if way.forward else " (reverse)")
        track = self._railway.tracks[way.track]
        length_m, limit_mps, berths = track[["length_m", "speed_mps", "berths"]].item()
        feeders, onward = len(self._usage.feeders[way]), len(self._usage.onward[way])
        body: TrackSegment | Stop = TrackSegment(name, length_m, limit_mps)
        if self.rules[way.track] is Occupancy.BERTHS:
            berth_m = self.berth_m(way.track)
            body = Stop(name, berths, berth_m, limit_mps, length_m - berths * berth_m)
        end = (LinesideSignal if self._has_signal(way) else Sensor)(f"end of {name}")
        trailing = TrailingPoint(f"point before {name}", feeders) if feeders > 1 else None
        facing = FacingPoint(f"point after {name}", onward) if onward > 1 else None
        self.chain(*(part for part in (trailing, body, end, facing) if part))
        for detector in (trailing, body.sensor if isinstance(body, Stop) else None, end, facing):
            if detector and (
                detector is not end or self.rules[way.track] is not Occupancy.SIGHT or end.orders
            ):
                detector.report_to(self.unit, self)
        if not feeders:
            first = body.rear if isinstance(body, Stop) else body
            first.open_end(first.entry)
        if not onward:
            end.open_end(end.exit)
        return TrackModels(body, end, trailing, facing)

    def standing_on(self, way: Way) -> Route:
        """The route that reserves the track on which a train starts or enters the region."""
        return Route(self.resource(way.track), None, (Need(self.resource(way.track), self.built[way].end),))

    def routes_of(self, leg: Leg) -> list[tuple[int, int, Route]]:
        """For each signal on the leg: the first and last step of its route, and the route."""
        places = [n for n, way in enumerate(leg.ways) if self.rules[way.track] is not Occupancy.SWITCHES]
        return [
            (begin, end, self._route(tuple(leg.ways[begin : end + 1])))
            for begin, end in pairwise(places)
            if isinstance(self.built[leg.ways[begin]].end, LinesideSignal)
        ]

    def _route(self, ways: tuple[Way, ...]) -> Route:
        if ways in self._routes:
            return self._routes[ways]
        needs: dict[str, Sensor | None] = {}  # of two detectors for one resource, the later counts
        settings = []
        for before, way in pairwise(ways):
            facing, built, rule = self.built[before].facing, self.built[way], self.rules[way.track]
            if facing:
                needs[facing.name] = facing
                settings.append((facing, self._usage.onward[before].index(way)))
            if built.trailing:
                needs[built.trailing.name] = built.trailing
            if isinstance(built.body, Stop):
                needs[self.resource(way.track)] = built.body.sensor
            elif rule is not Occupancy.SIGHT:
                needs[self.resource(way.track)] = None if rule is Occupancy.EXIT else built.end
            needs |= {f"switch {self._railway.switch_ids[n]}": built.end for n in self.switches(way.track)}
        first, last, track = self.built[ways[0]], self.built[ways[-1]], self._railway.tracks[ways[-1].track]
        route = self._routes[ways] = Route(
            f"{first.body} to {last.body}",
            first.end,
            tuple(Need(*need) for need in needs.items()),
            tuple(settings),
            follow_on=bool(needs) and self.rules[ways[-1].track] is Occupancy.SIGHT,
            shares=(Need(last.segment.name, last.end),) if isinstance(last.body, Stop) else (),
            amber_mps=float(track["amber_mps"]) or inf,
            length_m=float(sum(self._railway.tracks["length_m"][way.track] for way in ways[1:])),
        )
        return route
