"""Reads and checks the report that a federate sends when it resigns."""

import math
import re
import reprlib
from typing import Any

from federation.messages import Columns
from federation.reports import Report
from federation.rti.termination import read_status
from federation.rti.wire import Message, WireError, item, strings

_OURS = ("links", "borders", "handovers", "bus", "regions", "counts")
_TEXT, _NUMBER = frozenset({str}), frozenset({int, float})
_CELL = _TEXT | _NUMBER | {bool, type(None)}
_LINKS = {"link": _TEXT} | dict.fromkeys(("begin_s", "entered", "left", "metres", "seconds"), _NUMBER)
_TRIP_ENDS = {"vehicle": _TEXT, "link": _TEXT, "time_s": _NUMBER}


def read_report(resign: Message, digest: str) -> Report:
    report = _read(item(resign, "report", dict, {}))
    report.digest = digest
    report.busy_s = _numbers({"busy_s": resign.get("busy_s", 0.0)}, "resign")["busy_s"]
    guests = item(resign, "guests", dict, {})
    report.guests = {name: _read(item(guests, name, dict)) for name in strings(list(guests), "guests")}
    return report


def _read(given: dict[str, Any]) -> Report:
    tables = item(given, "tables", dict, {})
    for name in strings(list(tables), "the names of tables"):
        if not re.fullmatch(r"[a-z][a-z0-9_]{0,39}", name) or name in _OURS:
            raise WireError(f"a table cannot be named {reprlib.repr(name)}, as it becomes a file of the run")
    numbers: dict[str, Any] = {
        key: _numbers(item(given, key, dict, {}), key)
        for key in ("received", "held", "created", "counters", "metrics", "weights")
    }
    return Report(
        status=read_status(given.get("status", {})),
        links=_columns(given, "links", _LINKS),
        departures=_columns(given, "departures", _TRIP_ENDS),
        arrivals=_columns(given, "arrivals", _TRIP_ENDS),
        tables={name: _columns(tables, name) for name in tables},
        warnings=strings(given.get("warnings", []), "warnings"),
        **numbers,
    )


def _numbers(given: dict[str, Any], what: str) -> dict[str, float]:
    for key, value in given.items():
        if type(key) is not str or type(value) not in _NUMBER or not math.isfinite(value):
            raise WireError(f"{what} must map names to finite numbers: {reprlib.repr({key: value})}")
    return given


def _columns(parent: dict[str, Any], key: str, fixed: dict[str, frozenset[Any]] | None = None) -> Columns:
    given = item(parent, key, dict, {})
    if fixed and not given:
        return {name: [] for name in fixed}
    wanted = fixed or dict.fromkeys(strings(list(given), f"the columns of {key}"), _CELL)
    columns = {name: item(given, name, list) for name in wanted}
    for name, types in wanted.items():
        fits = set(map(type, columns[name])) <= types
        if not fits or (types is _NUMBER and not all(map(math.isfinite, columns[name]))):
            raise WireError(f"column '{name}' of {key} holds a value of the wrong type")
    if len(set(map(len, columns.values()))) > 1:
        raise WireError(f"the columns of {key} differ in length")
    return columns
