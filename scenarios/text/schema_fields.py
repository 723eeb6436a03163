"""The building blocks of the schemas for users' files."""

import re
from collections.abc import Mapping
from pathlib import Path
from typing import Annotated, Any, TypeVar

from pydantic import (
    AfterValidator,
    BaseModel,
    BeforeValidator,
    ConfigDict,
    ValidationInfo,
    WithJsonSchema,
)
from pydantic_core import PydanticCustomError

from federation.quantities import TIME_REMEDY, parse_time, with_decimal_point
from scenarios.text.code_pages import is_code_page
from scenarios.text.text_file import nearest_file

T = TypeVar("T")

_AMOUNT = re.compile(r"([-+]?(?:\d+\.?\d*|\.\d+)(?:e[-+]?\d+)?)\s*(\S*)")


class Section(BaseModel):
    """A map in a user's file. Unknown keys, NaN and infinity are faults."""

    model_config = ConfigDict(
        extra="forbid",
        allow_inf_nan=False,
        serialize_by_alias=True,
        defer_build=True,
    )


def fault(cause: str, remedy: str, *keys: str | int) -> PydanticCustomError:
    """What a validator raises. `keys` lead from the value being checked to the part that is wrong."""
    return PydanticCustomError("fault", "{cause}", {"cause": cause, "remedy": remedy, "keys": keys})


def _seconds(value: Any) -> float:
    try:
        return parse_time(value)
    except ValueError as error:
        raise fault("the time is missing" if value is None else str(error), TIME_REMEDY) from None


def _in_units(units: Mapping[str, float], what: str, remedy: str) -> BeforeValidator:
    """A number, or a text with one of the `units`, each of which is given in those of a bare number."""

    def convert(value: Any) -> Any:
        if not isinstance(value, str):
            return value
        found = _AMOUNT.fullmatch(with_decimal_point(value.strip().lower()))
        if not found or found[2] not in ("", *units):
            raise fault(f"{value!r} is not {what}", remedy)
        return float(found[1]) * units.get(found[2], 1.0)

    return BeforeValidator(convert)


def listed(value: Any) -> Any:
    """A single value stands for a list of one."""
    return value if isinstance(value, list | tuple | None) else [value]


def _id(text: str) -> str:
    if not text.strip() or not text.isprintable():
        raise fault(f"{text!r} is not an id", "Give a name of one or more visible characters.")
    return text


def _encoding(name: str) -> str:
    if not is_code_page(name):
        raise fault(f"'{name}' is not a code page", "Give one such as cp1250, cp1251, cp932 or mac-roman.")
    return name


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


NUMBER_OR_TEXT = WithJsonSchema({"type": ["number", "string"]})
IN_METRES = _in_units({"m": 1.0, "km": 1000.0}, "a length", "Write metres (1500), or 1.5 km.")
IN_MPS = _in_units(
    {"m/s": 1.0, "mph": 0.44704, **dict.fromkeys(("km/h", "kmh", "kph"), 1 / 3.6)},
    "a speed",
    "Write metres a second (13.9), 50 km/h or 30 mph.",
)

Id = Annotated[str, AfterValidator(_id), NUMBER_OR_TEXT]
"""A name. `Document.validate` gives it as it was written, also where it looks like a number."""
Seconds = Annotated[float, BeforeValidator(_seconds), NUMBER_OR_TEXT]
"""A time or a duration, 0 or more: see `parse_time`."""
Encoding = Annotated[Id, AfterValidator(_encoding)]

InputPath = Annotated[Path, BeforeValidator(_input_path)]
"""An existing file or folder, relative to the document's folder. It comes out absolute."""
OneOrMore = Annotated[list[T], BeforeValidator(listed, json_schema_input_type=list[str] | str)]
"""A list of texts, or a single one without the brackets."""
