"""Where two paths across a junction meet."""

from collections.abc import Sequence
from itertools import chain

import numpy as np

from federation.scenario.tables import Table, ranges

Point = tuple[float, float]

_TOUCHING_M = 0.01
_PAIRS_AT_ONCE = 2_000


def meeting_shares(paths: Sequence[Sequence[Point]], pairs: Sequence[tuple[int, int]] | Table) -> Table:
    """For each pair of indices into `paths`, how far along each of the two they meet, from 0 to 1.

    That is the first point of the first path that touches the second, or else the closest approach. A path
    has at least two points. Pass all the pairs of a network at once: a call costs as much as 200 pairs.
    """
    pairs = np.array(pairs, np.int64).reshape(-1, 2)
    shares = np.zeros(pairs.shape)
    if len(pairs):
        segments = _Segments(paths)
        for start in range(0, len(pairs), _PAIRS_AT_ONCE):
            part = slice(start, start + _PAIRS_AT_ONCE)
            shares[part] = segments.meet(*pairs[part].T)
    return shares


class _Segments:
    """Points are complex numbers. A segment has the index of the point that it starts from."""

    def __init__(self, paths: Sequence[Sequence[Point]]) -> None:
        points = np.array([len(path) for path in paths])
        self.first, self.count = np.cumsum(points) - points, points - 1
        self.start = np.fromiter(chain.from_iterable(chain.from_iterable(paths)), float).view(complex)
        self.step = np.append(np.diff(self.start), 0)
        self.step[self.first + self.count] = 0
        self.length_m = np.abs(self.step)
        self.before_m = np.cumsum(self.length_m) - self.length_m

    def meet(self, one: Table, other: Table) -> Table:
        combinations = self.count[one] * self.count[other]
        pair = np.repeat(np.arange(len(one)), combinations)
        row, column = np.divmod(ranges(np.zeros_like(one), combinations), self.count[other][pair])
        a, b = self.first[one][pair] + row, self.first[other][pair] + column
        s, t, gap_m = _closest(self.start[a] - self.start[b], self.step[a], self.step[b])

        starts = np.cumsum(combinations) - combinations
        near = np.flatnonzero(gap_m <= np.minimum.reduceat(gap_m, starts)[pair] + _TOUCHING_M)
        near = near[np.lexsort((row[near] + s[near], pair[near]))]
        best = near[np.searchsorted(pair[near], np.arange(len(one)))]
        return np.column_stack([self._share(one, a[best], s[best]), self._share(other, b[best], t[best])])

    def _share(self, path: Table, segment: Table, part: Table) -> Table:
        origin_m = self.before_m[self.first[path]]
        total_m = self.before_m[self.first[path] + self.count[path]] - origin_m
        return _fraction(self.before_m[segment] + part * self.length_m[segment] - origin_m, total_m)


def _closest(offset: Table, u: Table, v: Table) -> tuple[Table, Table, Table]:
    """The s and t in [0, 1] that make |offset + s u - t v| least, and that distance."""
    uu, vv, uv, uo, vo = ((p * q.conj()).real for p, q in ((u, u), (v, v), (u, v), (u, offset), (v, offset)))
    s = _fraction(uv * vo - vv * uo, uu * vv - uv * uv)
    t = _fraction(uv * s + vo, vv)
    s = _fraction(uv * t - uo, uu)
    return s, t, np.abs(offset + s * u - t * v)


def _fraction(part: Table, whole: Table) -> Table:
    return np.clip(np.divide(part, whole, out=np.zeros_like(part), where=whole > 1e-9), 0, 1)
