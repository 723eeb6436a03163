"""Changes to a scenario that come from the command line or from Python."""

import copy
import math
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from federation import implementations
from federation.ambassador import federate_class
from federation.errors import InputError, choose_from
from federation.rti.wire import MAX_FEDERATES
from fom import MESO, MICRO
from scenarios.planning.layers import BUILT_IN
from scenarios.planning.named_code import anchored
from scenarios.planning.translation_units import possible_units, role_of
from scenarios.text.yaml_file import Document

ROLES = ("aggregator", "disaggregator")
RAIL_LEVELS = ("macro", "meso", "micro")

Sections = dict[str, Any]
Focus = str | Sequence[float]
"""`auto`, a street's name, a link's id, or a box as four numbers or their text."""


@dataclass(frozen=True)
class Overrides:
    seed: int | None = None
    end: float | str | None = None
    level: str | None = None
    focus: Focus | None = None
    date: str | None = None
    swap: Mapping[str, str] = field(default_factory=dict)
    settings: Mapping[str, Any] = field(default_factory=dict)
    split: int | None = None

    def apply(self, document: Document, step_s: float | None = None) -> None:
        """Levels come first, so that swaps and settings can name the federates that they make.

        `step_s` is the step length of a SUMO configuration, which only the microscopic models need.
        """
        data = document.data
        if self.level and self.focus is not None:
            raise InputError("--focus", "it cannot be combined with --level", "Give one of the two.")
        if self.focus is not None or not (self.level or data.get("federates")):
            data.setdefault("share_process", "light")  # the user has asked for no particular federates
        if not data.get("federates"):
            data["federates"] = _default_federates(data)
        if isinstance(data["federates"], dict):
            for name in data["federates"]:
                _section(data["federates"], name)
            self._regroup(document)
            if self.split is not None:
                _split(data["federates"], self.split)
                document.options["split"] = f"--split {self.split}"
            for name, implementation in self.swap.items():
                for part in _parts(data["federates"], name):
                    _swap(data, part, anchored(implementation, Path()))
            for name in data["federates"] if step_s else ():
                if _layer(data["federates"], name) == "traffic.micro":
                    _section(data["federates"], name)["step"] = step_s
        if self.date is not None:
            if not (isinstance(data.get("rail"), dict) and "gtfs" in data["rail"]):
                raise InputError("--date", "the scenario has no GTFS feed", "Leave out --date.")
            document.set("rail.date", self.date)
        for key, value in self.settings.items():
            for each in _for_each_part(data["federates"], key):
                document.set(each, value)
        for key, value in (("seed", self.seed), ("end", self.end)):
            if value is not None:
                document.set(key, value)
                document.options[key] = f"--{key}"

    def _regroup(self, document: Document) -> None:
        data = document.data
        sections, roads, rails = data["federates"], data.get("network"), data.get("rail")
        if self.focus is not None:
            if not roads:
                raise InputError("--focus", "the scenario has no roads", "Leave out --focus.")
            micro = {"implementation": "micro", "region": _focus_region(self.focus)}
            document.options["focus"] = "--focus"
            staying = {name for name in sections if not _has_region(sections, name, "traffic.")}
            suffix = "-road" if staying & {"micro", "meso"} else ""  # as where a railway has those names
            new = {f"micro{suffix}": micro, f"meso{suffix}": {"implementation": "meso"}}
            _replace(sections, "traffic.", new)
        elif self.level:
            levels = [*RAIL_LEVELS, *(("sumo", "sumo-meso") if roads else ())] if roads or rails else []
            if self.level not in levels:
                cause = f"the scenario cannot run at level '{self.level}'"
                raise InputError("--level", cause, choose_from(self.level, levels))
            if rails and self.level in RAIL_LEVELS:
                name = f"{self.level}-rail" if roads else self.level
                _replace(sections, "rail.", {name: {"implementation": f"{self.level}-rail"}})
            if roads:
                _replace(sections, "traffic.", {self.level: {"implementation": self.level}})


def _focus_region(focus: Focus) -> dict[str, Any]:
    box: Any = focus
    if isinstance(focus, str):
        if focus.strip().lower() == "auto":
            return {"auto": "micro"}
        box = focus.split(",")
        # A name may have a comma, and a link's id may be a number.
        if focus.strip() and (len(box) == 1 or not _is_number(box[0])):
            return {"streets": [focus.strip()]}
    if not isinstance(box, Collection) or len(box) != 4 or not all(map(_is_number, box)):
        remedy = "Give auto, a street's name, or X0,Y0,X1,Y1 in the network's coordinates or in degrees."
        raise InputError("--focus", "this is no box", remedy)
    return {"box": list(map(float, box))}


def _is_number(value: Any) -> bool:
    try:
        return math.isfinite(float(value))
    except (TypeError, ValueError):
        return False


