"""When the vehicles of a flow depart."""

import math
from typing import NamedTuple

import numpy as np

from federation.errors import InputError
from federation.quantities import DAY_S
from scenarios.tables import Table

MAX_TRIPS = 10_000_000


class Flow(NamedTuple):
    """Give one of `period_s`, `per_hour` and `probability`, or else `number` to spread over the interval.

    A flow stops at `end_s` or after `number` vehicles. With no end of its own it ends with the run, or after
    a day if the run has no end either.
    """

    begin_s: float
    end_s: float | None = None
    number: int | None = None
    period_s: float | None = None
    per_hour: float | None = None
    probability: float | None = None  # of a departure in each second
    poisson: bool = False  # the period or the rate is the mean of a Poisson process


def departures(
    flow: Flow, run_end_s: float | None, scale: float, random: np.random.Generator, place: str
) -> Table:
    """The departure times before the end of the run.

    Extending the run keeps these and adds more, unless the flow has no end of its own and so ends with the
    run.
    """
    _check(flow, place)
    period_s = _period_s(flow)
    end_s = flow.end_s
    if end_s is None and (period_s is None or flow.number is None):
        end_s = flow.begin_s + DAY_S if run_end_s is None else run_end_s
    span_s = math.inf if end_s is None else end_s - flow.begin_s
    number = math.inf if flow.number is None else math.floor(flow.number * scale + 0.5)
    if number == 0 or scale == 0 or span_s < 0 or period_s == math.inf:
        return np.zeros(0)
    period_s = span_s / number if period_s is None else period_s / scale
    if period_s == 0:  # all at once
        span_s = math.inf
    if run_end_s is not None:
        span_s = min(span_s, run_end_s - flow.begin_s)

    expected = min(number, span_s / period_s if period_s else math.inf)
    if expected > MAX_TRIPS:
        cause = f"the flow has {expected:,.0f} vehicles, and the limit is {MAX_TRIPS:,}"
        raise InputError(place, cause, "Lower its rate or end it earlier.")
    # A random count exceeds its mean by ten standard deviations less than once in 1e20 flows.
    count = int(min(number, max(expected, 0) + 10 * math.sqrt(max(expected, 0)) + 50))
    elapsed_s: Table
    if flow.poisson:
        elapsed_s = np.cumsum(random.exponential(period_s, count))
    elif flow.probability is not None and period_s >= 1:
        elapsed_s = np.cumsum(random.geometric(1 / period_s, count), dtype=float) - 1
    else:
        elapsed_s = np.arange(count) * period_s
    return flow.begin_s + elapsed_s[elapsed_s < span_s - 1e-6]


def _period_s(flow: Flow) -> float | None:
    if flow.per_hour is not None:
        return 3600 / flow.per_hour if flow.per_hour else math.inf
    if flow.probability is not None:
        return 1 / flow.probability if flow.probability else math.inf
    return flow.period_s


def _check(flow: Flow, place: str) -> None:
    rates = [rate for rate in (flow.period_s, flow.per_hour, flow.probability) if rate is not None]
    if len(rates) > 1 or not (rates or flow.number is not None):
        cause = "the flow has more than one rate" if rates else "the flow has no rate"
        raise InputError(place, cause, "Give one of a period, vehicles per hour, a probability and a number.")
    if min([*rates, flow.number or 0]) < 0 or flow.period_s == 0:
        raise InputError(place, "the flow's rate or number is not positive", "Give a value above 0.")
    if (flow.probability or 0) > 1:
        raise InputError(place, "the flow's probability is above 1", "Give the chance for each second.")
    if flow.end_s is not None and flow.end_s < flow.begin_s:
        raise InputError(place, "the flow ends before it begins", "Correct its begin or its end.")
