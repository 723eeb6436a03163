"""A run's tables as CSV files, written and read back."""

import csv
from collections.abc import Collection
from contextlib import suppress
from pathlib import Path
from typing import Any

import numpy as np

from federation.errors import InputError
from federation.messages import Columns
from scenarios.tables import Table
from scenarios.text.csv_writer import DECIMALS, unguarded, write_csv


def write_table(path: Path, columns: Columns) -> list[str]:
    """Returns the columns of text, which the file itself cannot tell from numbers."""
    types = {name: set(map(type, column)) for name, column in columns.items()}
    write_csv(path, {name: _tidy(column, types[name]) for name, column in columns.items()})
    return [name for name in columns if str in types[name]]


def _tidy(column: list[Any], types: set[type]) -> list[Any] | Table:
    if float not in types or not types <= {float, int, type(None)}:
        return column
    values = np.array(column, dtype=float).round(DECIMALS) + 0.0
    whole = np.all(values == np.floor(values)) and np.abs(values).max() < 2**53
    return values.astype(np.int64) if whole else values


def read_table(path: Path, text_columns: Collection[str]) -> Columns:
    try:
        with path.open(encoding="utf-8-sig", newline="") as file:
            names, *rows = csv.reader(file)
        columns = list(zip(*rows, strict=True)) or [()] * len(names)
        return {
            name: list(map(unguarded if name in text_columns else _number, column))
            for name, column in zip(names, columns, strict=True)
        }
    except (OSError, ValueError, csv.Error):
        raise InputError(str(path), "this table is damaged", "Make it again with `fedway replay`.") from None


def _number(cell: str) -> Any:
    if not cell:
        return None
    with suppress(ValueError):
        return int(cell) if cell.lstrip("-").isdecimal() else float(cell)
    return {"True": True, "False": False}.get(cell, cell)
