"""Writes our tables, so that a spreadsheet cannot take their text for formulas."""

import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from functools import lru_cache
from pathlib import Path
from typing import Any

import numpy as np

from scenarios.tables import Table

# Leading apostrophes count too, which keeps the guard undoable.
_FORMULA = re.compile(r"'*(?:[\t\r\n]|\s*[-+=@\uff0b\uff0d\uff1d\uff20])")
_OPPOSITE_LINK = re.compile(r"-[\w#.]+(-Added\w+)*")
"""As SUMO names half of its edges. It can call nothing, and with a guard it would not match its network."""
_NEEDS_QUOTES = re.compile(r'[",;\t\r\n]')
_PLAIN_WORDS = re.compile(r"[\w.#~\0-]*")
_EMPTY = {"None": "", "nan": ""}
_ROWS_AT_ONCE = 20_000


def write_csv(path: Path, columns: Mapping[str, Sequence[Any] | Table]) -> None:
    """UTF-8 with commas. None and NaN are empty, and text that could be a formula gets an apostrophe."""
    lengths = set(map(len, columns.values()))
    assert len(lengths) <= 1
    with path.open("w", encoding="utf-8", newline="") as file:
        file.writelines(csv_lines(list(columns), ()))
        for first in range(0, max(lengths, default=0), _ROWS_AT_ONCE):
            part = slice(first, first + _ROWS_AT_ONCE)
            cells = [_cells(column[part], _holds_links(name)) for name, column in columns.items()]
            file.write("\n".join(map(",".join, zip(*cells, strict=True))) + "\n")


def csv_lines(header: Sequence[str], rows: Iterable[Iterable[Any]]) -> Iterator[str]:
    """What `write_csv` writes, a line at a time."""
    links = list(map(_holds_links, header))
    yield ",".join(map(_guarded, header)) + "\n"
    yield from (",".join(map(_cell, row, links)) + "\n" for row in rows)


def unguarded(cell: str) -> str:
    """The text as it was before `write_csv` kept it from being a formula."""
    return cell[1:] if cell[:1] == "'" and _FORMULA.match(cell, 1) else cell


def _holds_links(column: str) -> bool:
    return column == "link" or column.endswith("_link")


def _cells(column: Sequence[Any] | Table, is_link: bool) -> list[str]:
    """A column of one kind is converted without a Python step for each cell."""
    values = column.tolist() if isinstance(column, np.ndarray) else column
    types = set(map(type, values))
    if types <= {int, float, bool, type(None)}:
        texts = list(map(str, values))
        return list(map(_EMPTY.get, texts, texts))
    if types == {str} and _PLAIN_WORDS.fullmatch(joined := "\0".join(values)) and "\0-" not in f"\0{joined}":
        return list(values)
    return list(map(_guarded if types == {str} else _cell, values, [is_link] * len(values)))


def _cell(value: Any, is_link: bool) -> str:
    if isinstance(value, str):
        return _guarded(value, is_link)
    return "" if value is None or value != value else str(value)


@lru_cache(maxsize=2**16)
def _guarded(text: str, is_link: bool = False) -> str:
    if _FORMULA.match(text) and not (is_link and _OPPOSITE_LINK.fullmatch(text)):
        text = "'" + text
    return '"' + text.replace('"', '""') + '"' if _NEEDS_QUOTES.search(text) else text
