"""The pilot for a railway: it raises the tilt round by round, until many paths pass the limit."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np
from scipy.special import logsumexp

from fedway.rare.expressions import Floats
from fedway.rare.rail.days import Days, Stage

_DAYS = 150
_MOST_ROUNDS = 12
_SHARE_OF_HITS = 0.15
_LEAST_EFFECTIVE = 0.15
"""A round may lean on its best paths only so far that they count for this share of all."""


def calibrate(days: Days, random: np.random.Generator, count: Callable[[int], int]) -> Days:
    """`count` takes the events simulated, and gives how many the pilots may still use."""
    for _ in range(_MOST_ROUNDS):
        stages: list[Stage] = []
        begun = 0
        while begun < _DAYS and (not begun or count(0) > 0):
            count(days.run(random, 10, stages).events)
            begun += 10
        step, score, weight, ended = np.array(stages).T
        tilt, enough = _next_tilt(score[ended > 0], weight[ended > 0], days.tilt)
        if tilt == 0:
            return days
        earned = np.log(weight / begun) + tilt * score
        last = int(np.quantile(step[ended > 0], 0.95))
        counted = ((step == one) | ((step < one) & (ended > 0)) for one in range(1, last + 1))
        usual = [float(logsumexp(earned[chosen])) for chosen in counted]
        earlier, days = days, replace(days, tilt=tilt, usual=(usual[0], *usual))
        if (enough and tilt < 1.2 * earlier.tilt) or count(0) <= 0:
            break
    return days


def _next_tilt(scores: Floats, weights: Floats, tilt: float) -> tuple[float, bool]:
    """The least tilt that gives the hits their share, or the most that these days can speak for."""
    spread = scores.std()
    if spread == 0:
        return tilt, False
    best = 0.0
    for candidate in np.linspace(0, tilt + 2 / spread, 200):
        shares = weights * np.exp(candidate * (scores - scores.max()))
        shares /= shares.sum()
        if candidate > tilt and 1 / np.sum(shares**2) < _LEAST_EFFECTIVE * len(scores):
            return max(best, tilt), False
        best = float(candidate)
        if shares[scores == 0].sum() >= _SHARE_OF_HITS:
            return best, True
    return best, False
