"""A study in the terminal: its progress, and its closing summary."""

import sys
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from typing import Any

from fedway import terminal
from fedway.results.intervals import difference_in_words, interval_in_words
from fedway.results.study import Study
from fedway.studies.phases import State

Show = Callable[[str, int, int], None]


@contextmanager
def progress_bar() -> Iterator[Show]:
    """Yields a function that shows a label, the count done and the total: as a bar, or as log lines."""
    if not sys.stderr.isatty():
        log = terminal.progress_log()
        yield lambda words, done, total: log(f"{done:,} of {total:,}: {words}")
        return

    from rich import progress
    from rich.console import Console

    label = progress.TextColumn("{task.description}", markup=False)
    columns = progress.BarColumn(), progress.MofNCompleteColumn(), progress.TimeRemainingColumn(), label
    with progress.Progress(*columns, console=Console(stderr=True), transient=True) as bar:
        task = bar.add_task("starting", total=None)

        def show(words: str, done: int, total: int) -> None:
            words = terminal.printable(words)
            change = bar.update if words == bar.tasks[0].description else bar.reset
            change(task, description=words, completed=done, total=total)

        yield show


def closing_summary(study: Study) -> None:
    summary = study.summary
    for warning in summary["warnings"]:
        terminal.note(f"Warning: {warning}")
    cases, metric = summary["cases"], summary["metric"]
    if len(cases) == 1:
        count = summary["replications"]
        rows = [("Metric", f"Mean of {count:,}, with its 95% interval" if count > 1 else "Value")]
        rows += [
            (name, interval_in_words(one))
            for name, one in summary["metrics"].items()
            if one["mean"] or name == metric
        ]
        terminal.say(terminal.table(rows))
    else:
        head = ("Case", "Runs", metric, "Against the first, paired", "")
        terminal.say(terminal.table([head, *(_compared(case, metric) for case in cases)]))
    if any(case["state"] != State.COMPLETE for case in cases):
        terminal.say(f"The budget did not allow every replication. Go on with --resume --out {study.folder}.")
    report = study.folder / "report.html"
    terminal.say(f"Results: {report if report.exists() else study.folder}")


def _compared(case: Mapping[str, Any], metric: str) -> tuple[str, ...]:
    mean, gap = (
        interval_in_words(case["metrics"].get(metric)),
        difference_in_words(case["differences"].get(metric)),
    )
    state = "" if case["state"] == State.COMPLETE else case["state"]
    return case["name"], f"{case['replications']:,}", mean, gap, state
