"""RESTART's thresholds and splitting factors, and how they are chosen from a pilot's level crossings."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from fedway.rare.expressions import Floats

MAX_LEVELS = 500
_TRUSTED_CROSSINGS = 20


@dataclass(frozen=True)
class Levels:
    """Level i holds the states whose importance is at least threshold i; level 0 has no threshold."""

    thresholds: tuple[float, ...] = ()
    factors: tuple[int, ...] = ()

    def oversampling(self) -> Floats:
        """The cumulative splitting factor R_1 ... R_i of each level, from level 0."""
        return np.cumprod([1, *self.factors], dtype=np.float64)


class Upcrossings(NamedTuple):
    """The steps of a pilot run on which the importance rose, from `low` to `high`."""

    levels: Levels
    effort: float
    """The length of the final path, in a unit common to all pilot runs."""
    low: Floats
    high: Floats
    times: Floats
    flow: Floats
    """How often each step was made, weighted by the paths' weights. `times` is the unweighted count."""
    hit_flow: float
    """The weighted number of hits of the rare event."""
    hit_effort: float = 0.0
    """The weighted effort spent in the rare event, where it is a state that lasts."""


class FixedLevels(NamedTuple):
    """The thresholds and splitting factors that the user has fixed. A single factor applies to all levels."""

    thresholds: tuple[float, ...] = ()
    factors: tuple[int, ...] = ()

    def levels(self) -> Levels | None:
        if not (self.thresholds and self.factors):
            return None
        factors = self.factors * len(self.thresholds) if len(self.factors) == 1 else self.factors
        return Levels(self.thresholds, factors)


def choose_levels(pilots: list[Upcrossings], given: FixedLevels) -> Levels:
    """Chooses levels that are crossed about equally often, up to the highest that the pilots crossed enough.

    With f_i the rate at which threshold i is crossed, the error for a given effort is least when the
    oversampling between it and the next is proportional to 1 / sqrt(f_i f_(i+1)).
    """
    marks = np.array(given.thresholds) if given.thresholds else _values_reached(pilots)
    rate, count = _crossings(pilots, marks)
    trusted = np.flatnonzero(count >= _TRUSTED_CROSSINGS)
    if not len(trusted):
        return Levels()
    last = trusted[-1]
    beyond = rate[last] * max(count[last + 1] if last + 1 < len(count) else 0, 1) / count[last]
    rate = np.maximum.accumulate(np.append(rate[: last + 1], beyond)[::-1])[::-1]
    commonest = _crossings(pilots, _values_reached(pilots))[0].max() if given.thresholds else rate[0]
    least = _least_rate(pilots, commonest)
    rate = np.maximum(rate, least)
    wanted = commonest / np.sqrt(rate[:-1]) / np.sqrt(rate[1:])
    thresholds: list[float] = []
    factors: list[int] = []
    reached = 1.0
    for mark, crossing, oversampling in zip(marks, rate, wanted, strict=False):
        factor = given.factors[0] if given.factors else max(2, round(oversampling / reached))
        due = oversampling >= reached * max(2, factor - 0.5) and crossing > 1.5 * least
        if (due or given.thresholds) and len(factors) < MAX_LEVELS:
            thresholds.append(float(mark))
            factors.append(factor if due else 1)
            reached *= factors[-1]
    return Levels(tuple(thresholds), tuple(factors))


def _values_reached(pilots: list[Upcrossings]) -> Floats:
    return np.unique(np.concatenate([pilot.high for pilot in pilots]))


def _crossings(pilots: list[Upcrossings], marks: Floats) -> tuple[Floats, Floats]:
    """The rate and the count of the up-crossings of each importance value in `marks`.

    Each pilot run is weighted by its effort just below the value, so later runs decide the higher values.
    """
    flow, count, effort = np.zeros(len(marks)), np.zeros(len(marks)), np.zeros(len(marks))
    for pilot in pilots:
        oversampling = pilot.levels.oversampling()
        below = oversampling[np.searchsorted(pilot.levels.thresholds, marks, "left")]
        flow += below * _across(marks, pilot, pilot.flow)
        count += _across(marks, pilot, pilot.times)
        effort += below * pilot.effort
    return flow / effort, count


def _least_rate(pilots: list[Upcrossings], commonest: float) -> float:
    """The lowest crossing rate worth splitting for: the rare event's rate, or more if hits are costly.

    A stage that costs c times as much should be sampled sqrt(c) times less.
    """
    rows = [
        pilot.levels.oversampling()[-1] * np.array([pilot.effort, pilot.hit_flow, pilot.hit_effort])
        for pilot in pilots
    ]
    effort, hits, inside = np.sum(rows, axis=0)
    return hits / effort * np.sqrt(max(1.0, commonest * inside / hits)) if hits else 0.0


def _across(marks: Floats, pilot: Upcrossings, amounts: Floats) -> Floats:
    """For each mark, the sum over the climbs with low < mark <= high."""
    size = len(marks) + 1
    change = np.bincount(np.searchsorted(marks, pilot.high, "right"), amounts, size)
    change = change - np.bincount(np.searchsorted(marks, pilot.low, "right"), amounts, size)
    # Summed from the top, so that the tiny flows there are not lost in the rounding of the large ones.
    return np.maximum(np.cumsum(change[::-1])[::-1][1:], 0.0)
