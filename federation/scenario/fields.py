"""The building blocks of the schemas for users' files."""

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

from federation.scenario.code_pages import is_code_page
from federation.scenario.spellings import TIME_REMEDY, parse_time
from federation.scenario.text_file import nearest_file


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


def _seconds(value: Any) -> float:
    try:
        return parse_time(value)
    except ValueError as error:
        raise fault("the time is missing" if value is None else str(error), TIME_REMEDY) from None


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


Id = Annotated[str, AfterValidator(_id), WithJsonSchema({"type": ["string", "number"]})]
"""A name. `Document.validate` gives it as it was written, also where it looks like a number."""
Seconds = Annotated[float, BeforeValidator(_seconds), WithJsonSchema({"type": ["number", "string"]})]
"""A time or a duration, 0 or more: see `parse_time`."""
Encoding = Annotated[Id, AfterValidator(_encoding)]

InputPath = Annotated[Path, BeforeValidator(_input_path)]
"""An existing file or folder, relative to the document's folder. It comes out absolute."""
