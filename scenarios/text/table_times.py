"""The times of a table, with or without dates, as seconds from the midnight before the first."""

import datetime as dt
import re
from collections.abc import Iterable, Sequence

from federation.errors import InputError
from federation.quantities import DAY_S, TIME_REMEDY, parse_time
from scenarios.text.csv_file import Row
from scenarios.text.dates import date_readings, parse_date

_DATED = re.compile(r"([^:]{6,}?),?[ T]+(\d{1,2}:\d\d.*?)(?: ?(?:Z|UTC|[+-]\d\d:?\d\d))?", re.IGNORECASE)
_DATE_REMEDY = "Write it as 2025-03-31."


class TimeColumns:
    """Reads a table's times. A date precedes the time or is in the column `date`. Time zones are ignored.

    A date such as 03/04/2025 is refused only if all the table's dates can be read both day first and month
    first, and the two readings give different times.
    """

    def __init__(self, rows: Iterable[Row], columns: Sequence[str]) -> None:
        written = {_split(row, column)[0] for row in rows for column in columns if row[column]} - {""}
        dates = {text: readings for text in written if (readings := date_readings(text))}
        orders = [{text: readings[order] for text, readings in dates.items()} for order in (0, 1)]
        possible = [days for order in orders if (days := _counted(order))]
        self._is_dated = bool(dates)
        self._days = possible[0] if possible and possible[0] == possible[-1] else {}

    def time_s(self, row: Row, column: str, part: str | None = None) -> float:
        """The cell's time in seconds, or that of `part`, a piece of the cell that has no date."""
        date, clock = (row["date"], part) if part else _split(row, column)
        if not date and self._is_dated and row[column]:
            raise InputError(row.place, "this time has no date, and others have", "Give all of them one.")
        time_s = row.time_s(column) if clock is None else row.parsed(column, clock, parse_time, TIME_REMEDY)
        if date and date not in self._days:
            row.parsed(column if date != row["date"] else "date", date, parse_date, _DATE_REMEDY)
            cause = f"'{date}' does not tell whether the other dates begin with the day or the month"
            raise InputError(row.place, cause, _DATE_REMEDY)
        return time_s + self._days.get(date, 0) * DAY_S


def _split(row: Row, column: str) -> tuple[str, str | None]:
    """The cell's date, or else the row's; and the rest of the cell if it began with a date."""
    dated = _DATED.fullmatch(row[column])
    return (dated[1], dated[2]) if dated else (row["date"], None)


def _counted(dates: dict[str, dt.date | None]) -> dict[str, int]:
    """Each date's days since the earliest. Empty if any date is invalid in this order of day and month."""
    days = {text: date.toordinal() for text, date in dates.items() if date}
    first = min(days.values(), default=0)
    return {text: day - first for text, day in days.items()} if len(days) == len(dates) else {}