def _split(sections: Sections, count: int) -> None:
    """Puts `count` copies in place of the road federate of the finest level, or of its earlier parts."""
    if type(count) is not int or not 0 < count <= MAX_FEDERATES:
        raise InputError("--split", f"{count!r} is no number of federates", f"Give 1 to {MAX_FEDERATES:,}.")
    layers = {name: _layer(sections, name) for name in sections if _has_region(sections, name, "traffic.")}
    if not layers:
        remedy = "Leave out --split. To share out a railway, give its federates regions."
        raise InputError("--split", "it cuts roads, and no federate simulates any", remedy)
    finest = max(layers.values(), key=lambda layer: (layer == MICRO, layer == MESO))
    old = [name for name, layer in layers.items() if layer == finest]
    whole, *others = dict.fromkeys(str(sections[name].get("part_of") or name) for name in old)
    if others:
        cause = f"'{whole}' and '{others[0]}' already share the finest level"
        raise InputError("--split", cause, "Leave out --split, or add --level or --focus.")
    section = {key: value for key, value in sections[old[0]].items() if key != "part_of"}
    parts = {f"{whole}-{n + 1}": copy.deepcopy(section) | {"part_of": whole} for n in range(count)}
    parts = parts if count > 1 else {whole: section}
    if taken := sorted(parts.keys() & sections.keys() - set(old)):
        raise InputError("--split", f"there is a federate '{taken[0]}' already", "Rename it.")
    listed = list(sections.items())
    sections.clear()
    for name, one in listed:  # in the same order, which is that of their claims
        sections.update(parts if name in old else {name: one})


def _parts(sections: Any, name: str) -> list[str]:
    """The federates that a name stands for: the parts of a split one, or else itself."""
    if not isinstance(sections, dict) or name in sections:
        return [name]
    parts = [part for part, one in sections.items() if isinstance(one, dict) and one.get("part_of") == name]
    return parts or [name]


def _for_each_part(sections: Any, key: str) -> list[str]:
    section, _, rest = key.partition(".")
    name, dot, rest = rest.partition(".")
    if section != "federates" or not dot:
        return [key]
    return [f"federates.{part}.{rest}" for part in _parts(sections, name)]


def _default_federates(data: Mapping[str, Any]) -> Sections:
    roads = {
        "micro": {"implementation": "micro", "region": {"auto": "micro"}},
        "meso": {"implementation": "meso", "region": {"auto": "meso"}},
        "macro": {"implementation": "macro"},
    }
    rails = {"micro-rail" if data.get("network") else "micro": {"implementation": "micro-rail"}}
    return (roads if data.get("network") else {}) | (rails if data.get("rail") else {})


def _section(sections: Sections, name: str) -> dict[str, Any]:
    """A section as a map, whatever short form it was written in."""
    if not isinstance(given := sections.get(name), dict):
        sections[name] = {} if given is None else {"implementation": given}
    return sections[name]


def _layer(sections: Sections, name: str) -> str:
    """As far as it can be told before the document is validated, which will report any fault."""
    section = _section(sections, name)
    if layer := str(section.get("layer") or ""):
        return layer if "." in layer else f"traffic.{layer}"
    try:
        return federate_class(str(section.get("implementation")), name).layer
    except InputError:
        return f"traffic.{name}" if f"traffic.{name}" in BUILT_IN.layers else ""


def _has_region(sections: Sections, name: str, dimension: str) -> bool:
    return _layer(sections, name).startswith(dimension) and not sections[name].keys() & {"entries", "exits"}


def _replace(sections: Sections, dimension: str, new: Sections) -> None:
    """Sources and sinks stay, and a federate that keeps its name and model keeps its parameters."""
    for name in list(sections):
        section = _section(sections, name)
        if _has_region(sections, name, dimension):
            if name in new and section.get("implementation") == new[name]["implementation"]:
                new[name] |= {key: section[key] for key in ("parameters", "step") if key in section}
            del sections[name]
    sections.update(new)


def _swap(data: dict[str, Any], name: str, implementation: str) -> None:
    sections, place = data["federates"], f"--swap {name}"
    if name in sections:
        layer, section = _layer(sections, name), _section(sections, name)
        if section.get("implementation") != implementation:
            section.pop("parameters", None)
        section.pop("layer", None)
        if layer and (
            implementations.is_external(implementation) or not federate_class(implementation, place).layer
        ):
            section["layer"] = layer
        section["implementation"] = implementation
        return
    unit, _, role = name.partition(".")
    units = data["translators"] = data.get("translators") or {}
    known = [*possible_units(BUILT_IN), *units]
    if unit not in known or role not in ("", *ROLES) or not isinstance(units, dict):
        names = [*sections, *known, *(f"{one}.{role}" for one in known for role in ROLES)]
        raise InputError(place, "no federate or translation unit has this name", choose_from(name, names))
    _section(units, unit)[role or _role(implementation, place)] = implementation


def _role(implementation: str, place: str) -> str:
    """The key of a unit that this implementation fills: a translator's own direction, or the whole unit."""
    if implementations.is_external(implementation):
        return "implementation"
    cls = implementations.load(implementations.TRANSLATORS, implementation, place)
    layers = getattr(cls, "source", None), getattr(cls, "target", None)
    if layers[0] is None or layers[1] is None:
        return "implementation"
    if not set(layers) <= BUILT_IN.layers.keys():
        raise InputError(
            place, "its direction cannot be told", "Add .aggregator or .disaggregator to the name."
        )
    return role_of(BUILT_IN, layers[0], layers[1])[1]
