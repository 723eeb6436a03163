"""Numbers and times as people write them. What could mean two things is a ValueError that says so."""

import math
import re
from collections.abc import Callable

DAY_S = 86_400.0
MAX_TIME_S = 1e9
_CLOCK = re.compile(
    r"(\d+)(?::([0-5]\d)(?::([0-5]\d(?:[.,]\d+)?))?|(?=\s*[ap]\.?m))\s*(?:([ap])\.?m\.?|h|uhr)?"
)
# 8h30, 08.30, 8.30.15 and 8.30 pm. A plain 8.30 is a number.
_OTHER_CLOCK = re.compile(
    r"(\d\d?)h([0-5]\d)\Z|(0\d|\d\d?(?=\.\d\d(?:\.|\s*(?:[ap]\.?m|uhr))))\.([0-5]\d)(?!\d)"
)
_BARE_CLOCK = re.compile(r"0\d[0-5]\d([0-5]\d)?")
_AMOUNT = re.compile(r"(\d+(?:\.\d*)?|\.\d+)\s*([a-z]+)\s*")
_DECIMAL_COMMA = re.compile(r"(?<=\d),(?=\d)(?!\d{3}(?!\d))")
_UNIT_S = {
    **dict.fromkeys(("s", "sec", "secs", "second", "seconds"), 1.0),
    **dict.fromkeys(("m", "min", "mins", "minute", "minutes"), 60.0),
    **dict.fromkeys(("h", "hr", "hrs", "hour", "hours"), 3600.0),
    **dict.fromkeys(("d", "day", "days"), DAY_S),
    "ms": 0.001,
}
TIME_REMEDY = "Write seconds (90), a clock time (08:30 or 08:30:15) or an amount with its unit (5 min)."
_PLAIN = re.compile(r"[-+]?(\d+\.?\d*|\.\d+)([eE][-+]?\d+)?")
_GROUPED = re.compile(r"([-+]?[1-9]\d{0,2}([ ,.'\u2019\xa0\u202f])\d{3}(?:\2\d{3})*)(?:(?!\2)[.,](\d+))?")
_ONE_GROUP = re.compile(r"[-+]?[1-9]\d{0,2}([.,])\d{3}")


def parse_number(text: str, marks: Callable[[], tuple[str, str]] = lambda: (".", "")) -> float:
    """Only for a number such as 1,500 is `marks` asked for the decimal mark, and for that of thousands."""
    written = text.strip().replace("\u2212", "-")
    if (one := _ONE_GROUP.fullmatch(written)) and one[1] != marks()[0]:
        whole, part = written.split(one[1])
        if one[1] != marks()[1]:
            raise ValueError(f"'{text}' may mean {whole}{part} or {float(f'{whole}.{part}'):g}")
        written = whole + part
    if not one and (grouped := _GROUPED.fullmatch(written)):
        written = f"{grouped[1].replace(grouped[2], '')}.{grouped[3] or 0}"
    written = written.replace(",", ".")
    if not _PLAIN.fullmatch(written) or not math.isfinite(value := float(written)):
        raise ValueError(f"'{text[:60]}' is not a number")
    return value


def with_decimal_point(text: str) -> str:
    """`13,89` as `13.89`. `1,500` stays as it is, since its comma may group thousands."""
    return _DECIMAL_COMMA.sub(".", text)


def parse_time(value: str | float) -> float:
    """Seconds from `90`, `08:30`, `25:10:15`, `8:30 pm`, `5 min` or `1h 30min`. Else a ValueError."""
    if isinstance(value, str) and _BARE_CLOCK.fullmatch(digits := value.strip()):
        raise ValueError(f"'{value}' may mean {digits[:2]}:{digits[2:4]} or {int(digits)} s")
    try:
        time_s = _time_s(value.strip().lower()) if isinstance(value, str) else float(value)
    except (ValueError, LookupError, TypeError, OverflowError):
        raise ValueError(f"{value!r} is not a time") from None
    if isinstance(value, bool) or not 0 <= time_s <= MAX_TIME_S:
        raise ValueError(f"{value!r} is not a time from 0 to {MAX_TIME_S:,.0f} s")
    return time_s


def _time_s(text: str) -> float:
    if other := _OTHER_CLOCK.match(text):
        text = ":".join(filter(None, other.groups())) + re.sub(r"\A\.", ":", text[other.end() :])
    if clock := _CLOCK.fullmatch(text):
        hours, minutes, seconds, half = clock.groups()
        if half and not 1 <= int(hours) <= 12:
            raise ValueError(text)
        hour = int(hours) % 12 + 12 * (half == "p") if half else int(hours)
        return hour * 3600 + int(minutes or 0) * 60 + float((seconds or "0").replace(",", "."))
    text = with_decimal_point(text)
    if not text[-1].isalpha():
        return float(text)
    total_s, position = 0.0, 0
    while amount := _AMOUNT.match(text, position):
        total_s, position = total_s + float(amount[1]) * _UNIT_S[amount[2]], amount.end()
    if position < len(text):
        raise ValueError(text)
    return total_s
