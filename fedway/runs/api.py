"""`fedway.run`, which the command of the same name calls."""

from collections.abc import Mapping, Sequence
from contextlib import nullcontext
from pathlib import Path
from typing import Any

from federation.errors import InputError, choose_from
from federation.launch import modes
from federation.plan import Plan
from fedway import terminal
from fedway.bundle import input_files
from fedway.folders import new_folder
from fedway.results.result import Result
from fedway.runs.folder import RunOptions, run_into
from fedway.simulation import load
from scenarios.planning.overrides import Overrides
from scenarios.planning.scenario import Scenario
from scenarios.planning.topology import make_plan

MODES = ("processes", "inline", "docker")


def run(
    scenario: str | Path | Mapping[str, Any],
    *,
    out: str | Path | None = None,
    seed: int | None = None,
    end: float | str | None = None,
    mode: str = "processes",
    swap: Mapping[str, str] | None = None,
    settings: Mapping[str, Any] | None = None,
    level: str | None = None,
    focus: str | Sequence[float] | None = None,
    split: int | None = None,
    date: str | None = None,
    overwrite: bool = False,
    report: bool = True,
    progress: bool = False,
) -> Result:
    """Runs a scenario file, an example, a .sumocfg, a GTFS feed or a dict of scenario keys.

    The arguments are the options of `fedway run`, with `settings` for --set. Bad input raises an InputError,
    and a run that fails raises a RunError.
    """
    options = run_options(mode, report)
    overrides = Overrides(seed, end, level, focus, date, swap or {}, settings or {}, split)
    return load_and_run(scenario, overrides, options, out, overwrite, progress)


def load_and_run(
    source: str | Path | Mapping[str, Any],
    overrides: Overrides,
    options: RunOptions,
    out: str | Path | None,
    overwrite: bool,
    progress: bool,
) -> Result:
    scenario = load(source, overrides)
    return execute(scenario, make_plan(scenario), options, out, overwrite, progress)


def run_options(mode: str, report: bool) -> RunOptions:
    if mode not in MODES:
        raise InputError("--mode", f"there is no mode '{mode}'", choose_from(mode, MODES))
    return RunOptions(
        modes.inline if mode == "inline" else modes.processes, report, in_containers=mode == "docker"
    )


def execute(
    scenario: Scenario,
    plan: Plan,
    options: RunOptions,
    out: str | Path | None,
    overwrite: bool,
    progress: bool,
    name: str = "",
) -> Result:
    options.check(plan)
    inputs = [*input_files(scenario), *filter(Path.is_file, [Path(scenario.document.source)])]
    folder = new_folder(None if out is None else Path(out), name or scenario.spec.name, overwrite, inputs)
    if progress:
        options.tell = terminal.note
        terminal.note(f"Running {scenario.spec.name} with {', '.join(plan.setups)}, into {folder}")
    if options.in_containers:
        from fedway.containers.engine import run_in_containers

        return run_in_containers(folder, scenario, plan, options.report, options.tell)
    with terminal.watching(scenario, plan) if progress else nullcontext() as options.watcher:
        return run_into(folder, scenario, plan, options)
