"""Runs one replication of a study, in a worker."""

import sys
import tempfile
import time
from collections.abc import Mapping, Sequence
from math import fsum
from pathlib import Path
from typing import Any, NamedTuple

from federation import seeds
from federation.errors import RunError
from federation.implementations import is_external
from federation.launch import modes
from federation.rti.execution import Execution
from fedway.simulation import Outcome, collect_results, load
from fedway.studies.cases import unpack
from scenarios.planning.load import read
from scenarios.planning.overrides import Overrides
from scenarios.planning.scenario import Scenario
from scenarios.planning.topology import make_plan

Source = Path | Mapping[str, bytes]
"""The study's folder, or its files for a worker that cannot read it."""

_warmed: set[str] = set()


class ReplicationError(RunError):
    """The simulation failed, as opposed to the worker that ran it."""


class Task(NamedTuple):
    file: str
    seed: int
    store: dict[str, bytes] | None = None  # nested simulations that shallower cases stored for this seed


class Sample(NamedTuple):
    """The result of one replication."""

    metrics: dict[str, float]
    ending: str
    partial: bool
    digest: str
    warnings: list[str]
    wall_s: float
    warm: bool  # no time went into importing or compiling
    peak_mb: float
    counters: Sequence[str] = ()  # the metrics that count events, and so are 0 where a run lacks them


def replication_seed(seed: int, number: int) -> int:
    """Every case gets the same seeds (common random numbers). A seed is short enough for a spreadsheet."""
    return int(seeds.stream(seed, "replication", str(number)).integers(10**14))


def replicate(task: Task, source: Source) -> tuple[Sample, dict[str, bytes]]:
    """Returns the sample, and the nested simulations stored for deeper cases to reuse.

    The store travels with the task and its result, so a task that is run again starts from the same state.
    """
    started = time.perf_counter()
    with tempfile.TemporaryDirectory(prefix="fedway-study-") as scratch:
        if not isinstance(source, Path):
            unpack(source, source := Path(scratch, "study"))
        store, settings = Path(scratch, "store"), dict[str, Any](pace=0)
        if task.store is not None:
            unpack(task.store, store)
            settings["rns.reuse_shallower"] = str(store)
        scenario = load(source / task.file, Overrides(seed=task.seed, settings=settings))
        try:
            outcome = _simulate(scenario)
        except RunError as error:
            raise ReplicationError(str(error)) from None
        left = {path.name: path.read_bytes() for path in store.glob("*.json")}
    models = {one.implementation for one in scenario.spec.federates.values()}
    warm, summary = models <= _warmed, outcome.summary
    _warmed.update(models)
    sample = Sample(
        _metrics(outcome),
        **{key: summary[key] for key in ("ending", "partial", "digest", "warnings")},
        wall_s=time.perf_counter() - started,
        warm=warm,
        peak_mb=_peak_mb(),
        counters=list(summary["counters"]),
    )
    return sample, left


def warm_up(file: Path) -> None:
    """Imports and compiles the models, by a short run without nesting."""
    spec = read(file, Overrides()).spec
    settings = {"pace": 0, "rns.max_level": 0, "rns.reuse_shallower": None}
    _simulate(load(file, Overrides(end=spec.begin + 1, settings=settings)))
    _warmed.update(one.implementation for one in spec.federates.values())


def _simulate(scenario: Scenario) -> Outcome:
    """Runs inline. An external federate or a second SUMO needs separate processes instead."""
    started, execution = time.perf_counter(), Execution(make_plan(scenario))
    names = [setup.implementation for setup in execution.plan.setups.values()]
    apart = any(map(is_external, names)) or names.count("sumo") + names.count("sumo-meso") > 1
    launched = (modes.processes if apart else modes.inline)(execution, modes.Hooks())
    return collect_results(scenario, execution, launched, started)


def _metrics(outcome: Outcome) -> dict[str, float]:
    summary, trips = outcome.summary, outcome.tables.get("trips", {})
    found = {name: summary[name] for name in ("mean_trip_s", "mean_depart_delay_s")}
    if {"planned_s", "arrival_s"} <= trips.keys():
        found["total_travel_s"] = fsum(
            max((summary["end_s"] if arrival_s is None else arrival_s) - planned_s, 0.0)
            for planned_s, arrival_s in zip(trips["planned_s"], trips["arrival_s"], strict=True)
            if planned_s is not None
        )
    found |= summary["vehicles"] | summary["counters"] | {name: summary[name] for name in summary["metrics"]}
    return {name: value for name, value in found.items() if value is not None}


def _peak_mb() -> float:
    if sys.platform == "win32":
        return 0.0
    import resource

    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / (2**20 if sys.platform == "darwin" else 2**10)
