"""Warnings that are given once, with a count."""

from collections import Counter


class Notices:
    """Counts input that was left out or changed, so that each kind gets one line."""

    def __init__(self) -> None:
        self._counts: Counter[str] = Counter()
        self._first: dict[str, str] = {}

    def add(self, what: str, example: str = "", count: int = 1) -> None:
        """`what` reads on from a number, as in "pedestrians are not simulated"."""
        if count:
            self._counts[what] += count
            self._first.setdefault(what, example)

    def lines(self) -> list[str]:
        return [
            f"{count:,} {what}" + (f" (first: {self._first[what]})" if self._first[what] else "")
            for what, count in self._counts.items()
        ]
