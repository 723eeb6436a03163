"""`estimate`, which the command `fedway rare` calls."""

import hashlib
import math
from collections.abc import Mapping, Sequence
from contextlib import suppress
from importlib.metadata import version
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from federation.errors import InputError, choose_from
from fedway.folders import new_folder, write_json
from fedway.rare.levels import FixedLevels
from fedway.rare.models import Model, Source, open_model
from fedway.rare.parser import ExpressionText
from fedway.rare.plan import Problem
from fedway.rare.request import DEFAULT_ERROR, MeasureDefinition, Request, StoppingRule, check_levels
from fedway.results.estimate import FILE, FORMAT, Estimate

METHODS = ("restart", "plain")
MAX_SWEEP_POINTS = 1000


class _Sweep(NamedTuple):
    name: str
    values: list[Any]

    @property
    def points(self) -> list[dict[str, Any]]:
        return [{self.name: value} for value in self.values]


def estimate(
    model: Source,
    *,
    settings: Mapping[str, Any] | None = None,
    measures: Mapping[str, str | None] | None = None,
    sweep: Mapping[str, Sequence[Any]] | None = None,
    seed: int = 1,
    method: str = "restart",
    error: float | None = None,
    hits: int | None = None,
    max_events: float | None = None,
    max_seconds: float | None = None,
    importance: str | None = None,
    thresholds: Sequence[float] = (),
    splitting: Sequence[int] = (),
    workers: int | None = None,
    cluster: str | None = None,
    out: str | Path | None = None,
    overwrite: bool = False,
    report: bool = True,
    progress: bool = False,
) -> Estimate:
    """Estimates the measures of a net (a file, "etcs", "tandem" or a dict) or of a railway scenario.

    The arguments are the options of `fedway rare`, with `settings` for --set. In `measures`, None picks the
    model's own measure of that name. Bad input raises an InputError.
    """
    opened = open_model(model)
    settings = {key: _plain(value) for key, value in (settings or {}).items()}
    swept = _swept(sweep or {}, settings)
    stop = _stop(error, hits, opened.max_events if max_events is None else max_events, max_seconds)
    given = FixedLevels(tuple(_plain(thresholds)), tuple(_plain(splitting)))
    request = _request(opened, measures or {}, method, importance, given)
    problems = [opened.ask(request, settings | one) for one in (swept.points if swept else [{}])]
    folder = new_folder(None if out is None else Path(out), f"{opened.name}-rare", overwrite, opened.files)
    try:
        found = _estimate_points(problems, swept, seed, stop, workers, cluster, progress)
    except BaseException:
        with suppress(OSError):
            folder.rmdir()
        raise
    summary = _summary(opened, request, found, swept)
    summary["warnings"] = [*opened.warnings, *summary["warnings"]]
    head = {"format": FORMAT, "model": opened.name, "description": opened.description}
    head |= {"seed": seed, "method": method, "stop": vars(stop)}
    write_json(folder / FILE, {**head, **summary, "provenance": _provenance(opened)})
    if report:
        from fedway.report import write_report

        write_report(folder)
    return Estimate(folder)


def _plain(value: Any) -> Any:
    """NumPy's numbers and arrays as Python's own, which JSON can hold."""
    if isinstance(value, list | tuple | range):
        return list(map(_plain, value))
    return value.tolist() if isinstance(value, np.generic | np.ndarray) else value


def _estimate_points(
    problems: list[Problem],
    sweep: _Sweep | None,
    seed: int,
    stop: StoppingRule,
    workers: int | None,
    cluster: str | None,
    progress: bool,
) -> list[dict[str, Any]]:
    from fedway.rare.estimation import estimate_point
    from fedway.rare.execution_options import batch_runner, progress_display

    found = []
    with batch_runner(workers, cluster) as mapper:
        for index, problem in enumerate(problems):
            with progress_display(
                f"{sweep.name} = {sweep.values[index]}: " if sweep else "", progress
            ) as show:
                found.append(estimate_point(problem, seed, stop, mapper, show))
    return found


def _summary(
    model: Model, request: Request, found: list[dict[str, Any]], sweep: _Sweep | None
) -> dict[str, Any]:
    from fedway.rare.estimation import summarise_sweep

    if sweep is None:
        return {**found[0], "sweep": None}
    goal = next(((name, asked.best) for name, asked in request.measures.items() if asked.best), None)
    return summarise_sweep(sweep.name, model.units.get(sweep.name, ""), sweep.values, found, goal)


def _stop(
    error: float | None, hits: int | None, max_events: float, max_seconds: float | None
) -> StoppingRule:
    if error is not None and not 0 <= error < 1:
        raise InputError("--error", f"{error:g} is not a share from 0 to 1", "Write 0.05 for 5%.")
    for option, value in (("--hits", hits), ("--max-events", max_events), ("--max-seconds", max_seconds)):
        if value is not None and not 0 < value < math.inf:
            raise InputError(option, f"{value:g} is not a positive number", "Give one, or leave it out.")
    wanted = DEFAULT_ERROR if error is None and hits is None else error or None
    return StoppingRule(wanted, hits, math.ceil(max_events), max_seconds)


def _request(
    model: Model, measures: Mapping[str, str | None], method: str, importance: str | None, given: FixedLevels
) -> Request:
    own = model.request
    if method not in METHODS:
        raise InputError("--method", f"there is no method '{method}'", choose_from(method, METHODS))
    if method == "plain" and (importance or any(given)):
        raise InputError(
            "--method", "plain simulation does not split", "Leave out the options for splitting."
        )
    asked = {
        name: own.measures[name] if text is None and name in own.measures else _asked(name, text)
        for name, text in measures.items()
    }
    if importance is None:  # the file's thresholds belong to the file's function
        given = FixedLevels(given.thresholds or own.given.thresholds, given.factors or own.given.factors)
    function = own.importance if importance is None else ExpressionText(importance, "--importance")
    check_levels(given, function is not None, "--thresholds" if given.thresholds else "--splitting")
    return Request(asked or own.measures, method == "plain", function, given)


def _asked(name: str, text: str | None) -> MeasureDefinition:
    return MeasureDefinition(
        ExpressionText(name, "--measure") if text is None else ExpressionText(text, f"--measure {name}")
    )


def _swept(sweep: Mapping[str, Sequence[Any]], settings: Mapping[str, Any]) -> _Sweep | None:
    if not sweep:
        return None
    (name, values), *others = sweep.items()
    if others:
        raise InputError("--sweep", "an estimate sweeps one key", "Give the others with --set.")
    if isinstance(values, str) or not 0 < len(values) <= MAX_SWEEP_POINTS:
        raise InputError(
            f"--sweep {name}", "this is no list of values", f"Give from 1 to {MAX_SWEEP_POINTS}."
        )
    if name in settings:
        raise InputError("--sweep", f"'{name}' is also given with --set", "Leave out one of the two.")
    return _Sweep(name, _plain(values))


def _provenance(model: Model) -> dict[str, Any]:
    sums = {path.name: hashlib.sha256(path.read_bytes()).hexdigest() for path in model.files}
    return {"versions": {name: version(name) for name in ("fedway", "numpy", "numba")}, "sha256": sums}
