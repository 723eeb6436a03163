"""Turns a trip into the journey of a vehicle through one region."""

from bisect import bisect_left, bisect_right
from collections.abc import Iterator
from dataclasses import dataclass, field
from enum import Enum, auto
from functools import cache
from math import inf
from typing import NamedTuple

import numpy as np

from federates.micro.lightrail.control import RouteRequest
from federates.micro.lightrail.deadlock import Move
from federates.micro.lightrail.journey import Halt, Journey, Limit, Route, VehicleType
from federates.micro.lightrail.kinematics import NEAR_M
from federates.micro.lightrail.legs import Leg, TrackUsage
from federates.micro.lightrail.network import Network, Occupancy
from scenarios.rail import Railway, Way


class CueKind(Enum):
    HANDED_ON = auto()
    ENTRY_CLEAR = auto()
    CLOSE = auto()
    OPEN = auto()


class Cue(NamedTuple):
    """A position on a journey at which the federate has to act, such as to close a level crossing."""

    kind: CueKind
    number: int = 0  # of the level crossing


@dataclass(eq=False)
class Run:
    """One trip's passage through the region: its leg, its journey, and its state at the borders."""

    trip: int
    leg: Leg
    journey: Journey
    halts: list[int]  # for each halt, its row among the railway's calls
    entry_delay_s: float = 0.0
    departed_s: float = np.nan  # given for a train that is handed in
    appeared_s: float = np.nan
    pending: list[Cue] = field(default_factory=list)  # the cues that it has not come to


class _Passage(NamedTuple):
    """What all trains of one type have in common on one leg."""

    routes: list[Route]
    cues: list[tuple[float, Cue]]
    moves: list[tuple[int, int, int, bool]]  # the step that each begins at, needs, covers, and if contested


