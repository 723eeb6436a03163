"""Means over replications with their 95% confidence intervals, and how they are printed."""

from collections.abc import Mapping, Sequence
from statistics import fmean
from typing import Any

from federates.meso.rns.intervals import half_width


def interval(values: Sequence[float]) -> dict[str, Any]:
    return {"mean": fmean(values), "half_width": half_width(values), "count": len(values)}


def difference_in_words(gap: Mapping[str, Any] | None) -> str:
    if gap is None:
        return ""
    share = "" if gap["relative"] is None else f" ({gap['relative']:+.1%})"
    return interval_in_words(gap, "+") + share + ("" if gap["significant"] else ", not significant")


def interval_in_words(figures: Mapping[str, Any] | None, sign: str = "") -> str:
    """Formats "mean ± half-width", rounded to two significant digits of the half-width."""
    if figures is None:
        return "-"
    mean, width = figures["mean"], figures["half_width"]
    if not width:
        return f"{round(mean, 3):{sign},.10g}"
    decimals = min(max(1 - int(f"{width:e}".partition("e")[2]), 0), 6)
    return f"{mean:{sign},.{decimals}f} ± {width:,.{decimals}f}"
