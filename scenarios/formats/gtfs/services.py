"""On which dates each service runs, by calendar.txt and calendar_dates.txt."""

import datetime as dt
from collections.abc import Collection
from typing import NamedTuple

import numpy as np

from federation.errors import InputError
from scenarios.formats.gtfs.feed import Feed
from scenarios.tables import Table
from scenarios.text.csv_file import Row

_WEEKDAYS = ("monday", "tuesday", "wednesday", "thursday", "friday", "saturday", "sunday")
_SPANS_NAMED = 6


class _Period(NamedTuple):
    """Days are ordinals, of which 1 is a Monday."""

    first: int
    last: int
    weekdays: list[int]

    def has(self, day: int) -> bool:
        return self.first <= day <= self.last and (day - 1) % 7 in self.weekdays


class Calendar:
    def __init__(self, feed: Feed, services: Collection[str]) -> None:
        if "calendar.txt" not in feed and "calendar_dates.txt" not in feed:
            cause = "the feed has neither calendar.txt nor calendar_dates.txt"
            raise InputError(str(feed.path), cause, "Add one: GTFS requires it.")
        self._periods: dict[str, list[_Period]] = {service: [] for service in services}
        self._exceptions: dict[tuple[str, int], bool] = {}
        for row in feed.rows_if_any("calendar.txt", ["service_id", *_WEEKDAYS, "start_date", "end_date"]):
            if row["service_id"] in services:
                weekdays = [n for n, name in enumerate(_WEEKDAYS) if _either(row, name, 1, 0)]
                first, last = (row.date(column).toordinal() for column in ("start_date", "end_date"))
                self._periods[row["service_id"]].append(_Period(first, last, weekdays))
        for row in feed.rows_if_any("calendar_dates.txt", ["service_id", "date", "exception_type"]):
            if row["service_id"] in services:
                key = row["service_id"], row.date("date").toordinal()
                self._exceptions[key] = _either(row, "exception_type", 1, 2)
        named = {service for service, _ in self._exceptions}
        self.undated = {name for name, own in self._periods.items() if not own and name not in named}

    def services_on(self, date: dt.date) -> set[str]:
        day = date.toordinal()
        return {
            service
            for service, periods in self._periods.items()
            if self._exceptions.get((service, day), any(period.has(day) for period in periods))
        }

    def no_service_error(self, date: dt.date | None, place: str) -> InputError:
        """The error for a missing date or one without service. It names the nearest dates with service."""
        days = self._days()
        if not len(days):
            return InputError(place, "the selected routes run on no date", "Check the feed's calendar.")
        nearest = int(days[np.argmin(np.abs(days - (date.toordinal() if date else 0)))])
        cause = (
            f"nothing runs on {date}, a {_WEEKDAYS[date.weekday()].title()}" if date else "no date is given"
        )
        remedy = f"There is service on {_spans(days, nearest)}. Give one, as in --date {_text(nearest)}."
        if self.undated:
            cause += f", and the calendar lacks the service {min(self.undated)!r}"
        return InputError(place, cause, remedy)

    def _days(self) -> Table:
        """Counts services by summing their begins and ends down each weekday, whatever their length."""
        periods = [period for own in self._periods.values() for period in own if period.first <= period.last]
        last = max([0, *(period.last for period in periods), *(day for _, day in self._exceptions)])
        changes = np.zeros((last // 7 + 2) * 7, np.int32)
        for period in periods:
            for weekday in period.weekdays:
                changes[period.first + (weekday + 1 - period.first) % 7] += 1
                changes[period.last + 1 + (weekday - period.last) % 7] -= 1
        counts = changes.reshape(-1, 7).cumsum(axis=0).ravel()
        for (service, day), runs in self._exceptions.items():
            counts[day] += runs - sum(period.has(day) for period in self._periods[service])
        return np.flatnonzero(counts > 0)


def _either(row: Row, column: str, yes: int, no: int) -> bool:
    if (value := row.integer(column, 0 if no == 0 else None)) not in (yes, no):
        raise InputError(row.place, f"{column} is {value}", f"Write {yes} or {no}.")
    return value == yes


def _text(day: int) -> str:
    return dt.date.fromordinal(day).isoformat()


def _spans(days: Table, nearest: int) -> str:
    breaks = np.flatnonzero(np.diff(days) > 1)
    firsts, lasts = days[np.append(0, breaks + 1)], days[np.append(breaks, -1)]
    begin = max(0, min(int(np.searchsorted(lasts, nearest)) - _SPANS_NAMED // 2, len(lasts) - _SPANS_NAMED))
    named = slice(begin, begin + _SPANS_NAMED)
    text = ", ".join(
        _text(first) if first == last else f"{_text(first)} to {_text(last)}"
        for first, last in zip(firsts[named].tolist(), lasts[named].tolist(), strict=True)
    )
    if len(lasts) > _SPANS_NAMED:
        text += f" and more: {len(days):,} dates from {_text(int(days[0]))} to {_text(int(days[-1]))}"
    return text
