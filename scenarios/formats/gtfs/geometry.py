"""The course from each station to the next: along the trip's shape if it fits, and otherwise straight."""

from collections import defaultdict
from collections.abc import Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from scenarios.formats.gtfs.feed import Feed
from scenarios.formats.gtfs.modes import Mode
from scenarios.formats.gtfs.timetable import position
from scenarios.formats.gtfs.trips import Station, Stop, StopTime, Trip
from scenarios.tables import Table

DEGREE_M = 111_195.0
"""Of a great circle, on a sphere of the earth's mean radius."""
_OFF_SHAPE_M = 300.0
_MOST_CELLS = 20_000_000  # stops times points, in matching one shape


class Hop(NamedTuple):
    """From one station to the next. Modes share no track."""

    mode: Mode
    start: Station
    end: Station

    def reverse(self) -> "Hop":
        return Hop(self.mode, self.end, self.start)


def hop_of(trip: Trip, one: StopTime, other: StopTime) -> Hop:
    return Hop(trip.route.mode, one.stop.station, other.stop.station)


class Course:
    """A line through points of longitude and latitude."""

    def __init__(self, degrees: Table, is_shape: bool = False) -> None:
        self.degrees, self.is_shape = degrees, is_shape
        steps_m = _metres(np.diff(degrees, axis=0), (degrees[1:, 1] + degrees[:-1, 1]) / 2)
        self.along_m = np.append(0.0, np.cumsum(np.hypot(*steps_m.T)))
        self.length_m = float(self.along_m[-1])

    def at(self, along_m: Table) -> Table:
        longitudes = np.unwrap(self.degrees[:, 0], period=360)
        return np.column_stack(
            [np.interp(along_m, self.along_m, v) for v in (longitudes, self.degrees[:, 1])]
        )

    def part(self, begin_m: float, end_m: float) -> "Course":
        inner_m = self.along_m[(self.along_m > begin_m) & (self.along_m < end_m)]
        return Course(self.at(np.concatenate([[begin_m], inner_m, [end_m]])), True)


class Map:
    """Metres east and north of the middle of the stops. It is for drawing: no length is taken from it."""

    def __init__(self, runs: Sequence[Trip]) -> None:
        stops = {call.stop for run in runs for call in run.calls}
        self._middle = np.median([(stop.longitude, stop.latitude) for stop in stops], axis=0)

    def points(self, degrees: Table) -> list[tuple[float, float]]:
        return [(x, y) for x, y in _metres(degrees - self._middle, self._middle[1]).round(2).tolist()]


def _metres(differences: Table, latitude: Table | float) -> Table:
    east = ((differences[:, 0] + 180) % 360 - 180) * np.cos(np.radians(latitude))
    return np.column_stack([east, differences[:, 1]]) * DEGREE_M


def straight(*stops: Stop) -> Course:
    return Course(np.array([(stop.longitude, stop.latitude) for stop in stops]))


def find_courses(feed: Feed, runs: Sequence[Trip]) -> dict[Hop, Course]:
    """Each hop takes its course from the first trip whose shape fits there."""
    shapes = _read_shapes(feed, {run.shape for run in runs if run.shape})
    courses: dict[Hop, Course] = {}
    for run in {(run.route.mode, run.shape, *(c.stop for c in run.calls)): run for run in runs}.values():
        hops = [hop_of(run, *pair) for pair in pairwise(run.calls)]
        if all(hop in courses and (courses[hop].is_shape or run.shape not in shapes) for hop in hops):
            continue
        for hop, course in zip(hops, _cut(shapes.get(run.shape), [c.stop for c in run.calls]), strict=True):
            if hop not in courses or course.is_shape > courses[hop].is_shape:
                courses[hop] = course
    for hop, course in courses.items():
        if not course.is_shape:
            what = "sections have no shape that fits their stops, and are taken as straight"
            feed.notices.add(what, f"{hop.start.name} to {hop.end.name}")
    return courses


def _read_shapes(feed: Feed, used: set[str]) -> dict[str, Course]:
    points: dict[str, list[tuple[float, float, float]]] = defaultdict(list)
    columns = ["shape_id", "shape_pt_lon", "shape_pt_lat", "shape_pt_sequence"]
    for row in feed.rows_if_any("shapes.txt", columns) if used else ():
        if (name := row["shape_id"]) in used:
            points[name].append((row.number(columns[3]), *position(row, *columns[1:3])))
    return {name: Course(np.array(sorted(own))[:, 1:], True) for name, own in points.items() if len(own) > 1}


def _cut(shape: Course | None, stops: list[Stop]) -> list[Course]:
    courses = [straight(*pair) for pair in pairwise(stops)]
    if shape and len(stops) * len(shape.degrees) <= _MOST_CELLS:
        for n, ((begin_m, off_m), (end_m, next_off_m)) in enumerate(pairwise(_match(shape, stops))):
            shortest_m = courses[n].length_m - off_m - next_off_m
            if max(off_m, next_off_m) <= _OFF_SHAPE_M and end_m - begin_m >= max(0.99 * shortest_m, 1.0):
                courses[n] = shape.part(begin_m, end_m)
    return courses


def _match(shape: Course, stops: list[Stop]) -> list[tuple[float, float]]:
    """Map-matches the stops: each one's distance along the shape, and its offset from it.

    The stops stay in order, and the sum of the offsets is least. Taking the nearest point for each would go
    wrong on loops, and where a line comes back the way it went.
    """
    segments = np.arange(len(shape.degrees) - 1)
    cost_m, before_m, origins = np.zeros(len(segments)), np.zeros(len(segments)), []
    for stop in stops:
        along_m, off_m = _projections(shape, stop)
        least_m = np.minimum.accumulate(cost_m)
        best = np.maximum.accumulate(np.where(cost_m == least_m, segments, 0))
        # The stop before lies on an earlier segment, or on this one, where a step back is a cost too.
        earlier_m, same_m = np.append(np.inf, least_m[:-1]), cost_m + np.maximum(before_m - along_m, 0)
        origins.append(np.where(earlier_m < same_m, np.roll(best, 1), segments))
        cost_m, before_m = np.minimum(earlier_m, same_m) + off_m, along_m
    found, segment = [], int(np.argmin(cost_m))
    for stop, origin in zip(reversed(stops), reversed(origins), strict=True):
        along_m, off_m = _projections(shape, stop)
        found.append((float(along_m[segment]), float(off_m[segment])))
        segment = int(origin[segment])
    return found[::-1]


def _projections(shape: Course, stop: Stop) -> tuple[Table, Table]:
    """For each segment, the point nearest to the stop: how far along the shape, and how far from the stop."""
    points = _metres(shape.degrees - (stop.longitude, stop.latitude), stop.latitude)
    starts, steps = points[:-1], np.diff(points, axis=0)
    share = np.clip(-(starts * steps).sum(axis=1) / np.maximum((steps**2).sum(axis=1), 1e-9), 0, 1)
    return shape.along_m[:-1] + share * np.diff(shape.along_m), np.hypot(*(starts + share[:, None] * steps).T)
