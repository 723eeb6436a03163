"""The pilot for a railway: raises the exponential tilt round by round, until many days pass the limit."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from fedway.rare.expressions import Floats
from fedway.rare.rail.fixed_effort import RailExperiment

_DAYS = 200
_MOST_ROUNDS = 12
_SHARE_OF_HITS = 0.25
_LEAST_EFFECTIVE = 0.25
"""A round raises the tilt only while the effective sample size stays above this share of its days."""
_DAYS_A_DECADE = 25
"""A run has this many days for each power of ten of the event's rarity."""


def calibrate(
    days: RailExperiment, random: np.random.Generator, count: Callable[[int], int]
) -> RailExperiment:
    """Chooses the tilt and the run length. `count` is told the events used, and returns how many are left."""
    for _ in range(_MOST_ROUNDS):
        weights, figures, events = days.run(random, _DAYS)
        scores = days.scores(figures)
        tilt, enough = _next_tilt(scores, weights, days.tilt)
        rarity = -np.log10(max(float(np.mean(weights * np.exp(tilt * scores))), 1e-30))
        earlier = days
        days = replace(days, tilt=tilt, length=max(days.length, round(_DAYS_A_DECADE * rarity)))
        if count(events) <= 0 or (tilt <= 1.3 * earlier.tilt and (enough or tilt == earlier.tilt)):
            break
    return days


def _next_tilt(scores: Floats, weights: Floats, tilt: float) -> tuple[float, bool]:
    """The least tilt that gives enough hits, or the largest that the sample supports; True if the former."""
    if scores.min() == scores.max():
        return tilt, False
    best = 0.0
    for candidate in np.linspace(0, tilt + 1 / scores.std(), 200).tolist():
        shares = weights * np.exp(candidate * (scores - scores.max()))
        shares /= shares.sum()
        if candidate > tilt and 1 / np.sum(shares**2) < _LEAST_EFFECTIVE * len(scores):
            return max(best, tilt), False
        best = candidate
        if shares[scores == 0].sum() >= _SHARE_OF_HITS:
            return best, True
    return best, False
