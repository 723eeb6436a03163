import os
import time
from contextlib import nullcontext

from federation.launch.children import head_start
from fedway.cli import options


def run(
    scenario: options.Scenario,
    out: options.Out = None,
    seed: options.Seed = None,
    end: options.End = None,
    mode: options.Mode = "processes",
    swap: options.Swap = None,
    settings: options.Set = None,
    level: options.Level = None,
    focus: options.Focus = None,
    split: options.Split = None,
    date: options.Date = None,
    overwrite: options.Overwrite = False,
    no_report: options.NoReport = False,
) -> None:
    """Run a scenario, and write its results, recording and report.

    Example: fedway run city.sumocfg --focus 500,500,1200,1200 --swap micro=sumo
    """
    began = time.perf_counter()
    finest = "micro" if focus or (split and not level) else level
    model = [f"federates.{finest}.road.model"] if finest in ("macro", "meso", "micro") else []
    parts = max(min(split or 1, os.cpu_count() or 1), 1)
    with head_start("federates.preload", *model, count=parts) if mode == "processes" else nullcontext():
        from fedway import terminal
        from fedway.runs import api

        run_options = api.run_options(mode, not no_report)
        run_options.started = began
        changes = options.overrides(
            seed=seed, end=end, level=level, focus=focus, split=split, date=date, swap=swap, settings=settings
        )
        result = api.load_and_run(scenario, changes, run_options, out, overwrite, progress=True)
    terminal.closing_summary(result.summary, result.folder)
