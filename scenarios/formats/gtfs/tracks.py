"""Lays the planned lines and platforms as tracks, and joins them."""

from itertools import count, pairwise

import numpy as np

from scenarios.formats.gtfs.assumptions import Assumptions
from scenarios.formats.gtfs.geometry import Hop, Map, straight
from scenarios.formats.gtfs.lines import Line
from scenarios.formats.gtfs.platforms import PlatformGroup
from scenarios.rail.infrastructure import Infrastructure, Point, Track, Way


class Tracks:
    """Only single track is two-way. A train that turns round drives on from its platform's end."""

    def __init__(self, infrastructure: Infrastructure, assumed: Assumptions, map_: Map) -> None:
        self._infrastructure, self._assumed, self._map = infrastructure, assumed, map_
        self._ways: dict[Line, list[Way]] = {}
        self._single: dict[Hop, list[Way]] = {}
        self._top_mps = max(kind.speed for kind in assumed.types.values())
        self.blocks: dict[str, list[int]] = {}
        """Of each line, by its name."""

    def add_platforms(self, side: PlatformGroup) -> list[str]:
        """Lays the platforms and returns their names.

        They have no speed limit of their own: the line's limit holds until the train's rear has left the
        line.
        """
        stop, length_m, names = side.stop, self._assumed.platform_m(side.mode), []
        line = side.entry or next(iter(side.exits))
        start, end = self._points(
            line, [line.length_m - length_m, line.length_m] if side.entry else [length_m, 0]
        )
        if not side.entry:
            end = self._map.points(straight(stop).degrees)[0]
        for number in range(1, side.platforms + 1):
            origin = f" from {line.hop.start.id}" if side.entry else f" to {line.hop.end.id}"
            names.append(self._unused(f"{stop.id}{origin}" + (f" #{number}" if number > 1 else "")))
            track = Track(names[-1], start, end, self._top_mps, length_m, False, stop.station.name, length_m)
            platform = Way(self._infrastructure.add(track))
            if side.entry:
                self._infrastructure.join(self._laid(side.entry)[-1], platform)
            for onward in side.exits:
                self._infrastructure.join(platform, self._laid(onward)[0])
        return names

    def _laid(self, line: Line) -> list[Way]:
        if line not in self._ways:
            if opposite := self._single.get(line.hop.reverse()):
                self._ways[line] = [way.reverse() for way in reversed(opposite)]
                for track in (self._infrastructure.tracks[way.track] for way in opposite):
                    track.speed_mps = max(track.speed_mps, line.speed_mps)
            else:
                self._ways[line] = self._add_blocks(line)
        return self._ways[line]

    def _add_blocks(self, line: Line) -> list[Way]:
        hop, given, blocks = line.hop, self._assumed.on(line.hop), line.blocks(self._assumed)
        name = self._unused(f"{hop.start.id}>{hop.end.id}" + (f" #{line.number}" if line.number > 1 else ""))
        block_m, single = (line.length_m - self._assumed.platform_m(hop.mode)) / blocks, given.tracks == 1
        on_sight = hop.mode.on_sight if given.on_sight is None else given.on_sight
        ways = []
        for n, ends in enumerate(pairwise(self._points(line, [n * block_m for n in range(blocks + 1)])), 1):
            own = self._unused(f"{name}.{n}") if blocks > 1 else name
            track = Track(own, *ends, line.speed_mps, block_m, single, on_sight=on_sight and not single)
            ways.append(Way(self._infrastructure.add(track)))
        for one, other in pairwise(ways):
            self._infrastructure.join(one, other)
        self.blocks[name] = [way.track for way in ways]
        if single:
            self._single[hop] = ways
        return ways

    def _points(self, line: Line, along_m: list[float]) -> list[Point]:
        return self._map.points(line.course.at(np.array(along_m) * line.course.length_m / line.length_m))

    def _unused(self, name: str) -> str:
        """A track name that is still free. Several modes or parallel lines may link the same stops."""
        names = (name if n == 1 else f"{name} ({n})" for n in count(1))
        return next(one for one in names if one not in self._infrastructure.index and one not in self.blocks)
