"""What a federate has sent and asked for in its present turn."""

from typing import Any

from federation.errors import RunError
from federation.messages import Fields, Rows, as_columns

COLUMNS_FROM = 4
"""A batch of this many interactions or more goes on the bus as columns."""


class Outbox:
    """Gathers each run of interactions of one class into an entry of a request's `send`."""

    __slots__ = ("_layer", "entries", "open_kind", "open_rows", "point", "resigned")

    def __init__(self, layer: str) -> None:
        self._layer, self.open_kind = layer, ""
        self.open_rows: list[Fields] = []
        """The rows of the last entry, to which more of the class `open_kind` may be appended."""
        self.entries: list[list[Any]] = []
        self.point: dict[str, Any] = {}
        self.resigned = False

    def add(self, kind: str, fields: Fields) -> None:
        if kind == self.open_kind:
            self.open_rows.append(fields)
        else:
            self.open_kind, self.open_rows = kind, [fields]
            self.entries.append([0, self._full_name(kind), self.open_rows])

    def add_batch(self, kind: str, rows: Rows) -> None:
        self.open_kind = ""
        self.entries.append([0, self._full_name(kind), rows])

    def _full_name(self, kind: str) -> str:
        return kind if "." in kind else f"{self._layer}.{kind}"

    def add_unordered(self, kind: str, fields: Fields) -> None:
        self.open_kind = ""
        self.add(kind, fields)
        self.entries[-1][0], self.open_kind = None, ""

    def reach(self, label: str, among: list[str] | None) -> None:
        if self.point:
            raise RunError(
                f"it reached '{self.point['point']}' and '{label}', but a turn has one point at most"
            )
        self.point = {"point": label} if among is None else {"point": label, "among": among}

    def take_point(self) -> dict[str, Any]:
        """The keys that the synchronisation point adds to a time request."""
        point, self.point = self.point, {}
        return point

    def take(self, stamp: int) -> list[list[Any]]:
        entries, self.entries, self.open_kind = self.entries, [], ""
        for entry in entries:
            if entry[0] is not None:
                entry[0] = stamp
            if type(entry[2]) is list and len(entry[2]) >= COLUMNS_FROM:
                entry[2] = _compact(entry[2])
        return entries


def _compact(rows: list[Fields]) -> Rows:
    """Rows that differ in their fields stay rows, and the RTI then says which field is at fault."""
    try:
        return as_columns(rows) if rows[0] and sum(map(len, rows)) == len(rows) * len(rows[0]) else rows
    except KeyError:
        return rows
