"""Dimensions, layers and interaction classes: the words that federates may use."""

import math
import reprlib
import sys
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import asdict, dataclass, replace
from functools import cached_property
from itertools import chain
from typing import Any, Self


def _only(*types: type) -> Callable[[Iterable[Any]], bool]:
    allowed = frozenset(types)
    return lambda values: allowed.issuperset(map(type, values))


_strings, _numbers, _lists = _only(str), _only(int, float), _only(list)

# Each test takes a whole column of values, which keeps the cost of a large batch in C.
_FITS: dict[str, Callable[[Any], bool]] = {
    "string": _strings,
    "integer": _only(int),
    "float": lambda values: _numbers(values) and all(map(math.isfinite, values)),
    "boolean": _only(bool),
    "strings": lambda values: _lists(values) and _strings(chain.from_iterable(values)),
    "floats": lambda values: _lists(values) and _FITS["float"](list(chain.from_iterable(values))),
}
TYPES = tuple(_FITS)
_USUAL = {"string": str, "integer": int, "float": float, "boolean": bool, "strings": list}


class FomError(ValueError):
    """A definition or an interaction does not fit the object model."""


@dataclass(frozen=True)
class Parameter:
    name: str
    type: str
    unit: str = ""
    key: bool = False
    minimum: float | None = None
    meaning: str = ""

    def __post_init__(self) -> None:
        if self.type not in TYPES:
            raise FomError(f"parameter '{self.name}' has type '{self.type}', not one of {', '.join(TYPES)}")
        if self.minimum is not None and self.type not in ("integer", "float"):
            raise FomError(f"parameter '{self.name}' has a minimum, but is no number")


@dataclass(frozen=True)
class InteractionClass:
    """One kind of message. Subscriptions filter on its parameter `link`, if it has one."""

    name: str
    parameters: tuple[Parameter, ...]
    upstream: bool = False  # it travels against the traffic, and translation units pass it on unchanged
    carries: str | int = 0  # how many vehicles it moves: a number, or the parameter that says so
    optional: bool = False  # only those who ask for it by name send or get it

    def __post_init__(self) -> None:
        types = {parameter.name: parameter.type for parameter in self.parameters}
        if len(types) < len(self.parameters):
            raise FomError(f"class '{self.name}' names a parameter twice")
        if sum(parameter.key for parameter in self.parameters) != 1:
            raise FomError(f"class '{self.name}' needs exactly one key parameter")
        if types.get("link", "string") != "string":
            raise FomError(f"class '{self.name}' has a parameter 'link' that is no string")
        if isinstance(self.carries, str) and types.get(self.carries) not in ("integer", "float"):
            raise FomError(f"class '{self.name}' carries '{self.carries}', which is none of its numbers")

    @cached_property
    def has_link(self) -> bool:
        return any(parameter.name == "link" for parameter in self.parameters)

    @cached_property
    def _usual(self) -> list[tuple[str, Any, float | None]]:
        """For each field, the type that it mostly has, and for a number the least that it may be."""

        def least(one: Parameter) -> float:
            return -sys.float_info.max if one.minimum is None else one.minimum

        numbers = ("integer", "float")
        return [
            (p.name, _USUAL.get(p.type), least(p) if p.type in numbers else None) for p in self.parameters
        ]

    def check(self, rows: Sequence[Mapping[str, Any]] | dict[str, list[Any]]) -> None:
        """Raises a FomError that names the first field at fault in these interactions, rows or columns."""
        if isinstance(rows, dict):
            self._check_columns(rows)
            return
        if len(rows) == 1 and len(row := rows[0]) == len(self.parameters):
            # Most batches are one ordinary interaction, for which whole columns are the slow way.
            for name, usual, least in self._usual:
                value: Any = row.get(name)
                if type(value) is not usual or (usual is list and not _strings(value)):
                    break
                if least is not None and not least <= value < math.inf:
                    break
            else:
                return
        names = [parameter.name for parameter in self.parameters]
        try:
            self._check_columns({name: [row[name] for row in rows] for name in names})
        except KeyError as error:
            raise FomError(f"field {error} is missing") from None
        if max(map(len, rows)) > len(names):
            self._refuse_unknown(chain.from_iterable(rows))

    def _check_columns(self, columns: Mapping[str, list[Any]]) -> None:
        for parameter in self.parameters:
            name, fits = parameter.name, _FITS[parameter.type]
            if (values := columns.get(name)) is None:
                raise FomError(f"field '{name}' is missing")
            if not fits(values):
                value = next(value for value in values if not fits([value]))
                raise FomError(f"field '{name}' must be of type {parameter.type}: {reprlib.repr(value)}")
            if parameter.minimum is not None and min(values) < parameter.minimum:
                raise FomError(f"field '{name}' must be at least {parameter.minimum:g}: {min(values)}")
        if len(columns) > len(self.parameters):
            self._refuse_unknown(columns)

    def _refuse_unknown(self, fields: Iterable[str]) -> None:
        known = [parameter.name for parameter in self.parameters]
        extra = next(name for name in fields if name not in known)
        raise FomError(f"field {reprlib.repr(extra)} is not one of {', '.join(known)}")

    def vehicles(self, fields: Mapping[str, Any]) -> float:
        return fields[self.carries] if isinstance(self.carries, str) else self.carries


