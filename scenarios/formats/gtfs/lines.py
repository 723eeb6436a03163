"""The tracks between stations: how many the timetable needs, how fast they are, and how long their blocks."""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from itertools import pairwise
from math import ceil, inf, sqrt

from scenarios.formats.gtfs.assumptions import Assumptions
from scenarios.formats.gtfs.geometry import Course, Hop, hop_of
from scenarios.formats.gtfs.trips import StopTime, Trip, clock
from scenarios.rail.schema import TrainTypeSection
from scenarios.text.notices import Notices

TOLERATED_S = 60.0
"""A train gets a further track only if it would otherwise lose more than this."""
_MOST_TRACKS = 4  # in each direction
_MOST_BLOCKS = 200
_MOST_RESERVE_S = 20.0
_ON_TIME_S = 10.0
_SLOWEST_MPS = 2.0
_SHORTEST_M = 10.0
_SHORTEST_BLOCK_M = 50.0
_BLOCKS_APART = 3  # the one that a train is in, one to brake in, and one to spare
_DWELL_STEP_S = 5.0  # trips with equal dwells share their route


@dataclass(eq=False)
class Line:
    """One track of a hop. Its length runs from stop to stop, so it includes the platform at its end."""

    hop: Hop
    number: int
    course: Course
    length_m: float
    speed_mps: float = 0.0
    spacing_m: float = inf  # the least between two trains, by the timetable
    last_s: tuple[float, float] = (-inf, -inf)  # the latest departure and arrival so far

    def gap_s(self, times_s: tuple[float, float]) -> float:
        """The headway behind the trains added so far: the lesser of that at departure and at arrival."""
        return min(times_s[0] - self.last_s[0], times_s[1] - self.last_s[1])

    def add(self, times_s: tuple[float, float]) -> None:
        if self.last_s[0] > -inf:
            slower_s = max(times_s[1] - times_s[0], self.last_s[1] - self.last_s[0], 1.0)
            self.spacing_m = min(self.spacing_m, self.length_m * self.gap_s(times_s) / slower_s)
        self.last_s = times_s[0], max(times_s[1], self.last_s[1])

    def blocks(self, assumed: Assumptions) -> int:
        given, platform_m = assumed.on(self.hop), assumed.platform_m(self.hop.mode)
        if given.tracks == 1 and not given.block:
            return 1
        needed_m = max(self.spacing_m / _BLOCKS_APART, platform_m, _SHORTEST_BLOCK_M)
        block_m = given.block or min(self.hop.mode.block_m, needed_m)
        return min(ceil((self.length_m - platform_m) / block_m), _MOST_BLOCKS)


Lines = dict[StopTime, Line]
"""For each call but a trip's first, the line that leads to it."""


def running_s(length_m: float, speed_mps: float, train: TrainTypeSection) -> float:
    """From rest to rest: t = L / v + k v, with k = 1 / 2a + 1 / 2b. The speed cannot pass sqrt(L / k)."""
    k = _inertia(train)
    peak_mps = min(speed_mps, train.speed, sqrt(length_m / k))
    return length_m / peak_mps + k * peak_mps


def speed_for(length_m: float, time_s: float, train: TrainTypeSection) -> float:
    """The lowest cruising speed that covers the length in this time, or else the highest attainable."""
    k = _inertia(train)
    time_s = max(time_s, running_s(length_m, inf, train))
    return (time_s - sqrt(max(time_s**2 - 4 * k * length_m, 0.0))) / (2 * k)


def _inertia(train: TrainTypeSection) -> float:
    return 1 / (2 * train.acceleration) + 1 / (2 * train.braking)


def stop_to_stop(trip: Trip) -> Iterator[tuple[StopTime, list[StopTime]]]:
    """Each stop, with the calls after it up to the next stop."""
    stops = [n for n, call in enumerate(trip.calls) if call.stops]
    return ((trip.calls[first], trip.calls[first + 1 : last + 1]) for first, last in pairwise(stops))


