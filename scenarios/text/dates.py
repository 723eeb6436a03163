"""Dates as people write them. One that could mean two days is a ValueError that says so."""

import datetime as dt
import re

_MIDNIGHT = re.compile(r"[ t]0?0:00(:00(\.0+)?)?z?\Z")
_MONTHS = "january february march april may june july august september october november december"


def parse_date(text: str) -> dt.date:
    """20250331, 2025-03-31, 31.03.2025, 31 Mar 2025, March 31, 2025, and 31/03/2025 or 03/31/2025."""
    readings = sorted(set(filter(None, date_readings(text))))
    if len(readings) > 1:
        raise ValueError(f"'{text}' may mean {' or '.join(map(str, readings))}")
    if not readings:
        raise ValueError(f"'{text[:60]}' is not a date")
    return readings[0]


def date_readings(text: str) -> tuple[dt.date | None, ...]:
    """The date read day first, and read month first. The tuple is empty if the text is no date."""
    written = _MIDNIGHT.sub("", text.strip().lower())
    if re.fullmatch(r"\d{8}(\.0+)?", written):
        written = f"{written[:4]}-{written[4:6]}-{written[6:8]}"
    parts = re.findall(r"\d+|[a-z]+", re.sub(r"(?<=\d)(st|nd|rd|th)\b", "", written))
    if len(parts) != 3:
        return ()
    first, second, third = parts
    day_first, month_first = _date(third, second, first), _date(third, first, second)
    if len(first) == 4 and first.isdecimal():
        day_first = month_first = _date(first, second, third)
    elif first.isalpha() or second.isalpha() or "." in written:
        day_first = month_first = month_first if first.isalpha() else day_first
    return (day_first, month_first) if day_first or month_first else ()


def _date(year: str, month: str, day: str) -> dt.date | None:
    try:
        return dt.date({2: 2000, 4: 0}[len(year)] + int(year), _month(month), int(day))
    except (ValueError, OverflowError, KeyError):
        return None


def _month(text: str) -> int:
    if text.isdecimal():
        return int(text)
    return next((n for n, name in enumerate(_MONTHS.split(), 1) if name.startswith(text) and text[2:]), 0)
