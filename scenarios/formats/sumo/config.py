"""Turns a .sumocfg into a scenario document."""

import re
from pathlib import Path
from typing import Any

import numpy as np

from federation.errors import InputError
from scenarios.formats.sumo.files import path_from
from scenarios.text.notices import Notices
from scenarios.text.xml_attributes import LARGEST, bad_value, flag, integer, number, text, time_s
from scenarios.text.xml_batches import batches
from scenarios.text.xml_columns import TEXT, Element, Rows, place
from scenarios.text.yaml_syntax import Origin

_SYNONYMS = {
    "n": "net-file", "net": "net-file", "r": "route-files", "routes": "route-files", "a": "additional-files",
    "additional": "additional-files", "b": "begin", "e": "end", "srand": "seed",
}  # fmt: skip
_WITHOUT_EFFECT = re.compile(
    r"""
    .*(output|dump|log|warning|validation|thread|precision|gui|window|osg|breakpoint).* | save-.* | xml-.*
    | verbose | v | print-options | language | human-readable-time | write-.* | route-steps | astar\..*
    | routing-algorithm | start | quit-on-end | delay | game.* | demo | tracker-interval | disable-textures
    | registry-viewport | edgedata-files | alternative-net-file | selection-file | tls\.actuated\.show-.*
    | (person|container).* | pedestrian\..* | emissions\..* | phemlight-.* | waiting-time-memory
    | device\.(emissions|fcd|tripinfo|vehroute|ssm|bt\w+|battery)\..* | keep-after-arrival
    """,
    re.VERBOSE,
)
"""Options about output, the window or SUMO's own speed, and about persons, who have a notice of their own."""
_AS_WE_DO = {
    "default.departlane": ("best", "best_prob"),
    "default.departspeed": ("avg",),
    "default.carfollowmodel": ("Krauss",),
    "device.rerouting.adaptation-steps": ("180",),
    "device.rerouting.period": ("0",),
    "lanechange.duration": ("0",),
    "random-depart-offset": ("0",),
}


def read_config(path: Path, notices: Notices) -> tuple[dict[str, Any], Origin]:
    """Paths in the document are absolute, and times are seconds. The origin has the lines that name files."""
    options: dict[str, Element] = {}
    for batch in batches(path, notices):
        for option in Rows(batch, np.unique(batch.owner)).elements():
            value = option.get("value", option.get("v", option.get(TEXT, ""))).strip()
            if value:
                option["value"] = value
                options[_SYNONYMS.get(option.tag, option.tag)] = option
    if "net-file" not in options:
        remedy = 'Add <net-file value="..."/>.'
        if path.name.lower().removesuffix(".gz").endswith((".net.xml", ".rou.xml", ".add.xml")):
            remedy = "Give the .sumocfg, or name this file under network.sumo or demand.sumo in a scenario."
        raise InputError(str(path), "the configuration has no net-file", remedy)
    net = options.pop("net-file")
    if len(nets := _paths(net)) != 1:
        raise bad_value(net, "value", "Give one network; netconvert can join several.")
    additional = _paths(options.pop("additional-files", None))
    files = additional | _paths(options.pop("route-files", None))
    demand: dict[str, Any] = {"sumo": list(files)}
    if "scale" in options:
        demand["scale"] = number(options.pop("scale"), "value", least=0)
    if "ignore-route-errors" in options and flag(options.pop("ignore-route-errors"), "value"):
        demand["ignore_route_errors"] = True
    document = {"name": path.name.removesuffix(".gz").rsplit(".", 1)[0], **_clock(options)}
    _notice_the_rest(options, notices)
    network = {"sumo": next(iter(nets)), "additional": list(additional)}
    lines: dict[str | int, Origin] = {
        "network": Origin(0, parts={"sumo": Origin(net.line), "additional": _origin(additional)}),
        "demand": Origin(0, parts={"sumo": _origin(files)}),
    }
    return {**document, "network": network, "demand": demand}, Origin(0, parts=lines)


def _origin(lines: dict[str, int]) -> Origin:
    return Origin(0, parts=dict(enumerate(map(Origin, lines.values()))))


def _clock(options: dict[str, Element]) -> dict[str, float]:
    found: dict[str, float] = {}
    for name, key, least in (("begin", "begin", 0), ("step-length", "step", 0.001), ("end", "end", -LARGEST)):
        if name in options and (value := time_s(options.pop(name), "value", least=least)) >= 0:
            found[key] = value
    if "time-to-teleport" in options:
        found["stuck_after"] = max(time_s(options.pop("time-to-teleport"), "value", least=-LARGEST), 0.0)
    if "seed" in options:
        found["seed"] = abs(integer(options.pop("seed"), "value", least=-int(LARGEST)))
    return found


def _paths(option: Element | None) -> dict[str, int]:
    """Each with its line."""
    if option is None:
        return {}
    found: list[str] = []
    for written in filter(str.strip, re.split("[,;]", text(option, "value"))):
        paths = [path_from(option, written)]
        if not paths[0].exists():  # old configurations separate files by spaces
            parts = [path_from(option, part) for part in written.split()]
            paths = parts if all(part.exists() for part in parts) else paths
        found += map(str, paths)
    if len(set(found)) < len(found):
        raise InputError(place(option), f"<{option.tag}> names a file twice", "Name each file once.")
    return dict.fromkeys(found, option.line)


def _notice_the_rest(options: dict[str, Element], notices: Notices) -> None:
    ignored = []
    for name, option in options.items():
        value = text(option, "value")
        if _WITHOUT_EFFECT.fullmatch(name) or value.lower() in ("false", "-1"):
            continue
        if name == "max-depart-delay":
            notices.add("option, max-depart-delay, is ignored: a vehicle waits until it can depart")
        elif value not in _AS_WE_DO.get(name, ()):
            ignored.append(name)
    notices.add(f"SUMO options are ignored: {', '.join(ignored)}", count=len(ignored))
