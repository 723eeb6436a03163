"""Writes our tables, so that a spreadsheet cannot take their text for formulas."""

import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from functools import lru_cache
from pathlib import Path
from typing import Any

import numpy as np

from scenarios.tables import Table

DECIMALS = 6
"""Arrays of numbers that are rounded to so many decimals are the quickest to write."""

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
    if isinstance(column, np.ndarray) and column.dtype in (np.float64, np.int64):
        return _numbers(column)
    values = column.tolist() if isinstance(column, np.ndarray) else column
    types = set(map(type, values))
    if types <= {int, float, bool, type(None)}:
        texts = list(map(str, values))
        return list(map(_EMPTY.get, texts, texts))
    if types == {str} and _PLAIN_WORDS.fullmatch(joined := "\0".join(values)) and "\0-" not in f"\0{joined}":
        return list(values)
    return list(map(_guarded if types == {str} else _cell, values, [is_link] * len(values)))


def _numbers(values: Table) -> list[str]:
    """What `str` gives for each number, but worked out a digit at a time for the whole column."""
    decimals = DECIMALS if values.dtype == np.float64 else 0
    # Outside this range Python writes an exponent, or a float has too few digits for all the decimals.
    in_range = (values >= 1e-4) & (values < 1e9) | (values == 0) & ~np.signbit(values)
    scaled = np.rint(np.where(in_range, values, 0) * 10**decimals).astype(np.int64)
    is_exact = in_range & (scaled / 10**decimals == values)

    characters = [np.full(len(values), ord(","), np.uint8)]  # from the right; a zero byte is left out
    has_begun = np.zeros(len(values), bool)
    for place in range(-decimals, len(str(scaled.max() // 10**decimals))):
        higher = scaled // 10
        digit = (scaled - 10 * higher).astype(np.uint8)
        has_begun |= digit > 0
        is_shown = True if place in (-1, 0) else has_begun if place < 0 else scaled > 0
        characters.append((digit + ord("0")) * is_shown)
        if place == -1:
            characters.append(np.full(len(values), ord("."), np.uint8))
        scaled = higher
    texts = np.column_stack(characters[::-1]).tobytes().translate(None, b"\0").decode().split(",")[:-1]
    for row, value in zip(np.flatnonzero(~is_exact).tolist(), values[~is_exact].tolist(), strict=True):
        texts[row] = str(value) if value == value else ""
    return texts


def _cell(value: Any, is_link: bool) -> str:
    if isinstance(value, str):
        return _guarded(value, is_link)
    return "" if value is None or value != value else str(value)


@lru_cache(maxsize=2**16)
def _guarded(text: str, is_link: bool = False) -> str:
    if _FORMULA.match(text) and not (is_link and _OPPOSITE_LINK.fullmatch(text)):
        text = "'" + text
    return '"' + text.replace('"', '""') + '"' if _NEEDS_QUOTES.search(text) else text
