"""Directed roads and their geometry. Points are complex numbers, and traffic keeps to the right."""

import cmath
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise

from scenarios.formats.native.schema import LinkSection

LANE_WIDTH_M = 3.2
_CORNER_M = 4.0
_MOST_OF_A_SEGMENT = 0.4


@dataclass(eq=False)
class Road:
    id: str
    index: int
    section: LinkSection
    start: str
    end: str
    line: list[complex]  # from node to node along its inner edge, without repeated points
    setback_m: tuple[float, float] = (0.0, 0.0)  # from each node to its junction's edge

    @cached_property
    def first_heading(self) -> complex:
        return _unit(self.line[1] - self.line[0])

    @cached_property
    def last_heading(self) -> complex:
        return _unit(self.line[-1] - self.line[-2])

    @property
    def length_m(self) -> float:
        drawn_m = sum(abs(b - a) for a, b in pairwise(self.line)) - sum(self.setback_m)
        return self.section.length or max(drawn_m, 0.1)

    def set_back(self, at_start_m: float, at_end_m: float) -> None:
        self.setback_m = (
            min(at_start_m, _MOST_OF_A_SEGMENT * abs(self.line[1] - self.line[0])),
            min(at_end_m, _MOST_OF_A_SEGMENT * abs(self.line[-1] - self.line[-2])),
        )

    def entry(self, lane: float) -> complex:
        """Where a lane begins, seen from the road's first node."""
        return self.first_heading * complex(self.setback_m[0], -self._aside_m(lane))

    def exit(self, lane: float) -> complex:
        """Where a lane ends, seen from the road's last node."""
        return self.last_heading * complex(-self.setback_m[1], -self._aside_m(lane))

    def shape(self) -> list[complex]:
        """Along the middle of its lanes."""
        middle = (self.section.lanes - 1) / 2
        bends = [
            point - 1j * self._aside_m(middle) * _unit(after - before)
            for before, point, after in zip(self.line, self.line[1:], self.line[2:], strict=False)
        ]
        return [self.line[0] + self.entry(middle), *bends, self.line[-1] + self.exit(middle)]

    def _aside_m(self, lane: float) -> float:
        return (self.section.lanes - lane - 0.5) * LANE_WIDTH_M


def junction_radius_m(node: str, roads: list[Road]) -> float:
    """Where a road only goes on or ends, there is no junction to cross."""
    neighbours = {road.start if road.end == node else road.end for road in roads}
    if len(neighbours) <= 2 and len({(road.start, road.end) for road in roads}) == len(roads):
        arriving = sum(road.end == node for road in roads)
        if len(roads) != 3 and (arriving < 2 or len(roads) == 4):
            return 0.0
    return max(road.section.lanes for road in roads) * LANE_WIDTH_M + _CORNER_M


def angle_deg(before: complex, after: complex) -> float:
    """From one heading to another, -180 to 180. To the left is positive."""
    return round(cmath.phase(after / before) * 180 / cmath.pi, 6)


def _unit(vector: complex) -> complex:
    return vector / abs(vector) if vector else 1
