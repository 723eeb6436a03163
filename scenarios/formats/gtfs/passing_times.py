"""Gives each trip a time at every station on its way, also at those that it runs through."""

from bisect import bisect_left, insort
from collections import defaultdict
from collections.abc import Mapping, Sequence
from heapq import heappop, heappush
from itertools import accumulate, count, pairwise
from math import isnan

from scenarios.formats.gtfs.geometry import Course, Hop, hop_of
from scenarios.formats.gtfs.modes import Mode
from scenarios.formats.gtfs.trips import Station, Stop, StopTime, Trip

_LONGER_THAN_SHAPE, _LONGER_THAN_STRAIGHT = 1.03, 1.2
"""How much longer a way through other stations may be, and still count as the same line."""

_Leg = tuple[Trip, StopTime, StopTime]


def interpolate_times(runs: Sequence[Trip], courses: Mapping[Hop, Course]) -> None:
    """Fills in the times that the feed leaves out, in proportion to distance."""
    for run in runs:
        timed = [n for n, call in enumerate(run.calls) if not isnan(call.arrival_s)]
        for first, last in pairwise(timed):
            if last > first + 1:
                calls = run.calls[first : last + 1]
                hops = [hop_of(run, *pair) for pair in pairwise(calls)]
                for call, time_s in zip(
                    calls[1:-1], _times_s(calls[0], calls[-1], hops, courses), strict=True
                ):
                    call.arrival_s = call.departure_s = time_s


def _times_s(one: StopTime, other: StopTime, hops: list[Hop], courses: Mapping[Hop, Course]) -> list[float]:
    """The passing times at the stations between the hops."""
    *ends_m, length_m = accumulate(max(courses[hop].length_m, 1.0) for hop in hops)
    return [one.departure_s + (other.arrival_s - one.departure_s) * end_m / length_m for end_m in ends_m]


def share_tracks(runs: Sequence[Trip], courses: Mapping[Hop, Course]) -> None:
    """Routes express trains over the stopping trains' track, if that keeps the order and headway of all.

    Otherwise the timetable shows that the express trains have a track of their own.
    """
    legs: dict[Hop, list[_Leg]] = defaultdict(list)
    for run in runs:
        for one, other in pairwise(run.calls):
            legs[hop_of(run, one, other)].append((run, one, other))
    network = _Network(courses)
    for hop in sorted(legs, key=lambda hop: courses[hop].length_m):
        way = network.way_beside(hop)
        if not (way and network.route_over(legs[hop], way)):
            network.add(hop, legs[hop])


class _Network:
    """The hops that have their own track, with the times of the trains on them."""

    def __init__(self, courses: Mapping[Hop, Course]) -> None:
        self._courses = courses
        self._onward: dict[tuple[Mode, Station], list[Hop]] = defaultdict(list)
        self._stops: dict[Hop, Stop] = {}  # at which it ends
        # Of leaving its start, and of leaving its end.
        self._times_s: dict[Hop, list[tuple[float, float]]] = {}

    def add(self, hop: Hop, legs: list[_Leg]) -> None:
        self._onward[hop.mode, hop.start].append(hop)
        self._stops[hop] = legs[0][2].stop
        self._times_s[hop] = sorted((one.departure_s, other.departure_s) for _, one, other in legs)

    def way_beside(self, hop: Hop) -> list[Hop]:
        course, order = self._courses[hop], count(1)
        most_m = course.length_m * (_LONGER_THAN_SHAPE if course.is_shape else _LONGER_THAN_STRAIGHT)
        heap, seen = [(0.0, 0, hop.start, list[Hop]())], set[Station]()
        while heap:
            length_m, _, station, way = heappop(heap)
            if station is hop.end:
                return way
            for step in self._onward[hop.mode, station] if station not in seen else ():
                if (further_m := length_m + self._courses[step].length_m) <= most_m:
                    heappush(heap, (further_m, next(order), step.end, [*way, step]))
            seen.add(station)
        return []

    def route_over(self, legs: list[_Leg], way: list[Hop]) -> bool:
        """Routes these trips over `way` by adding passing calls: all of them if each fits, or else none."""
        times_s = [
            [one.departure_s, *_times_s(one, other, way, self._courses), other.arrival_s]
            for _, one, other in legs
        ]
        passages = [pair for own in times_s for pair in zip(way, pairwise(own), strict=True)]
        if not all(self._is_clear(hop, *span_s) for hop, span_s in passages):
            return False
        for hop, span_s in passages:
            insort(self._times_s[hop], span_s)
        for (run, _, other), own in zip(legs, times_s, strict=True):
            at = run.calls.index(other)
            passed = zip(way, own[1:-1], strict=False)
            run.calls[at:at] = [StopTime(self._stops[hop], time_s, time_s, False) for hop, time_s in passed]
        return True

    def _is_clear(self, hop: Hop, enter_s: float, leave_s: float) -> bool:
        times_s = self._times_s[hop]
        at = bisect_left(times_s, (enter_s, leave_s))
        trains = [*times_s[max(at - 1, 0) : at], (enter_s, leave_s), *times_s[at : at + 1]]
        return all(min(b[0] - a[0], b[1] - a[1]) >= hop.mode.headway_s for a, b in pairwise(trains))