class Planner:
    def __init__(
        self, railway: Railway, usage: TrackUsage, network: Network, min_gap_m: float, restart_m: float
    ) -> None:
        self._railway, self._usage, self._network = railway, usage, network
        self._passage = cache(self._make_passage)
        self.unwarned: set[int] = set()
        """Level crossings that some train reaches too soon after it begins or comes in."""
        on_sight = any(rule in (Occupancy.SIGHT, Occupancy.BERTHS) for rule in network.rules.values())
        habits = float(railway.rules["approach_s"][0]), min_gap_m, restart_m
        longest_m = float(railway.types["length_m"].max()) if on_sight else 0.0
        columns = ["length_m", "speed_mps", "acceleration_mps2", "braking_mps2", "weight"]
        self._types = [VehicleType(*row, *habits, longest_m) for row in railway.types[columns].tolist()]  # type: ignore[call-arg]
        self.runs: dict[Journey, Run] = {}

    def run(self, trip: int, step: int = 0, train: str = "") -> Run:
        railway, row = self._railway, self._railway.trips[trip]
        leg, kind = self._usage.legs[int(row["route"]), step], self._types[row["type"]]
        passage, halts, numbers = self._passage(leg, kind), [], []
        calls = railway.calls_of(trip)[["step", "stops", "dwell_s", "departure_s"]].tolist()
        for number, (at, stops, dwell_s, departure_s) in enumerate(calls):
            if number and stops and 0 <= at - step < len(leg.ways) - leg.leaves:
                if number == len(calls) - 1:
                    dwell_s, departure_s = 0.0 if row["stays"] else dwell_s, -inf
                halts.append(self._halt(leg, at - step, kind, dwell_s, departure_s))
                numbers.append(int(row["first_call"]) + number)
        stops = [row["first_call"]] * (not step) + numbers
        starts = railway.calls[["departure_s", "on_time_s", "cruise_mps"]][stops].tolist()
        journey = Journey(
            railway.trip_ids[trip],
            kind,
            passage.routes,
            halts,
            ends_at_halt=not leg.leaves,
            leaves_m=leg.ends_m[-2] + kind.length_m if leg.leaves else inf,
            limits=list(self._limits_behind(trip, step, kind)),
            cues=passage.cues,
            cruises=[(-inf, inf)] * bool(step)
            + [(time_s + late_s, speed_mps) for time_s, late_s, speed_mps in starts],
            train=train or f"{trip}/{step}",
        )
        run = self.runs[journey] = Run(trip, leg, journey, numbers, pending=[cue for _, cue in passage.cues])
        return run

    def _halt(self, leg: Leg, step: int, kind: VehicleType, dwell_s: float, departure_s: float) -> Halt:
        way, network, berths_m = leg.ways[step], self._network, kind.min_gap_m
        if network.rules[way.track] is not Occupancy.BLOCK:
            behind = int(self._railway.tracks["berths"][way.track]) - 1
            berths_m = max(berths_m, behind * (network.berth_m(way.track) + kind.min_gap_m))
        return Halt(network.built[way].segment, dwell_s, departure_s, berths_m, leg.ends_m[step] - 0.01)

    def _limits_behind(self, trip: int, step: int, kind: VehicleType) -> Iterator[Limit]:
        for track, end_m in self._railway.steps_of(trip)[["track", "end_m"]][:step].tolist():
            yield Limit(-inf, end_m + kind.length_m, float(self._railway.tracks["speed_mps"][track]))

    def first_way(self, trip: int) -> Way:
        return self._usage.legs[int(self._railway.trips["route"][trip]), 0].ways[0]

    def begin_m(self, leg: Leg) -> float:
        """Where the front is when the train appears."""
        length_m = float(self._railway.tracks["length_m"][leg.ways[0].track])
        return leg.ends_m[0] - length_m if leg.first else leg.ends_m[0]

    def _make_passage(self, leg: Leg, kind: VehicleType) -> _Passage:
        routes = self._network.routes_of(leg)
        cues = list(self._crossing_cues(leg, kind))
        if leg.first:
            cues.append((leg.ends_m[0] + kind.length_m, Cue(CueKind.ENTRY_CLEAR)))
        if leg.leaves:
            cues.append((leg.ends_m[-2], Cue(CueKind.HANDED_ON)))
        moves = []
        for begin, end in [(-1, 0), *(route[:2] for route in routes)] if self._usage.contested else ():
            rear = bisect_right(leg.ends_m, leg.ends_m[end] - kind.length_m + NEAR_M)
            covers = self._bits(leg, end if end == len(leg.ways) - 1 else min(rear, end), end)
            contested = leg.ways[end].track in self._usage.contested
            passes = any(way.track in self._usage.contested for way in leg.ways[begin + 1 : end + 1])
            moves.append((begin, self._bits(leg, begin + 1, end) * passes, covers * contested, contested))
        return _Passage([route for *_, route in routes], sorted(cues, key=lambda cue: cue[0]), moves)

    def _bits(self, leg: Leg, first: int, last: int) -> int:
        bits, tracks = 0, len(self._railway.tracks)
        for track, _ in leg.ways[first : last + 1]:
            for bit in (track, *(tracks + switch for switch in self._network.switches(track))):
                bits |= 1 << bit
        return bits

    def _crossing_cues(self, leg: Leg, kind: VehicleType) -> Iterator[tuple[float, Cue]]:
        """A level crossing closes when the train, at the highest speed allowed, is its warning time away."""
        tracks, begin_m = self._railway.tracks, self.begin_m(leg)
        for step, (track, forward) in enumerate(leg.ways[: len(leg.ways) - leg.leaves]):
            for number in np.flatnonzero(self._railway.crossings["track"] == track).tolist():
                along_m, warning_s = self._railway.crossings[["at_m", "warning_s"]][number].item()
                at_m = leg.ends_m[step] - (float(tracks["length_m"][track]) - along_m if forward else along_m)
                first = bisect_left(leg.ends_m, at_m - warning_s * kind.speed_mps, hi=step)
                near = leg.ways[first : step + 1]
                top_mps = min(kind.speed_mps, float(max(tracks["speed_mps"][way.track] for way in near)))
                if at_m + kind.length_m > begin_m:
                    yield at_m - warning_s * top_mps, Cue(CueKind.CLOSE, number)
                    yield at_m + kind.length_m, Cue(CueKind.OPEN, number)
                    if at_m - warning_s * top_mps < begin_m:
                        self.unwarned.add(number)

    def moves(self, ask: RouteRequest) -> list[Move]:
        """A train's moves for the deadlock guard, from the requested route through its follow-on trips."""
        run, moves, trips = self.runs[ask.journey], list[Move](), self._railway.trips
        trip, leg, first = run.trip, run.leg, ask.number + 1
        while True:
            passage = self._passage(leg, self._types[trips["type"][trip]])
            if not moves and not passage.moves[first][1]:
                return []
            calls = self._railway.calls_of(trip)
            steps, due_s = calls["step"].tolist(), calls["departure_s"].tolist()
            for begin, needs, covers, contested in passage.moves[first:]:
                moves.append(Move(needs, covers, due_s[max(bisect_right(steps, leg.first + begin) - 1, 0)]))
                if not contested:
                    return moves
            if not trips["stays"][trip]:
                return [*moves[:-1], moves[-1]._replace(covers=0)]
            trip, first = int(trips["next"][trip]), 1
            leg = self._usage.legs[int(trips["route"][trip]), 0]
