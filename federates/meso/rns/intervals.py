"""Confidence intervals and paired tests over a few replications, from Student's t distribution."""

from collections.abc import Sequence
from functools import cache
from math import fsum, sqrt


@cache
def _quantile(degrees: int, probability: float) -> float:
    from scipy.special import stdtrit

    return float(stdtrit(degrees, probability))


def half_width(values: Sequence[float], probability: float = 0.975) -> float | None:
    """Half the width of the mean's confidence interval, two-sided 95% by default. None for one value."""
    if (count := len(values)) < 2:
        return None
    mean = fsum(values) / count
    variance = fsum((x - mean) ** 2 for x in values) / (count - 1)
    return _quantile(count - 1, probability) * sqrt(variance / count)


def is_beaten(costs: Sequence[float], leader: Sequence[float]) -> bool:
    """A paired one-sided test at 5%. Variants share random numbers, so the differences vary little."""
    differences = [own - other for own, other in zip(costs, leader, strict=True)]
    margin = half_width(differences, 0.95)
    return margin is not None and fsum(differences) / len(differences) > margin
