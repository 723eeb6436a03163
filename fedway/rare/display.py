"""Prints the closing summary of a rare-event estimate."""

from typing import Any

from fedway.results.estimate import STOPPED, Estimate, heading, values_of
from fedway.terminal import note, say, table


def closing_summary(estimate: Estimate) -> None:
    summary, sweep = estimate.summary, estimate.summary["sweep"]
    for warning in summary["warnings"]:
        note(f"Warning: {warning}")
    say(table(_sweep_rows(summary) if sweep else _measure_rows(summary)) + "\n")
    rows = [("Best", _best(sweep))] if sweep and sweep["best"] else []
    if not sweep:
        rows += [("Method", _method(experiment)) for experiment in summary["experiments"]]
        rows.append(("Stopped", STOPPED[summary["stopped"]]))
    work = f"{summary['events']:,} ({summary['pilot_events']:,} in the pilot) in {summary['wall_s']:.1f} s"
    report = estimate.folder / "report.html"
    say(table([*rows, ("Events", work), ("Results", str(report if report.exists() else estimate.folder))]))


def _measure_rows(summary: dict[str, Any]) -> list[tuple[str, ...]]:
    rows: list[tuple[str, ...]] = [("Measure", "Mean and 95% interval", "Error", "Hits")]
    for name, value in values_of(summary).items():
        measure = summary["measures"][name]
        error = f"{value.half_width / abs(value.mean):.2%}" if value.mean and value.half_width else ""
        unit = measure["unit"] if value.mean is not None else ""
        rows.append((name, f"{value} {unit}", error, f"{measure['hits']:,}"))
    return rows


def _sweep_rows(summary: dict[str, Any]) -> list[tuple[str, ...]]:
    sweep, measures = summary["sweep"], summary["measures"]
    head = (heading(sweep["parameter"], sweep["unit"]), *(heading(k, v["unit"]) for k, v in measures.items()))
    return [head, *((str(one["value"]), *map(str, values_of(one).values())) for one in sweep["points"])]


def _best(sweep: dict[str, Any]) -> str:
    best = sweep["best"]
    end = "highest" if best["goal"] == "max" else "lowest"
    words = (
        f"{sweep['parameter']} = {best['value']} {sweep['unit']}".strip()
        + f" has the {end} {best['measure']}"
    )
    return words + (
        f"; the intervals of {', '.join(map(str, best['tied']))} overlap it" if best["tied"] else ""
    )


def _method(experiment: dict[str, Any]) -> str:
    runs, levels = f"{experiment['runs']:,} runs", sum(factor > 1 for factor in experiment["factors"])
    if experiment["method"] == "plain":
        return f"plain simulation, {runs}"
    how = f"RESTART with {levels} thresholds" if levels else "splitting with a fixed effort"
    return f"{how}, {runs}; importance: {experiment['importance']}"
