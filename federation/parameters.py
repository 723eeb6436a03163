"""Parameters of federates and translators: class attributes that a scenario may set."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, TypeVar, cast

from federation.errors import InputError, choose_from
from federation.quantities import parse_number, parse_time

Value = TypeVar("Value", bool, int, float, str)


@dataclass(frozen=True)
class Declared:
    default: Any
    meaning: str
    minimum: float
    maximum: float

    def checked(self, value: Any, place: str) -> Any:
        wanted = type(self.default)
        if wanted is float and type(value) is str:
            try:
                value = parse_time(value) if place.endswith("_s") else parse_number(value)
            except ValueError as error:
                raise InputError(place, str(error), f"Give one like {self.default!r}.") from None
        if wanted is float and type(value) is int:
            value = float(value)
        if type(value) is not wanted:
            raise InputError(place, f"{value!r} is no {wanted.__name__}", f"Give one like {self.default!r}.")
        if wanted in (int, float) and not self.minimum <= value <= self.maximum:
            limits = f"{self.minimum:g} to {self.maximum:g}"
            raise InputError(place, f"{value} is out of range", f"Give a value from {limits}.")
        return value


def parameter(default: Value, meaning: str, minimum: float = -math.inf, maximum: float = math.inf) -> Value:
    """Declares a parameter in a class body: `weight = parameter(0.3, "...", 0, 1)`."""
    return cast(Value, Declared(default, meaning, minimum, maximum))


def declared(cls: type) -> dict[str, Declared]:
    return {name: value for name in dir(cls) if isinstance(value := getattr(cls, name, None), Declared)}


def resolve(cls: type, given: Mapping[str, Any], place: str) -> dict[str, Any]:
    """The value of each parameter of `cls`: the one given, checked, or else its default."""
    known = declared(cls)
    for name in given:
        if name not in known:
            cause = f"{cls.__name__} has no such parameter"
            raise InputError(f"{place}.{name}", cause, choose_from(name, known))
    return {
        name: one.checked(given[name], f"{place}.{name}") if name in given else one.default
        for name, one in known.items()
    }
