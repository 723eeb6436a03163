"""The building blocks of the schemas for users' files."""

import re
from pathlib import Path
from typing import Annotated, Any

from pydantic import (
    AfterValidator,
    BaseModel,
    BeforeValidator,
    ConfigDict,
    ValidationInfo,
    WithJsonSchema,
)
from pydantic_core import PydanticCustomError

from federation.scenario.text_file import nearest_file

MAX_TIME_S = 1e9

_CLOCK = re.compile(r"(\d+):([0-5]\d)(?::([0-5]\d(?:[.,]\d+)?))?(?:\s*([ap])\.?m\.?)?")
_AMOUNT = re.compile(r"(\d+(?:\.\d*)?|\.\d+)\s*([a-z]+)\s*")
_DECIMAL_COMMA = re.compile(r"(?<=\d),(?=\d)(?!\d{3}(?!\d))")
_UNIT_S = {
    **dict.fromkeys(("s", "sec", "secs", "second", "seconds"), 1.0),
    **dict.fromkeys(("m", "min", "mins", "minute", "minutes"), 60.0),
    **dict.fromkeys(("h", "hr", "hrs", "hour", "hours"), 3600.0),
    **dict.fromkeys(("d", "day", "days"), 86_400.0),
    "ms": 0.001,
}
TIME_REMEDY = "Write seconds (90), a clock time (08:30 or 08:30:15) or an amount with its unit (5 min)."


class Section(BaseModel):
    """A map in a user's file. Unknown keys, NaN and infinity are faults."""

    model_config = ConfigDict(
        extra="forbid",
        allow_inf_nan=False,
        serialize_by_alias=True,
        use_attribute_docstrings=True,
        defer_build=True,
    )


def fault(cause: str, remedy: str, *keys: str | int) -> PydanticCustomError:
    """What a validator raises. `keys` lead from the value being checked to the part that is wrong."""
    return PydanticCustomError("fault", "{cause}", {"cause": cause, "remedy": remedy, "keys": keys})


def with_decimal_point(text: str) -> str:
    """`13,89` as `13.89`. `1,500` stays as it is, since its comma may group thousands."""
    return _DECIMAL_COMMA.sub(".", text)


def parse_time(value: str | float) -> float:
    """Seconds from `90`, `08:30`, `25:10:15`, `8:30 pm`, `5 min` or `1h 30min`. Else a ValueError."""
    try:
        time_s = _time_s(value.strip().lower()) if isinstance(value, str) else float(value)
    except (ValueError, LookupError, TypeError, OverflowError):
        raise ValueError(f"{value!r} is not a time") from None
    if isinstance(value, bool) or not 0 <= time_s <= MAX_TIME_S:
        raise ValueError(f"{value!r} is not a time from 0 to {MAX_TIME_S:,.0f} s")
    return time_s


def _time_s(text: str) -> float:
    if clock := _CLOCK.fullmatch(text):
        hours, minutes, seconds, half = clock.groups()
        if half and not 1 <= int(hours) <= 12:
            raise ValueError(text)
        hour = int(hours) % 12 + 12 * (half == "p") if half else int(hours)
        return hour * 3600 + int(minutes) * 60 + float((seconds or "0").replace(",", "."))
    text = with_decimal_point(text)
    if not text[-1].isalpha():
        return float(text)
    total_s, position = 0.0, 0
    while amount := _AMOUNT.match(text, position):
        total_s, position = total_s + float(amount[1]) * _UNIT_S[amount[2]], amount.end()
    if position < len(text):
        raise ValueError(text)
    return total_s


def _seconds(value: Any) -> float:
    try:
        return parse_time(value)
    except ValueError as error:
        raise fault("the time is missing" if value is None else str(error), TIME_REMEDY) from None


def _id(text: str) -> str:
    if not text.strip() or not text.isprintable():
        raise fault(f"{text!r} is not an id", "Give a name of one or more visible characters.")
    return text


def _input_path(value: Any, info: ValidationInfo) -> Path:
    text = str(value) if isinstance(value, Path) else value
    if not isinstance(text, str):
        raise PydanticCustomError("string_type", "Input should be a file name")
    if not text.strip() or not text.isprintable():
        remedy = "In double quotes a backslash is an escape: use single quotes or forward slashes."
        raise fault(f"{text!r} is not a file name", remedy)
    folder: Path = (info.context or {}).get("folder", Path())
    path = folder / text.replace("\\", "/")
    try:
        return path.resolve(strict=True)
    except (OSError, RuntimeError):
        raise fault(f"there is no file '{path}'", nearest_file(path)) from None


Id = Annotated[str, AfterValidator(_id), WithJsonSchema({"type": ["string", "number"]})]
"""A name. `Document.validate` gives it as it was written, also where it looks like a number."""
Seconds = Annotated[float, BeforeValidator(_seconds), WithJsonSchema({"type": ["number", "string"]})]
"""A time or a duration, 0 or more: see `parse_time`."""
InputPath = Annotated[Path, BeforeValidator(_input_path)]
"""An existing file or folder, relative to the document's folder. It comes out absolute."""
