"""Intervals over independent replications, paired differences, and the time that more would take."""

from collections.abc import Sequence
from statistics import fmean
from typing import Any

from fedway.results.intervals import interval
from fedway.studies.replication import Sample

OVERHEAD_S = 0.01
"""The time to send a replication to a worker and receive its result."""


def intervals(samples: Sequence[Sample]) -> dict[str, dict[str, Any]]:
    """The confidence interval of each metric, over the replications that report it."""
    names = dict.fromkeys(name for sample in samples for name in sample.metrics)
    return {name: interval([one.metrics[name] for one in samples if name in one.metrics]) for name in names}


def difference(samples: Sequence[Sample], baseline: Sequence[Sample], metric: str) -> dict[str, Any] | None:
    """The paired difference from the baseline, over the replications that both cases have run."""
    pairs = [
        (one.metrics[metric], other.metrics[metric])
        for one, other in zip(samples, baseline, strict=False)
        if metric in one.metrics and metric in other.metrics
    ]
    if not pairs:
        return None
    found, base = interval([one - other for one, other in pairs]), fmean(other for _, other in pairs)
    return found | {
        "relative": found["mean"] / abs(base) if base else None,
        "significant": found["half_width"] is not None and abs(found["mean"]) > found["half_width"],
    }


def duration(samples: Sequence[Sample]) -> dict[str, Any]:
    """The wall time of a replication. Those that include a worker's start-up count only if all do."""
    return interval([one.wall_s for one in samples if one.warm] or [one.wall_s for one in samples])


def estimated_s(
    mean_s: float, half_width_s: float, count: int, workers: int, overhead_s: float = OVERHEAD_S
) -> float:
    """Equation 1 of Diviš and Kavička: T = N t / m + t, with t at the upper end of its interval."""
    each_s = mean_s + half_width_s + overhead_s
    return count * each_s / workers + each_s if count > 0 else 0.0


def time_for(samples: Sequence[Sample], count: int, workers: int) -> float:
    """The estimated wall time of `count` more replications."""
    each = duration(samples)
    return estimated_s(each["mean"], each["half_width"] or 0.0, count, workers)
