"""The fastest run along a route, in closed form."""

from bisect import bisect_left, bisect_right
from collections.abc import Collection, Sequence
from itertools import pairwise
from math import sqrt
from typing import NamedTuple


class Dynamics(NamedTuple):
    length_m: float
    speed_mps: float
    acceleration_mps2: float
    braking_mps2: float


def fastest_run_s(
    ends_m: Sequence[float], limits_mps: Sequence[float], stops: Collection[int], train: Dynamics
) -> list[float]:
    """When the front reaches the end of each track, from rest at the end of the first, without any dwell.

    A limit holds from when the front enters its track until the rear has left it.
    """
    cleared = (end_m + train.length_m for end_m in ends_m)
    points = sorted({*ends_m, *(at_m for at_m in cleared if at_m < ends_m[-1])})
    limits = []
    for middle_m in ((begin_m + end_m) / 2 for begin_m, end_m in pairwise(points)):
        under = limits_mps[
            bisect_right(ends_m, middle_m - train.length_m) : bisect_left(ends_m, middle_m) + 1
        ]
        limits.append(min(train.speed_mps, *under))
    halts = {ends_m[step] for step in stops}
    inner = (
        0.0 if at_m in halts else min(pair) for at_m, pair in zip(points[1:], pairwise(limits), strict=False)
    )
    speeds = [0.0, *inner, 0.0]
    lengths = [end_m - begin_m for begin_m, end_m in pairwise(points)]
    for n, length_m in enumerate(lengths):
        speeds[n + 1] = min(speeds[n + 1], sqrt(speeds[n] ** 2 + 2 * train.acceleration_mps2 * length_m))
    for n, length_m in reversed(list(enumerate(lengths))):
        speeds[n] = min(speeds[n], sqrt(speeds[n + 1] ** 2 + 2 * train.braking_mps2 * length_m))
    times = {points[0]: 0.0}
    for n, length_m in enumerate(lengths):
        times[points[n + 1]] = times[points[n]] + _stretch_s(
            length_m, speeds[n], speeds[n + 1], limits[n], train
        )
    return [times[end_m] for end_m in ends_m]


def _stretch_s(
    length_m: float, enter_mps: float, leave_mps: float, limit_mps: float, train: Dynamics
) -> float:
    """Accelerating, cruising and braking under one limit."""
    a, b = train.acceleration_mps2, train.braking_mps2
    peak_mps = min(limit_mps, sqrt((2 * a * b * length_m + b * enter_mps**2 + a * leave_mps**2) / (a + b)))
    cruise_m = length_m - (peak_mps**2 - enter_mps**2) / (2 * a) - (peak_mps**2 - leave_mps**2) / (2 * b)
    return (peak_mps - enter_mps) / a + cruise_m / peak_mps + (peak_mps - leave_mps) / b
