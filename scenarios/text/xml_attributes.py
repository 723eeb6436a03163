"""Reads XML attributes as texts, numbers, times and flags. A bad one is an error with its file and line."""

import math
from collections.abc import Callable, Mapping
from typing import TypeVar

from federation.errors import InputError, choose_from
from scenarios.tables import Table
from scenarios.text.xml_columns import Element, Rows, place

T = TypeVar("T")

LARGEST = 1e9
"""No length, time or count is larger, and every one fits a 32-bit integer."""
_FLAGS = {
    **dict.fromkeys(("true", "1", "yes", "on", "x", "t"), True),
    **dict.fromkeys(("false", "0", "no", "off", "-", "f"), False),
}


def bad_value(element: Element, name: str, remedy: str) -> InputError:
    cause = f'{name}="{element.get(name, "")[:60]}" is not valid in <{element.tag}>'
    return InputError(place(element), cause, remedy)


def text(element: Element, name: str) -> str:
    if value := element.get(name, "").strip():
        return value
    alike = [key for key in element if key.lower() == name.lower() and key != name]
    remedy = f"Write '{alike[0]}' as '{name}'." if alike else f'Add {name}="...".'
    raise InputError(place(element), f"<{element.tag}> has no {name}", remedy)


def number(element: Element, name: str, default: float | None = None, least: float = -LARGEST) -> float:
    """Without a default the attribute must be there."""
    written = element.get(name)
    if written is None:
        return float(text(element, name)) if default is None else default
    try:
        value = float(written)
    except ValueError:
        value = math.nan
    if not least <= value <= LARGEST:
        raise bad_value(element, name, f"Give a number{_bounds(value, least)}, with a point for decimals.")
    return value


def positive(element: Element, name: str, default: float | None = None) -> float:
    value = number(element, name, default)
    if value <= 0:
        raise bad_value(element, name, "Give a number above 0.")
    return value


def integer(element: Element, name: str, default: int | None = None, least: int = 0) -> int:
    value = number(element, name, default)
    if value < least or value % 1:
        raise bad_value(element, name, f"Give a whole number of {least} or more.")
    return int(value)


def time_s(element: Element, name: str, default: float | None = None, least: float = 0.0) -> float:
    """Seconds, H:MM, H:MM:SS or D:HH:MM:SS."""
    if default is not None and element.get(name) is None:
        return default
    written = text(element, name)
    try:
        if ":" in written:
            parts = [float(part) for part in written.removeprefix("-").split(":")]
            units_s = (86_400, 3600, 60, 1) if len(parts) > 3 else (3600, 60, 1)[: len(parts)]
            value = sum(part * unit_s for part, unit_s in zip(parts, units_s, strict=True))
            value = math.nan if "-" in written[1:] else -value if written[0] == "-" else value
        else:
            value = float(written)
    except ValueError:
        value = math.nan
    if not least <= value <= LARGEST:
        raise bad_value(element, name, f"Give seconds{_bounds(value, least)}, or a time such as 08:30:00.")
    return value


def _bounds(value: float, least: float) -> str:
    return "" if math.isnan(value) else f" from {least:,.10g} to {LARGEST:,.0f}"


def word(element: Element, name: str, meanings: Mapping[str, T], default: T) -> T:
    written = element.get(name)
    if written is None:
        return default
    if written.strip() not in meanings:
        raise bad_value(element, name, choose_from(written, meanings))
    return meanings[written.strip()]


def flag(element: Element, name: str, default: bool = False) -> bool:
    written = element.get(name)
    value = default if written is None else _FLAGS.get(written.strip().lower())
    if value is None:
        raise bad_value(element, name, "Give true or false.")
    return value


def texts(rows: Rows, name: str) -> Table:
    """`text` for each of the rows."""
    column = rows[name]
    written = column.tolist()
    if all(written) and list(map(str.strip, written)) == written:
        return column
    return rows.read(lambda element: text(element, name), name, dtype=object)


def numbers(rows: Rows, name: str, least: float = -LARGEST) -> Table:
    return _floats(rows, name, least, lambda element: number(element, name, least=least))


def times_s(rows: Rows, name: str) -> Table:
    return _floats(rows, name, 0.0, lambda element: time_s(element, name))


def _floats(rows: Rows, name: str, least: float, read: Callable[[Element], float]) -> Table:
    try:
        values = rows[name].astype(float)
        if ((least <= values) & (values <= LARGEST)).all():
            return values
    except (TypeError, ValueError):
        pass
    return rows.read(read, name, dtype=float)
