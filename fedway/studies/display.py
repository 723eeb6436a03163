"""A study's figures as the terminal and the report give them."""

from collections.abc import Mapping
from typing import Any

from fedway import terminal
from fedway.results.intervals import difference_in_words, interval_in_words
from fedway.results.study import Study
from fedway.studies.phases import State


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
