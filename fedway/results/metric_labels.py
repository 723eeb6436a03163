"""The names by which people know the figures of summary.json."""

from collections.abc import Mapping
from typing import Any

_WORDS = {
    "mean_trip_s": ("Mean trip", "s"),
    "mean_depart_delay_s": ("Mean wait to depart", "s"),
    "swdi_min": ("Weighted delay (SWDI)", "min"),
    "punctuality": ("Trains on time", "share"),
    "mean_exit_delay_s": ("Mean delay at the end", "s"),
}
_DETAILS = ("rns_", "rail_conflicts", "trains_measured")
"""These stay in summary.json."""


def label(name: str) -> str:
    """With the unit. A figure that we do not know keeps its key."""
    return ", ".join(_WORDS.get(name, [name]))


def headlines(summary: Mapping[str, Any]) -> list[tuple[str, str]]:
    """What came out of a run, as labels and values. Figures of other people's federates come last."""
    rows = [
        (words, f"{summary[name]:.1%}" if unit == "share" else f"{summary[name]:,.1f} {unit}")
        for name, (words, unit) in _WORDS.items()
        if summary.get(name) is not None
    ]
    if summary.get("rns_simulations"):
        rows.append(("Nested decisions", f"{summary['rns_decisions']:,.0f}"))
    others = [name for name in summary["metrics"] if name not in _WORDS and not name.startswith(_DETAILS)]
    return rows + [(name, f"{round(summary[name], 3):,.10g}") for name in others if summary[name]]
