"""One run of a scenario, in memory."""

import time
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from federation.launch import modes
from federation.launch.modes import Hooks, LaunchOutcome
from federation.messages import Columns
from federation.rti.execution import Execution
from fedway.examples import locate
from fedway.results import ledger, summary, tables
from scenarios.planning import load as loading
from scenarios.planning.overrides import Overrides
from scenarios.planning.scenario import Scenario
from scenarios.planning.topology import make_plan


@dataclass
class Outcome:
    """The contents of a run's summary.json and of its CSV tables."""

    summary: dict[str, Any]
    tables: dict[str, Columns]


def load(
    source: str | Path | Mapping[str, Any], overrides: Overrides | None = None, trusted: bool = True
) -> Scenario:
    """`source` is a file, the name of an example, or the keys of a scenario."""
    return loading.load(locate(source), overrides, trusted)


def simulate(scenario: Scenario) -> Outcome:
    """Runs inline and writes nothing. A gridlock shows as `partial` in the summary."""
    started, execution = time.perf_counter(), Execution(make_plan(scenario))
    return collect_results(scenario, execution, modes.inline(execution, Hooks()), started)


def collect_results(
    scenario: Scenario, execution: Execution, launched: LaunchOutcome, started: float
) -> Outcome:
    """The results of an execution that has ended. Raises a RunError if vehicles were not conserved."""
    gathered = tables.gather(scenario, execution)
    ledger.audit(execution, gathered["borders"])
    figures = summary.summarise(scenario, execution, gathered)
    figures["bus"]["bytes"] = launched.wire_bytes
    figures["wall_s"] = time.perf_counter() - started
    figures["busy_s"] = {name: report.busy_s for name, report in sorted(execution.reports.items())}
    figures["restarts"] = launched.restarts
    return Outcome(figures, gathered)
