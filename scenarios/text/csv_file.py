"""Reads users' tables as people and spreadsheets save them."""

import csv
import datetime as dt
import io
import math
import re
from collections.abc import Callable, Iterator, Mapping, Sequence
from functools import partial
from itertools import islice
from pathlib import Path
from typing import TypeVar

from federation.errors import InputError, choose_from
from federation.quantities import TIME_REMEDY, parse_number, parse_time
from scenarios.text.csv_writer import unguarded
from scenarios.text.dates import parse_date
from scenarios.text.notices import Notices
from scenarios.text.text_file import MB, read_text

T = TypeVar("T")

MAX_BYTES = 500 * MB
_HEADER_WITHIN_LINES = 30
_DELIMITERS = ",;\t|"
_DECIMAL = re.compile(r"-?(?:[\d., ]*\d([.,])(?:\d\d?|\d{4,})|(?:0|\d{4,})([.,])\d+)")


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
        parse = partial(self._table.number, column)
        value = self._read(column, default, parse, "Write a number such as 1500 or 13.9.")
        if value < least and self[column]:
            raise InputError(self.place, f"{column} is {value:g}", f"Give {least:g} or more.")
        return value

    def integer(self, column: str, default: int | None = None, least: float = -math.inf) -> int:
        if (value := self.number(column, default, least)) % 1:
            raise InputError(self.place, f"{column} is {value:g}", "Give a whole number.")
        return int(value)

    def time_s(self, column: str, default: float | None = None) -> float:
        return self._read(column, default, partial(self._table.time_s, column), TIME_REMEDY)

    def date(self, column: str, default: dt.date | None = None) -> dt.date:
        return self._read(column, default, parse_date, "Write it as 2025-03-31.")

    def _read(self, column: str, default: T | None, parse: Callable[[str], T], remedy: str) -> T:
        if not (text := self[column]):
            if default is None:
                raise InputError(self.place, f"{column} is empty", "Fill it in, or remove the row.")
            return default
        return self.parsed(column, text, parse, remedy)

    def parsed(self, column: str, text: str, parse: Callable[[str], T], remedy: str) -> T:
        """`text` is the cell, or a part of it."""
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
        self._times_s: dict[tuple[str, str], float] = {}
        self._marks: dict[str, tuple[str, str]] = {}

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

    def number(self, column: str, text: str) -> float:
        return parse_number(text, partial(self._marks_of, column))

    def time_s(self, column: str, text: str) -> float:
        if (column, text) not in self._times_s:
            is_number = re.fullmatch(r"(?!0\d)[-+\d.,' \xa0]+", text) and not re.search(r"\.\d\d\.", text)
            self._times_s[column, text] = parse_time(self.number(column, text) if is_number else text)
        return self._times_s[column, text]

    def _marks_of(self, column: str) -> tuple[str, str]:
        """The decimal and thousands marks, judged by the column's other cells or else by the delimiter."""
        if column not in self._marks:
            shown = {found[1] or found[2] for row in self if (found := _DECIMAL.fullmatch(row[column]))}
            usual = ("," if self._delimiter == ";" else ".", "")
            self._marks[column] = (".", ",") if shown == {"."} else (",", ".") if shown == {","} else usual
        return self._marks[column]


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
    """Splits the text into lines piece by piece, since a StringIO would take four bytes a character."""
    start = 0
    while start < len(text):
        end = text.find("\n", start + MB) + 1 or len(text)
        yield from io.StringIO(text[start:end])
        start = end
