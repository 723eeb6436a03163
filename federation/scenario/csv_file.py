"""Writes our tables, and reads users' tables as people and spreadsheets save them."""

import csv
import datetime as dt
import io
import math
import re
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from functools import lru_cache
from itertools import islice
from pathlib import Path
from typing import Any, TypeVar

import numpy as np

from federation.errors import InputError, choose_from
from federation.notices import Notices
from federation.scenario.fields import TIME_REMEDY, parse_time
from federation.scenario.spellings import parse_date, parse_number
from federation.scenario.tables import Table
from federation.scenario.text_file import MB, read_text

T = TypeVar("T")

MAX_BYTES = 500 * MB
_HEADER_WITHIN_LINES = 30
_DELIMITERS = ",;\t|"
# A minus before one word, as in a link's id, calls no function. Leading apostrophes keep the guard undoable.
_FORMULA = re.compile(r"(?!-[\w#.]*\Z)'*(?:[\t\r\n]|\s*[-+=@\uff0b\uff0d\uff1d\uff20])")
_NEEDS_QUOTES = re.compile(r'[",;\t\r\n]')
_PLAIN_WORDS = re.compile(r"[\w.#~\0-]*")
_EMPTY = {"None": "", "nan": ""}
_ROWS_AT_ONCE = 20_000


def write_csv(path: Path, columns: Mapping[str, Sequence[Any] | Table]) -> None:
    """UTF-8 with commas. None and NaN are empty, and text that could be a formula gets an apostrophe."""
    lengths = set(map(len, columns.values()))
    assert len(lengths) <= 1
    with path.open("w", encoding="utf-8", newline="") as file:
        file.writelines(csv_lines([columns]))
        for first in range(0, max(lengths, default=0), _ROWS_AT_ONCE):
            cells = [_cells(column[first : first + _ROWS_AT_ONCE]) for column in columns.values()]
            file.write("\n".join(map(",".join, zip(*cells, strict=True))) + "\n")


def _cells(column: Sequence[Any] | Table) -> list[str]:
    """A column of one kind is converted without a Python step for each cell."""
    values = column.tolist() if isinstance(column, np.ndarray) else column
    types = set(map(type, values))
    if types <= {int, float, bool, type(None)}:
        texts = list(map(str, values))
        return list(map(_EMPTY.get, texts, texts))
    if types == {str} and _PLAIN_WORDS.fullmatch(joined := "\0".join(values)) and "\0-" not in f"\0{joined}":
        return list(values)
    return list(map(_guarded if types == {str} else _cell, values))


def _cell(value: Any) -> str:
    return (
        _guarded(value) if isinstance(value, str) else "" if value is None or value != value else str(value)
    )


def csv_lines(rows: Iterable[Iterable[Any]]) -> Iterator[str]:
    """What `write_csv` writes for these rows, each with its line feed."""
    return (",".join(map(_cell, row)) + "\n" for row in rows)


def unguarded(cell: str) -> str:
    """The text as it was before `write_csv` kept it from being a formula."""
    return cell[1:] if cell[:1] == "'" and _FORMULA.match(cell, 1) else cell


@lru_cache(maxsize=2**16)
def _guarded(text: str) -> str:
    text = "'" + text if _FORMULA.match(text) else text
    return '"' + text.replace('"', '""') + '"' if _NEEDS_QUOTES.search(text) else text


class Row:
    """Cells by the column names that `read_csv` was given. Without a default, an empty cell is a fault."""

    __slots__ = ("_cells", "_table", "line")

    def __init__(self, table: "CsvFile", line: int, cells: list[str]) -> None:
        self._table, self.line, self._cells = table, line, cells

    @property
    def place(self) -> str:
        return f"{self._table.name}:{self.line}"

    def __getitem__(self, column: str) -> str:
        """The text without padding; empty also if the row is short or the file has no such column."""
        index = self._table.columns.get(column)
        text = self._cells[index].strip() if index is not None and index < len(self._cells) else ""
        return unguarded(text)

    def text(self, column: str, default: str | None = None) -> str:
        return self._read(column, default, str, "")

    def number(self, column: str, default: float | None = None, least: float = -math.inf) -> float:
        value = self._read(column, default, self._table.number, "Write a number such as 1500 or 13.9.")
        if value < least and self[column]:
            raise InputError(self.place, f"{column} is {value:g}", f"Give {least:g} or more.")
        return value

    def integer(self, column: str, default: int | None = None, least: float = -math.inf) -> int:
        if (value := self.number(column, default, least)) % 1:
            raise InputError(self.place, f"{column} is {value:g}", "Give a whole number.")
        return int(value)

    def time_s(self, column: str, default: float | None = None) -> float:
        return self._read(column, default, self._table.time_s, TIME_REMEDY)

    def date(self, column: str, default: dt.date | None = None) -> dt.date:
        return self._read(column, default, parse_date, "Write it as 2025-03-31.")

    def _read(self, column: str, default: T | None, parse: Callable[[str], T], remedy: str) -> T:
        if not (text := self[column]):
            if default is None:
                raise InputError(self.place, f"{column} is empty", "Fill it in, or remove the row.")
            return default
        try:
            return parse(text)
        except ValueError as error:
            raise InputError(self.place, f"in {column}, {error}", remedy) from None


