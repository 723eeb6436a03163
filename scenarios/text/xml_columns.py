"""XML elements in batches, with each attribute as a column, so that numpy can check thousands at once."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np

from scenarios.tables import Table
from scenarios.text.faults import read_each

TEXT = "#text"
"""The text inside an element counts as an attribute of this name."""


class Element(dict[str, str]):
    """An element's attributes, with its tag, children, file and line."""

    __slots__ = ("children", "line", "path", "tag")
    tag: str
    children: list["Element"]
    path: Path
    line: int

    def findall(self, tag: str) -> list["Element"]:
        return [child for child in self.children if child.tag == tag]


def place(element: Element) -> str:
    return f"{element.path}:{element.line}"


@dataclass(eq=False)
class Batch:
    """Consecutive children of a file's root and their descendants, one row each, in document order."""

    path: Path
    names: dict[str, int]  # numbers the tags and the attributes' names from 0
    tag: Table
    parent: Table  # a row, or -1 for the root
    line: Table
    owner: Table  # from here on there is an entry for each attribute, sorted by its element's row
    key: Table
    value: list[str]
    _columns: dict[str, Table] = field(default_factory=dict)

    @property
    def top_level(self) -> "Rows":
        """Not cached: the reference cycle would keep every batch of a file in memory."""
        return Rows(self, np.flatnonzero(self.parent < 0))

    def column(self, name: str) -> Table:
        """An attribute's value for each row, with None where the element lacks it."""
        if name not in self._columns:
            found = np.flatnonzero(self.key == self.names.get(name, -1))
            column = self._columns[name] = np.empty(len(self.tag), object)
            column[self.owner[found]] = self._values[found]
        return self._columns[name]

    @cached_property
    def _values(self) -> Table:
        return np.fromiter(self.value, object, len(self.value))

    def among(self, names: Iterable[str]) -> Table:
        """For each number of a tag or an attribute, whether it is one of these."""
        chosen = np.zeros(len(self.names), bool)
        chosen[[self.names[name] for name in names if name in self.names]] = True
        return chosen

    def element(self, row: int) -> Element:
        """The element in this row, with its descendants."""
        words, made = self._words, dict[int, Element]()
        tag, parent, line, first, key = self._views
        while not made or (row < len(tag) and parent[row] in made):
            part = slice(first[row], first[row + 1])
            element = made[row] = Element(
                zip(map(words.__getitem__, key[part]), self.value[part], strict=True)
            )
            element.tag, element.children = words[tag[row]], []
            element.path, element.line = self.path, line[row]
            if len(made) > 1:
                made[parent[row]].children.append(element)
            row += 1
        return next(iter(made.values()))

    @cached_property
    def _words(self) -> list[str]:
        return list(self.names)

    @cached_property
    def _views(self) -> list[memoryview]:
        """Quicker than arrays to index one entry at a time."""
        first = np.cumsum(np.bincount(self.owner + 1, minlength=len(self.tag) + 1))
        return [column.data for column in (self.tag, self.parent, self.line, first, self.key)]


@dataclass(eq=False)
class Rows:
    """Some elements of a batch. `rows["id"]` is a column of texts, with None where one is missing."""

    batch: Batch
    rows: Table

    def __len__(self) -> int:
        return len(self.rows)

    def __getitem__(self, name: str) -> Table:
        return self.batch.column(name)[self.rows]

    @property
    def lines(self) -> Table:
        return self.batch.line[self.rows]

    def where(self, chosen: Table | slice) -> "Rows":
        return Rows(self.batch, self.rows[chosen])

    def are(self, *tags: str) -> Table:
        return self.batch.among(tags)[self.batch.tag[self.rows]]

    def have(self, names: Iterable[str]) -> Table:
        """Whether each has one of these attributes."""
        found = np.zeros(len(self.batch.tag), bool)
        found[self.batch.owner[self.batch.among(names)[self.batch.key]]] = True
        return found[self.rows]

    def children(self, *tags: str) -> tuple["Rows", Table]:
        """The children with one of the tags (by default all), and for each the index of its parent here."""
        places = np.full(len(self.batch.tag) + 1, -1)
        places[self.rows] = np.arange(len(self))
        found = Rows(self.batch, np.flatnonzero(places[self.batch.parent] >= 0))
        found = found.where(found.are(*tags)) if tags else found
        return found, places[self.batch.parent[found.rows]]

    def elements(self) -> Iterable[Element]:
        return map(self.batch.element, self.rows.tolist())

    def distinct(self, *names: str) -> tuple["Rows", Table]:
        """The first element with each combination of these attributes, and each row's index among those."""
        columns = [self[name].tolist() for name in names if name in self.batch.names]
        keys: Sequence[Any] = columns[0] if len(columns) == 1 else list(zip(*columns, strict=True))
        numbers = {key: number for number, key in enumerate(dict.fromkeys(keys))}
        like = np.fromiter(map(numbers.__getitem__, keys), int) if keys else np.zeros(len(self), int)
        return self.where(np.unique(like, return_index=True)[1]), like

    def read(self, read: Callable[[Element], Any], *names: str, dtype: Any = None) -> Table:
        """Applies `read` once for each distinct combination of the named attributes, and gives a value a row.

        So `read` must depend on those attributes alone.
        """
        if not len(self):
            return np.zeros(0, dtype)
        firsts, like = self.distinct(*names)
        return np.array(read_each(firsts.elements(), read), dtype)[like]
