"""Carries out a run and fills its folder. However the run ends, summary.json says how."""

import time
from collections.abc import Callable, Collection
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from federation.errors import InputError, RunError
from federation.implementations import IMAGE, is_external
from federation.launch import modes
from federation.launch.modes import Hooks, Launcher
from federation.plan import Plan
from federation.recording.file import Recorder
from federation.rti.execution import Execution, Watcher
from federation.rti.termination import Ending
from fedway import interrupts
from fedway.bundle import write_bundle
from fedway.folders import write_json
from fedway.report import write_report
from fedway.report.stored_run import StoredRun
from fedway.results.result import LIVE, RECORDING, SUMMARY, Result
from fedway.results.stored_tables import write_table
from fedway.results.summary import jammed_links, summarise
from fedway.simulation import Outcome, collect_results
from scenarios.planning.scenario import Scenario

_RESERVE, _RESERVE_BYTES = ".reserve", 2**18
"""Room that is set aside, so that a full disk still takes the summary."""


@dataclass
class RunOptions:
    """How a run is carried out and watched. None of it changes the result."""

    launcher: Launcher = modes.processes
    report: bool = True
    watcher: Watcher | None = None
    tell: Callable[[str], None] = field(default=lambda text: None)
    started: float = field(default_factory=time.perf_counter)
    in_containers: bool = False
    available: Collection[str] | None = None  # the only federates that will ever join

    def check(self, plan: Plan) -> None:
        """Refuses what cannot be run this way, before any folder is made."""
        for name, setup in plan.setups.items():
            place = f"federates.{name}"
            if self.available is not None and name not in self.available:
                raise InputError(
                    place, "it has no container", "Write a file for this scenario with `fedway compose`."
                )
            if self.launcher is modes.inline and is_external(setup.implementation):
                raise InputError(place, "an external program cannot run inline", "Leave out --mode inline.")
            if (
                self.launcher is modes.processes
                and not self.in_containers
                and setup.implementation.startswith(IMAGE)
            ):
                raise InputError(place, "an image needs a container engine", "Pass --mode docker.")
        if self.in_containers and plan.feed is not None:
            raise InputError(
                "--mode docker", "it cannot be combined with --only", "Leave out one of the two."
            )


def run_into(folder: Path, scenario: Scenario, plan: Plan, options: RunOptions) -> Result:
    """Raises a RunError or KeyboardInterrupt after writing what there is."""
    execution = Execution(plan)
    try:
        write_json(folder / SUMMARY, _unfinished(scenario, execution, options, "the run has not ended"))
        (folder / _RESERVE).write_bytes(bytes(_RESERVE_BYTES))
        write_bundle(scenario, folder)
        recorder = Recorder(folder / RECORDING, plan) if scenario.spec.record else None
        execution = Execution(plan, recorder, options.watcher)
        outcome = _execute(folder, scenario, execution, recorder, options)
        texts = {
            name: write_table(folder / f"{name}.csv", columns) for name, columns in outcome.tables.items()
        }
        write_json(folder / SUMMARY, outcome.summary | {"text_columns": texts})
    except BaseException as error:
        cause = _cause(error, folder)
        with suppress(OSError):
            (folder / _RESERVE).unlink(missing_ok=True)
            write_json(folder / SUMMARY, _unfinished(scenario, execution, options, cause))
        if isinstance(error, OSError):
            raise RunError(cause) from error
        raise
    finally:
        for name in (_RESERVE, LIVE):
            (folder / name).unlink(missing_ok=True)
    if options.report:
        try:
            write_report(folder, StoredRun(folder, outcome.tables, scenario.network))
        except InputError as error:
            options.tell(f"Warning: there is no report. {error}")
    if execution.ending == Ending.STOPPED:
        raise KeyboardInterrupt
    if execution.ending == Ending.GRIDLOCK:
        where = jammed_links(outcome.tables["links"])
        raise RunError(
            f"gridlock at {outcome.summary['end_s']:g} s: nothing has moved for {plan.gridlock_s:g} s. "
            + (f"Most vehicles stand on {where}. " if where else "")
            + "Give an --end, or let stuck vehicles move on with --set stuck_after=300."
        )
    return Result(folder)


def _execute(
    folder: Path, scenario: Scenario, execution: Execution, recorder: Recorder | None, options: RunOptions
) -> Outcome:
    hooks = Hooks(lambda address: write_json(folder / LIVE, {"format": 1, "address": address}), options.tell)
    try:
        with interrupts.stopping_at_next_cut(execution):
            carried = options.launcher(execution, hooks)
    except BaseException:
        with suppress(OSError):
            if recorder:
                recorder.close(None)
        raise
    if recorder:
        recorder.close(execution.cut)
    return collect_results(scenario, execution, carried, options.started)


def _cause(error: BaseException, folder: Path) -> str:
    if isinstance(error, OSError):
        return f"the results cannot be written to {folder} ({error.strerror or error})"
    return "the run was interrupted" if isinstance(error, KeyboardInterrupt) else str(error)


def _unfinished(scenario: Scenario, execution: Execution, options: RunOptions, cause: str) -> dict[str, Any]:
    return summarise(scenario, execution, {}) | {
        "cause": cause,
        "wall_s": time.perf_counter() - options.started,
    }