class CsvFile:
    """The rows below the header that are not empty. It can be gone through more than once."""

    def __init__(self, text: str, name: str, delimiter: str, header: int, columns: dict[str, int]) -> None:
        self.name = name
        self.columns = columns
        """The place of each column: under the name that was asked for, or else as written in lower case."""
        self._text, self._delimiter, self._header_line = text, delimiter, header
        self._times_s: dict[str, float] = {}

    def __iter__(self) -> Iterator[Row]:
        header: list[str] = []
        for line, cells in _records(self._text, self._delimiter, self.name):
            if line == self._header_line:
                header = cells
            elif header and cells != header and "".join(cells).strip():
                if len(cells) > len(header) and "".join(cells[len(header) :]).strip():
                    cause = f"the row has {len(cells)} cells, and the header {len(header)}"
                    remedy = f"Put a cell that holds {self._delimiter!r} in double quotes."
                    raise InputError(f"{self.name}:{line}", cause, remedy)
                yield Row(self, line, cells)

    def number(self, text: str) -> float:
        return parse_number(text, decimal_comma=self._delimiter == ";")

    def time_s(self, text: str) -> float:
        if text not in self._times_s:
            self._times_s[text] = parse_time(text if ":" in text or text[-1].isalpha() else self.number(text))
        return self._times_s[text]


def read_csv(
    source: Path | bytes,
    notices: Notices,
    required: Sequence[str],
    optional: Sequence[str] = (),
    *,
    name: str = "",
    aliases: Mapping[str, str] | None = None,
    limit_bytes: int = MAX_BYTES,
) -> CsvFile:
    """The header is the first line with all `required` columns. `aliases` maps other headings to ours."""
    name = name or (str(source) if isinstance(source, Path) else "the table")
    text = read_text(source, name, notices, limit_bytes)
    known = {_key(heading): column for heading, column in (aliases or {}).items()}
    known |= {_key(column): column for column in (*required, *optional)}
    head = "".join(islice(io.StringIO(text[:MB]), _HEADER_WITHIN_LINES))
    candidates = [
        (line, delimiter, [known.get(_key(cell), cell.strip().lower()) for cell in cells])
        for delimiter in _DELIMITERS
        for line, cells in _records(head, delimiter, name, strict=False)
        if "".join(cells).strip()
    ]
    if not candidates:
        raise InputError(name, "the file is empty", f"Begin it with the header {','.join(required)}.")
    wanted = set(required or optional)
    line, delimiter, headings = max(candidates, key=lambda c: (len(wanted & set(c[2])), -c[0], len(c[2])))
    _check_header(headings, required, set(known.values()), f"{name}:{line}")
    return CsvFile(text, name, delimiter, line, {heading: i for i, heading in enumerate(headings) if heading})


def _check_header(headings: list[str], required: Sequence[str], known: set[str], place: str) -> None:
    for column in required:
        if column not in headings:
            nearest = choose_from(column, set(headings) - known).removeprefix("Did you mean ")
            remedy = f"The header needs {', '.join(required)}."
            remedy += f" Is it {nearest}" if nearest.endswith("?") else ""
            raise InputError(place, f"there is no column '{column}'", remedy)
    for column in sorted(known):
        if headings.count(column) > 1:
            raise InputError(place, f"the column '{column}' is there twice", "Remove or rename one of them.")


def _key(heading: str) -> str:
    return re.sub(r"[\W_]+", "", heading.casefold())


def _records(text: str, delimiter: str, name: str, strict: bool = True) -> Iterator[tuple[int, list[str]]]:
    """Each record with the line on which it begins."""
    reader = csv.reader(_lines(text), delimiter=delimiter, skipinitialspace=True)
    line, has_odd_quote = 1, strict and text.count('"') % 2
    try:
        for cells in reader:
            if has_odd_quote and reader.line_num > line:
                raise csv.Error("a quote is never closed")
            yield line, cells
            line = reader.line_num + 1
    except csv.Error as error:
        if strict:
            raise InputError(
                f"{name}:{line}", f"the row cannot be read ({error})", "Check its quotes."
            ) from None


def _lines(text: str) -> Iterator[str]:
    """A piece at a time, since a StringIO takes four bytes for each character."""
    start = 0
    while start < len(text):
        end = text.find("\n", start + MB) + 1 or len(text)
        yield from io.StringIO(text[start:end])
        start = end
