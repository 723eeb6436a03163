"""Conflict points: where the paths of two movements across a junction cross or merge."""

import numpy as np

from scenarios.road.network_tables import FoePair, starts
from scenarios.tables import Table, ranges

_TOUCHING_M = 0.01
_PAIRS_AT_ONCE = 1_000


def foes_table(points: Table, counts: Table, length_m: Table, pairs: Table, yields: Table) -> Table:
    """The conflict point of each pair of connections, as rows of FOES.

    `points` holds the connections' paths as complex numbers, and `counts` the number of points in each, two
    or more. The conflict point is where the first path first touches the second, or else their closest
    approach.
    """
    foes = FoePair.zeros(len(pairs))
    foes["one"], foes["other"] = pairs.T
    foes["one_yields"], foes["other_yields"] = yields.T
    if len(pairs):
        segments = _Segments(points, counts)
        parts = (pairs[start : start + _PAIRS_AT_ONCE] for start in range(0, len(pairs), _PAIRS_AT_ONCE))
        shares = np.concatenate([segments.meet(*part.T) for part in parts])
        foes["one_at_m"], foes["other_at_m"] = (shares * length_m[pairs]).T
    return foes


class _Segments:
    """A segment has the index of the point that it starts from."""

    def __init__(self, points: Table, counts: Table) -> None:
        self.first, self.count = starts(counts), counts - 1
        self.start = points
        self.step = np.append(np.diff(points), 0)
        self.step[self.first + self.count] = 0
        self.length_m = np.abs(self.step)
        self.before_m = np.cumsum(self.length_m) - self.length_m

    def meet(self, one: Table, other: Table) -> Table:
        """The conflict point as a fraction, from 0 to 1, of the length of each of the two paths."""
        segments = ranges(self.first[one], self.count[one])
        others = np.repeat(other, self.count[one])
        a, b = np.repeat(segments, self.count[others]), ranges(self.first[others], self.count[others])
        s, t, gap_m = _closest(self.start[a] - self.start[b], self.step[a], self.step[b])

        combinations = self.count[one] * self.count[other]
        first = starts(combinations)
        near = gap_m <= np.repeat(np.minimum.reduceat(gap_m, first), combinations) + _TOUCHING_M
        along = np.where(near, a + s, np.inf)
        earliest = np.flatnonzero(along == np.repeat(np.minimum.reduceat(along, first), combinations))
        best = earliest[np.searchsorted(earliest, first)]
        return np.column_stack([self._share(one, a[best], s[best]), self._share(other, b[best], t[best])])

    def _share(self, path: Table, segment: Table, part: Table) -> Table:
        origin_m = self.before_m[self.first[path]]
        total_m = self.before_m[self.first[path] + self.count[path]] - origin_m
        return _fraction(self.before_m[segment] + part * self.length_m[segment] - origin_m, total_m)


def _closest(offset: Table, u: Table, v: Table) -> tuple[Table, Table, Table]:
    """The s and t in [0, 1] that make |offset + s u - t v| least, and that distance."""
    (ox, oy), (ux, uy), (vx, vy) = ((z.real.copy(), z.imag.copy()) for z in (offset, u, v))
    uu, vv, uv = ux * ux + uy * uy, vx * vx + vy * vy, ux * vx + uy * vy
    uo, vo = ux * ox + uy * oy, vx * ox + vy * oy
    s = _fraction(uv * vo - vv * uo, uu * vv - uv * uv)
    t = _fraction(uv * s + vo, vv)
    s = _fraction(uv * t - uo, uu)
    return s, t, np.sqrt((ox + s * ux - t * vx) ** 2 + (oy + s * uy - t * vy) ** 2)


def _fraction(part: Table, whole: Table) -> Table:
    return np.clip(part / np.maximum(whole, 1e-9), 0, 1)
