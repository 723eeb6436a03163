"""Tracks, how they join, and the shortest ways over them."""

from collections import defaultdict
from dataclasses import dataclass
from heapq import heappop, heappush
from math import dist
from typing import NamedTuple

Point = tuple[float, float]


class Way(NamedTuple):
    """A track in one direction."""

    track: int
    forward: bool = True

    def reverse(self) -> "Way":
        return Way(self.track, not self.forward)


@dataclass
class Track:
    name: str
    start: Point
    end: Point
    speed_mps: float
    length_m: float = 0.0  # by default the distance between its ends
    two_way: bool = False
    station: str | None = None
    platform_m: float = 0.0
    switches: tuple[str, ...] = ()
    berths: int = 1
    on_sight: bool = False
    amber_mps: float = 0.0


class Infrastructure:
    SHORTEST_M = 1.0

    def __init__(self) -> None:
        self.tracks: list[Track] = []
        self.index: dict[str, int] = {}
        self.onward: dict[Way, list[Way]] = defaultdict(list)
        self._paths: dict[tuple[Way, int], list[list[Way]]] = {}

    def add(self, track: Track) -> int:
        assert track.name not in self.index
        track.length_m = track.length_m or max(dist(track.start, track.end), self.SHORTEST_M)
        self.index[track.name] = len(self.tracks)
        self.tracks.append(track)
        return self.index[track.name]

    def allows(self, way: Way) -> bool:
        return way.forward or self.tracks[way.track].two_way

    def join(self, one: Way, other: Way) -> None:
        """Lets trains go from the end of `one` onto `other`, and back if both tracks allow it."""
        self._paths.clear()
        for first, second in ((one, other), (other.reverse(), one.reverse())):
            if self.allows(first) and self.allows(second) and second not in self.onward[first]:
                self.onward[first].append(second)

    def path(self, through: list[int], start: Way | None = None) -> list[Way] | None:
        """The quickest way over these tracks in turn, without reversing."""
        starts = [start] if start else [Way(through[0], True), Way(through[0], False)]
        paths = [[way] for way in starts if self.allows(way)]
        for track in through[1:]:
            longer = [path + leg for path in paths for leg in self._legs(path[-1], track)]
            paths = list({path[-1]: path for path in sorted(longer, key=self._time_s, reverse=True)}.values())
        return min(paths, key=self._time_s, default=None)

    def _time_s(self, path: list[Way]) -> float:
        return sum(self.tracks[way.track].length_m / self.tracks[way.track].speed_mps for way in path)

    def _legs(self, start: Way, track: int) -> list[list[Way]]:
        """For each direction in which `track` can be reached, the ways after `start` that lead there."""
        if (start, track) not in self._paths:
            legs = self._paths[start, track] = []
            before: dict[Way, Way] = {}
            heap = [(self._time_s([way]), way, start) for way in sorted(self.onward[start])]
            heap.sort()
            while heap and len(legs) <= self.tracks[track].two_way:
                time_s, way, parent = heappop(heap)
                if way in before:
                    continue
                before[way] = parent
                if way.track == track:
                    legs.append(_traced(before, start, way))
                    continue
                for following in self.onward[way]:
                    heappush(heap, (time_s + self._time_s([following]), following, way))
        return self._paths[start, track]


def _traced(before: dict[Way, Way], start: Way, end: Way) -> list[Way]:
    leg = [end]
    while before[leg[-1]] != start:
        leg.append(before[leg[-1]])
    return leg[::-1]
