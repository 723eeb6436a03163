"""What federates tell each other and the RTI."""

from collections.abc import Iterator
from itertools import compress, product, repeat
from typing import Any, NamedTuple

from federation.clock import seconds

Fields = dict[str, Any]
Columns = dict[str, list[Any]]
Rows = list[Fields] | Columns
"""The interactions of a batch: a map for each, or a list for each field, which is quicker for many."""
Interests = dict[str, list[str] | None]
"""For each interaction class, the links concerned, or None for all."""

make = tuple.__new__
"""`make(Batch, values)` is three times quicker than a named tuple's own constructor."""


class Batch(NamedTuple):
    """Interactions of one class that one federate sent in a row. The first three fields order delivery."""

    time: int
    sender: str
    sequence: int
    kind: str
    rows: Rows


def size(rows: Rows) -> int:
    """The number of interactions."""
    return len(rows) if isinstance(rows, list) else len(next(iter(rows.values())))


def column(rows: Rows, name: str) -> list[Any]:
    return [row[name] for row in rows] if isinstance(rows, list) else rows[name]


def as_rows(rows: Rows) -> list[Fields]:
    if isinstance(rows, list):
        return rows
    # Filling the rows a column at a time is twice as quick as dict(zip(...)) for each.
    (first, values), *others = rows.items()
    made = [{first: value} for value in values]
    for name, values in others:
        for row, value in zip(made, values, strict=True):
            row[name] = value
    return made


def as_columns(rows: Rows) -> Columns:
    """The rows must all have the fields of the first."""
    return {name: [row[name] for row in rows] for name in rows[0]} if isinstance(rows, list) else rows


def select(rows: Rows, links: frozenset[str] | None) -> Rows:
    """The interactions on these links, or all for None. The result is empty, and so false, if none is."""
    if links is None:
        return rows
    if isinstance(rows, list):
        return [row for row in rows if row["link"] in links]
    wanted = list(map(links.__contains__, rows["link"]))
    return {name: list(compress(values, wanted)) for name, values in rows.items()} if any(wanted) else []


class Interaction(NamedTuple):
    """A message on the bus: one row of a batch."""

    time: int
    sender: str
    sequence: int
    kind: str
    fields: Fields

    @property
    def time_s(self) -> float:
        return seconds(self.time)


def interactions(batch: Batch) -> Iterator[Interaction]:
    time, sender, sequence, kind, rows = batch
    return map(make, repeat(Interaction), product((time,), (sender,), (sequence,), (kind,), as_rows(rows)))


class Status(NamedTuple):
    """A federate's vehicles. Each number is counted where it happens, so that their sum is a check."""

    loaded: float = 0  # due to depart in this region so far
    waiting: float = 0  # of those, not yet on the road
    running: float = 0  # on its links, or queued at its borders
    arrived: float = 0
    busy: bool = False  # it has traffic now or to come; a run without an end goes on while any is busy
    stalled: bool = False  # it has vehicles, and none is moving or waiting for a set time

    def to_dict(self) -> dict[str, Any]:
        """As it goes on the bus, where a missing key is zero."""
        return {name: value for name, value in zip(self._fields, self, strict=True) if value}


class Bounds(NamedTuple):
    """In ticks. They depend on how far the others have come, so results must not depend on them."""

    galt: int  # the earliest stamp that could still be sent to this federate
    lits: int  # the same, or that of a message already queued for it
