"""Means and 95% confidence intervals of measures, from independent runs.

Each quantity is a ratio estimator: one sum over the runs divided by another. A measure is linearised around
the estimated quantities (the delta method). That gives each run a residual, and the residuals give the
variance.
"""

from typing import NamedTuple

import numpy as np
from scipy.special import stdtrit

from fedway.rare.expressions import Expr, Floats, evaluate
from fedway.rare.plan import Plan, Sample


class Interval(NamedTuple):
    """A measure's estimate. A mean or half-width that the runs cannot give is None, never 0."""

    mean: float | None
    half_width: float | None
    hits: int
    """The number of hits of its rarest possible quantity."""
    shares: Floats
    """Each experiment's share of the variance."""

    @property
    def relative(self) -> float:
        return self.half_width / abs(self.mean) if self.mean and self.half_width is not None else np.inf


class Estimator:
    """Estimates the quantities from the runs so far, and from those the interval of any measure."""

    def __init__(self, plan: Plan, samples: list[list[Sample]]) -> None:
        """`samples` has a list of at least two runs for each experiment."""
        self._plan, count = plan, len(plan.quantities)
        self.hits, self._errors = np.zeros(count), np.zeros(count)
        self._values = np.array([quantity.offset for quantity in plan.quantities])
        self._residuals: list[Floats] = []
        self._degrees: list[float] = []
        for experiment, runs in zip(plan.experiments, samples, strict=True):
            columns, sums = list(experiment.quantities), np.array([run.sums for run in runs])
            spans = np.array([run.span for run in runs])
            shares = spans / spans.sum()
            rates = sums.sum(axis=0) / spans.sum()
            # Longer runs weigh more, so there are fewer degrees of freedom than runs (Satterthwaite).
            effective = max(2.0, 1 / np.sum(shares**2))
            residuals = (sums / spans.sum() - np.outer(shares, rates)) * np.sqrt(effective / (effective - 1))
            self._values[columns] += rates
            self._errors[columns] = _norm(residuals)
            self.hits[columns] = np.sum([run.hits for run in runs], axis=0)
            self._residuals.append(residuals)
            self._degrees.append(effective - 1)

    def interval(self, formula: Expr) -> Interval:
        used = formula.variables()
        mean, slopes = float(evaluate(formula, self._values[None])[0]), self._slopes(formula, used)
        parts = zip(self._plan.experiments, self._residuals, strict=True)
        errors = np.array([_norm(residuals @ slopes[list(one.quantities)]) for one, residuals in parts])
        error = float(_norm(errors))
        hits = int(
            min((self.hits[index] for index in used if self._plan.quantities[index].possible), default=0)
        )
        shares = (errors / error) ** 2 if 0 < error < np.inf else np.zeros(len(errors))
        if not np.isfinite(mean) or (mean == 0 and not error > 0):
            return Interval(None, None, int(self.hits[used].min()), shares)
        if not np.isfinite(error) or (error <= 1e-12 * abs(mean) and not self.hits[used].all()):
            return Interval(mean, None, hits, shares)
        degrees = 1 / np.sum(shares**2 / self._degrees) if error else 1
        return Interval(mean, float(stdtrit(degrees, 0.975)) * error, hits, shares)

    def _slopes(self, formula: Expr, used: list[int]) -> Floats:
        slopes = np.zeros(len(self._values))
        for index in used:
            if step := self._errors[index] / 4:
                around = np.array([self._values, self._values])
                around[:, index] += -step, step
                slopes[index] = np.diff(evaluate(formula, around))[0] / (2 * step)
        return slopes


def _norm(values: Floats) -> Floats:
    """The Euclidean norm of each column, safe against underflow."""
    return np.hypot.reduce(np.abs(values), axis=0)
