"""What a federate has sent in its present turn."""

from typing import Any

from federation.messages import Fields


class Outbox:
    """Gathers each run of interactions of one class into an entry of a request's `send`."""

    __slots__ = ("_kind", "_layer", "_rows", "entries")

    def __init__(self, layer: str) -> None:
        self._layer, self._kind = layer, ""
        self._rows: list[Fields] = []
        self.entries: list[list[Any]] = []

    def add(self, kind: str, fields: Fields) -> None:
        if kind == self._kind:
            self._rows.append(fields)
        else:
            self._kind, self._rows = kind, [fields]
            self.entries.append([0, kind if "." in kind else f"{self._layer}.{kind}", self._rows])

    def add_unordered(self, kind: str, fields: Fields) -> None:
        self._kind = ""
        self.add(kind, fields)
        self.entries[-1][0], self._kind = None, ""

    def take(self, stamp: int) -> list[list[Any]]:
        entries, self.entries, self._kind = self.entries, [], ""
        for entry in entries:
            if entry[0] is not None:
                entry[0] = stamp
        return entries