def plan_lines(
    runs: Sequence[Trip], courses: Mapping[Hop, Course], assumed: Assumptions, notices: Notices
) -> Lines:
    legs: dict[Hop, list[tuple[Trip, StopTime, StopTime]]] = defaultdict(list)
    for run in runs:
        for one, other in pairwise(run.calls):
            legs[hop_of(run, one, other)].append((run, one, other))
    lines: Lines = {}
    for hop, own in legs.items():
        tracks = assumed.on(hop).tracks
        both = [courses[way].length_m for way in (hop, hop.reverse()) if way in courses]
        length_m = max(*both[: 2 if tracks == 1 else 1], assumed.platform_m(hop.mode) + _SHORTEST_M)
        parallel = [Line(hop, 1, courses[hop], length_m)]
        for run, one, other in sorted(own, key=lambda leg: (leg[1].departure_s, leg[2].arrival_s)):
            times_s = one.departure_s, other.arrival_s
            line = lines[other] = _line_for(parallel, times_s, ceil(tracks / 2) if tracks else _MOST_TRACKS)
            if line.gap_s(times_s) < hop.mode.headway_s / 2:
                example = f"'{run.name}' from '{hop.start.name}' at {clock(one.departure_s)}"
                notices.add(
                    "timetable entries follow another train more closely than one track allows", example
                )
            line.add(times_s)
        if len(parallel) > 1 and not tracks:
            example = f"{hop.start.name} to {hop.end.name}"
            notices.add("sections get further tracks, since trains run side by side or overtake", example)
    for run in runs:
        _fit_speeds(run, lines, assumed)
    return lines


def _line_for(parallel: list[Line], times_s: tuple[float, float], most: int) -> Line:
    first = parallel[0]
    for loss_s in (0.0, TOLERATED_S):
        for line in parallel:
            if line.gap_s(times_s) + loss_s >= first.hop.mode.headway_s:
                return line
    if len(parallel) < most:
        parallel.append(Line(first.hop, len(parallel) + 1, first.course, first.length_m))
    return max(parallel, key=lambda line: line.gap_s(times_s))


def _fit_speeds(run: Trip, lines: Lines, assumed: Assumptions) -> None:
    """Sets the dwell times and speeds that keep the trip on time, and raises the lines' limits to match.

    Time that it must lose between two stops, as when times are rounded to minutes, is made up afterwards.
    """
    train, late_s = assumed.train(run), 0.0
    for start, calls in stop_to_stop(run):
        end, way = calls[-1], [lines[call] for call in calls]
        length_m, limits = sum(line.length_m for line in way), [assumed.on(line.hop).speed for line in way]
        fastest_s = running_s(length_m, min(limit or inf for limit in limits), train)
        allowed_s = end.arrival_s - start.departure_s - late_s
        aim_s = allowed_s - min(allowed_s * assumed.general.reserve, _MOST_RESERVE_S)
        stated_s, given_s = end.departure_s - end.arrival_s, assumed.at(end.stop.station).dwell
        end.dwell_s = train.dwell if given_s is None else given_s
        if end is not run.calls[-1]:
            if given_s is None:
                # Without a stated dwell, the feed counts it in the running time.
                spare_s = max(aim_s - fastest_s, 0.0) // _DWELL_STEP_S * _DWELL_STEP_S
                end.dwell_s = min(end.dwell_s, stated_s or spare_s)
            aim_s -= max(end.dwell_s - stated_s, 0.0)
        start.on_time_s = late_s + _ON_TIME_S
        late_s = max(fastest_s - allowed_s + end.dwell_s - stated_s, 0.0)
        start.cruise_mps = max(speed_for(length_m, aim_s, train), _SLOWEST_MPS)
        for line, limit in zip(way, limits, strict=True):
            line.speed_mps = limit or max(line.speed_mps, start.cruise_mps)
        _time_passes(start, calls, lines, train)


def _time_passes(start: StopTime, calls: list[StopTime], lines: Lines, train: TrainTypeSection) -> None:
    """Sets the passing time at each station without a stop to when the cruising train reaches it."""
    length_m = 0.0
    for call in calls[:-1]:
        length_m += lines[call].length_m
        peak_mps = min(start.cruise_mps, sqrt(2 * train.acceleration * length_m))
        time_s = start.departure_s + length_m / peak_mps + peak_mps / (2 * train.acceleration)
        call.arrival_s = call.departure_s = min(time_s, calls[-1].arrival_s)
