"""Numbers and dates as people write them. What could mean two things is a ValueError that says so."""

import datetime as dt
import math
import re

_PLAIN = re.compile(r"[-+]?(\d+\.?\d*|\.\d+)([eE][-+]?\d+)?")
_GROUPED = re.compile(r"([-+]?[1-9]\d{0,2}([ ,.'\u2019\xa0\u202f])\d{3}(?:\2\d{3})*)(?:(?!\2)[.,](\d+))?")
_ONE_GROUP = re.compile(r"[-+]?[1-9]\d{0,2}([.,])\d{3}")
_MIDNIGHT = re.compile(r"[ t]0?0:00(:00(\.0+)?)?z?\Z")
_MONTHS = "january february march april may june july august september october november december"


def parse_number(text: str, decimal_comma: bool = False) -> float:
    """`decimal_comma` says which mark the file is expected to use. The other may also group thousands."""
    written = text.strip().replace("\u2212", "-")
    if (one := _ONE_GROUP.fullmatch(written)) and (one[1] == ",") != decimal_comma:
        whole, part = written.split(one[1])
        raise ValueError(f"'{text}' may mean {whole}{part} or {float(f'{whole}.{part}'):g}")
    if not one and (grouped := _GROUPED.fullmatch(written)):
        written = f"{grouped[1].replace(grouped[2], '')}.{grouped[3] or 0}"
    written = written.replace(",", ".")
    if not _PLAIN.fullmatch(written) or not math.isfinite(value := float(written)):
        raise ValueError(f"'{text[:60]}' is not a number")
    return value


def parse_date(text: str) -> dt.date:
    """20250331, 2025-03-31, 31.03.2025, 31 Mar 2025, March 31, 2025, and 31/03/2025 or 03/31/2025."""
    written = _MIDNIGHT.sub("", text.strip().lower())
    if re.fullmatch(r"\d{8}(\.0+)?", written):
        written = f"{written[:4]}-{written[4:6]}-{written[6:8]}"
    parts = re.findall(r"\d+|[a-z]+", re.sub(r"(?<=\d)(st|nd|rd|th)\b", "", written))
    readings = set()
    for year, month, day in _orders(parts, "." in written) if len(parts) == 3 else ():
        try:
            readings.add(dt.date(int(year) + 2000 * (len(year) == 2), _month(month), int(day)))
        except (ValueError, OverflowError):
            continue
    if len(readings) > 1:
        raise ValueError(f"'{text}' may mean {' or '.join(map(str, sorted(readings)))}")
    if not readings:
        raise ValueError(f"'{text[:60]}' is not a date")
    return readings.pop()


def _orders(parts: list[str], dotted: bool) -> list[tuple[str, str, str]]:
    first, second, third = parts
    if len(first) == 4 and first.isdecimal():
        return [(first, second, third)]
    if len(third) not in (2, 4):
        return []
    day_first, month_first = (third, second, first), (third, first, second)
    return [day_first] if dotted and first.isdecimal() else [day_first, month_first]


def _month(text: str) -> int:
    if text.isdecimal():
        return int(text)
    return next((n for n, name in enumerate(_MONTHS.split(), 1) if name.startswith(text) and text[2:]), 0)
