"""The kinds of value that networks and demand share."""

from typing import Annotated

from pydantic import AfterValidator, Field, WithJsonSchema

from federation.errors import choose_from
from scenarios.road.network import CLASS_BIT
from scenarios.text.schema_fields import IN_METRES, IN_MPS, NUMBER_OR_TEXT, fault

LARGEST = 1e9


def _vehicle_class(name: str) -> str:
    if name not in CLASS_BIT:
        raise fault(f"'{name}' is not a vehicle class", choose_from(name, CLASS_BIT))
    return name


Speed = Annotated[float, Field(ge=0, le=300), IN_MPS, NUMBER_OR_TEXT]
Limit = Annotated[float, Field(ge=0.1, le=300), IN_MPS, NUMBER_OR_TEXT]
Metres = Annotated[float, Field(ge=-LARGEST, le=LARGEST)]
Length = Annotated[float, Field(ge=0.1, le=1e6), IN_METRES, NUMBER_OR_TEXT]
Weight = Annotated[float, Field(ge=0, le=LARGEST)]
VehicleClass = Annotated[str, AfterValidator(_vehicle_class), WithJsonSchema({"enum": list(CLASS_BIT)})]
