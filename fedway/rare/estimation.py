"""Estimates the measures for one set of parameters, and summarises a sweep over several."""

from collections.abc import Callable, Sequence
from typing import Any

from fedway.rare.intervals import Estimator
from fedway.rare.plan import Budget, Plan, Problem
from fedway.rare.request import StoppingRule
from fedway.rare.rounds import Mapper, Rounds, run_batch
from fedway.results.estimate import STOPPED

Point = dict[str, Any]


def estimate_point(
    problem: Problem,
    seed: int,
    stop: StoppingRule,
    mapper: Mapper = lambda batches: map(run_batch, batches),
    show: Callable[[str], None] = lambda _: None,
) -> Point:
    """Runs the pilot and then the experiments, and returns this point's part of rare.json."""
    budget = Budget(stop, show)
    plan = problem.plan(seed, budget)
    rounds = Rounds(plan, seed, budget)
    stopped = rounds.run(mapper)
    estimator, intervals = rounds.intervals()
    warnings = [*plan.warnings, *_hit_warnings(plan, estimator, budget.events)]
    if stopped in ("events", "seconds") and (stop.error or stop.hits):
        warnings.append(
            f"The estimate is less exact than asked for: {STOPPED[stopped]}. Raise --max-{stopped}."
        )
    measures = {
        name: {
            "mean": intervals[name].mean,
            "half_width": intervals[name].half_width,
            "hits": intervals[name].hits,
            "expression": asked.expression.text,
            "unit": asked.unit,
        }
        for name, (_, asked) in plan.measures.items()
    }
    experiments = [
        {
            "rewards": [plan.quantities[index].label for index in experiment.quantities],
            "method": experiment.method,
            "importance": experiment.importance,
            "thresholds": list(experiment.levels.thresholds),
            "factors": list(experiment.levels.factors),
            "runs": len(runs),
            "events": sum(run.events for run in runs),
        }
        for experiment, runs in zip(plan.experiments, rounds.samples, strict=True)
    ]
    return {
        "parameters": dict(problem.parameters),
        "measures": measures,
        "events": budget.events,
        "pilot_events": budget.pilot_events,
        "wall_s": budget.wall_s,
        "stopped": stopped,
        "warnings": warnings,
        "experiments": experiments,
        "history": rounds.history,
    }


def _hit_warnings(plan: Plan, estimator: Estimator, events: int) -> list[str]:
    """Warnings for the rewards that were never hit, or too seldom for their interval to be trusted."""
    lines = []
    for name, measure in plan.measures.items():
        for index in measure.formula.variables():
            quantity, hits = plan.quantities[index], estimator.hits[index]
            what = f"{name}: {quantity.label}" + (
                f" other than {quantity.offset:g}" if quantity.offset else ""
            )
            if not quantity.possible:
                lines.append(f"{what} cannot occur: no reachable marking has it for any length of time.")
            elif hits == 0:
                advice = "" if quantity.awaited else " Ask for it with --measure to have it split for."
                lines.append(
                    f"{what} was not hit in {events:,} events, so nothing is known of its rate.{advice}"
                )
            elif hits < 10:
                lines.append(f"{what} was hit only {hits:.0f} times, so the interval is not to be trusted.")
    return lines


def summarise_sweep(
    parameter: str, unit: str, values: Sequence[Any], points: list[Point], goal: tuple[str, str] | None
) -> Point:
    """Summarises a sweep. `goal` names a measure and "max" or "min", and selects the best point."""
    points = [{"value": value, **point} for value, point in zip(values, points, strict=True)]
    shown, best = points[-1], None
    known = [point for point in points if goal and point["measures"][goal[0]]["mean"] is not None]
    if goal and known:
        name, end = goal
        shown = (max if end == "max" else min)(known, key=lambda point: point["measures"][name]["mean"])
        tied = [one["value"] for one in known if one is not shown and _overlap(one, shown, name)]
        best = {"measure": name, "goal": end, "value": shown["value"], "tied": tied}
    return {
        **{key: value for key, value in shown.items() if key != "value"},
        **{key: sum(point[key] for point in points) for key in ("events", "pilot_events", "wall_s")},
        "warnings": [f"{parameter} = {one['value']}: {line}" for one in points for line in one["warnings"]],
        "sweep": {"parameter": parameter, "unit": unit, "best": best, "points": points},
    }


def _overlap(first: Point, second: Point, name: str) -> bool:
    one, other = first["measures"][name], second["measures"][name]
    return abs(one["mean"] - other["mean"]) <= (one["half_width"] or 0) + (other["half_width"] or 0)