@dataclass(frozen=True)
class Layer:
    name: str
    classes: tuple[InteractionClass, ...]


@dataclass(frozen=True)
class Dimension:
    """A domain, such as traffic. Its layers run from the coarsest to the finest."""

    name: str
    layers: tuple[Layer, ...]


@dataclass(frozen=True)
class Fom:
    """A federation object model. Full names are `dimension.layer` and `dimension.layer.class`."""

    dimensions: tuple[Dimension, ...]
    links: tuple[str, ...] = ()  # the border links

    @cached_property
    def layers(self) -> dict[str, Layer]:
        return {f"{d.name}.{layer.name}": layer for d in self.dimensions for layer in d.layers}

    @cached_property
    def classes(self) -> dict[str, InteractionClass]:
        return {f"{name}.{kind.name}": kind for name, layer in self.layers.items() for kind in layer.classes}

    def kinds(self, layer: str, upstream: bool) -> list[str]:
        """The full names of a layer's classes that travel one way, other than the optional ones."""
        classes = self.layers[layer].classes
        return [f"{layer}.{kind.name}" for kind in classes if kind.upstream == upstream and not kind.optional]

    def path(self, source: str, target: str) -> list[str]:
        """The layers from `source` to `target`, both included. Each step is one translator."""
        dimension = source.partition(".")[0]
        names = [name for name in self.layers if name.partition(".")[0] == dimension]
        if target not in names:
            raise FomError(f"'{source}' and '{target}' are layers of different dimensions")
        start, end = names.index(source), names.index(target)
        return names[start : end + 1] if start <= end else names[end : start + 1][::-1]

    def narrowed(self, layers: Iterable[str], links: Iterable[str]) -> Self:
        """The model of one federation: only these layers, on these border links."""
        wanted = set(layers)
        dimensions = (
            Dimension(d.name, tuple(layer for layer in d.layers if f"{d.name}.{layer.name}" in wanted))
            for d in self.dimensions
        )
        return type(self)(tuple(d for d in dimensions if d.layers), tuple(sorted(set(links))))

    def without_optional(self) -> Self:
        def required(layer: Layer) -> Layer:
            return Layer(layer.name, tuple(kind for kind in layer.classes if not kind.optional))

        dimensions = (Dimension(d.name, tuple(map(required, d.layers))) for d in self.dimensions)
        return replace(self, dimensions=tuple(dimensions))

    def to_dict(self) -> dict[str, Any]:
        """`optional` appears only where it is true, since protocol 1 does not know the key."""
        return asdict(self, dict_factory=lambda pairs: dict(p for p in pairs if p != ("optional", False)))

    @classmethod
    def from_dict(cls, data: Mapping[str, Any]) -> Self:
        def kind(item: Mapping[str, Any]) -> InteractionClass:
            parameters = tuple(Parameter(**parameter) for parameter in item["parameters"])
            return InteractionClass(**{**item, "parameters": parameters})

        def dimension(item: Mapping[str, Any]) -> Dimension:
            layers = (Layer(layer["name"], tuple(map(kind, layer["classes"]))) for layer in item["layers"])
            return Dimension(item["name"], tuple(layers))

        return cls(tuple(map(dimension, data["dimensions"])), tuple(data.get("links", ())))
