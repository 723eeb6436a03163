"""An estimate's folder, opened from Python."""

from pathlib import Path
from typing import Any, NamedTuple

from fedway.folders import read_json

FORMAT = 1
FILE = "rare.json"
STOPPED = {
    "error": "the relative error was reached",
    "hits": "the number of hits was reached",
    "events": "the budget of events ran out",
    "seconds": "the time ran out",
    "impossible": "there is nothing to wait for",
}


class Value(NamedTuple):
    """A mean with the half-width of its 95% interval. Either is None if the runs could not estimate it."""

    mean: float | None
    half_width: float | None

    def __str__(self) -> str:
        if self.mean is None:
            return "not hit"
        if self.half_width is None:
            return f"{self.mean:.6g} (no interval)"
        digits = 4
        while digits < 12 and 0 < self.half_width < abs(self.mean) * 10 ** (2 - digits):
            digits += 1
        return f"{self.mean:.{digits}g} \N{PLUS-MINUS SIGN} {self.half_width:.2g}"


class Estimate:
    def __init__(self, folder: str | Path) -> None:
        self.folder = Path(folder)
        self.summary = read_json(self.folder / FILE, FORMAT, "rare-event estimate")

    def __repr__(self) -> str:
        return f"Estimate({str(self.folder)!r})"

    @property
    def measures(self) -> dict[str, Value]:
        """In a sweep, those of the best point, or else of the last."""
        return values_of(self.summary)


def values_of(point: dict[str, Any]) -> dict[str, Value]:
    return {name: Value(one["mean"], one["half_width"]) for name, one in point["measures"].items()}


def heading(name: str, unit: str) -> str:
    return f"{name}, {unit}" if unit else name
