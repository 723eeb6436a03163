"""The kinds of value that networks and demand share."""

import re
from typing import Annotated, Any, TypeVar

from pydantic import AfterValidator, BeforeValidator, Field, WithJsonSchema

from federation.errors import choose_from
from federation.scenario.fields import fault
from federation.scenario.network import CLASS_BIT
from federation.scenario.spellings import with_decimal_point

T = TypeVar("T")

LARGEST = 1e9
_SPEED = re.compile(r"([\d.]+)\s*(m/s|km/h|kmh|kph|mph)")
_UNIT_MPS = {"m/s": 1.0, "mph": 0.44704, **dict.fromkeys(("km/h", "kmh", "kph"), 1 / 3.6)}


def _speed_mps(value: Any) -> Any:
    if not isinstance(value, str):
        return value
    text = with_decimal_point(value.strip().lower())
    found = _SPEED.fullmatch(text)
    try:
        return float(found[1]) * _UNIT_MPS[found[2]] if found else float(text)
    except ValueError:
        raise fault(f"{value!r} is not a speed", "Write metres a second (13.9), 50 km/h or 30 mph.") from None


def _vehicle_class(name: str) -> str:
    if name not in CLASS_BIT:
        raise fault(f"'{name}' is not a vehicle class", choose_from(name, CLASS_BIT))
    return name


def _listed(value: Any) -> Any:
    return value if isinstance(value, list | tuple | None) else [value]


_NUMBER_OR_TEXT = WithJsonSchema({"type": ["number", "string"]})
Speed = Annotated[float, Field(ge=0, le=300), BeforeValidator(_speed_mps), _NUMBER_OR_TEXT]
Limit = Annotated[float, Field(ge=0.1, le=300), BeforeValidator(_speed_mps), _NUMBER_OR_TEXT]
Metres = Annotated[float, Field(ge=-LARGEST, le=LARGEST)]
Length = Annotated[float, Field(ge=0.1, le=1e6)]
Weight = Annotated[float, Field(ge=0, le=LARGEST)]
VehicleClass = Annotated[str, AfterValidator(_vehicle_class), WithJsonSchema({"enum": list(CLASS_BIT)})]
OneOrMore = Annotated[list[T], BeforeValidator(_listed, json_schema_input_type=list[str] | str)]
"""A list of texts, or a single one without the brackets."""
