"""The report of a run: the answer first, then the pictures."""

from typing import Any

from fedway.report import bus_panels, rail_panels, road_map, road_panels
from fedway.report.decision_panels import decision_panels
from fedway.report.page import Page, Panel, number
from fedway.report.stored_run import StoredRun
from fedway.results import metric_labels
from fedway.terminal import clock

_ENDINGS = {
    "end time": "It reached its end time.",
    "empty": "It ran until all traffic had arrived.",
    "gridlock": "It ended in gridlock.",
    "stopped": "It was interrupted.",
    "failure": "It failed.",
}


def run_page(run: StoredRun) -> Page:
    summary = run.summary
    warnings = list(summary["warnings"])
    if summary["partial"]:
        warnings.insert(0, f"These results are partial: {summary.get('cause') or summary['ending']}.")
    roads: list[Panel] = []
    if run.network and run.table("links")["link"]:
        roads = [road_map.road_map(run), *road_panels.road_panels(run)]
    traffic = [("Roads", roads), ("Rail", rail_panels.rail_panels(run))]
    links = [one["links"] * (1 if name in run.levels else -1) for name, one in summary["federates"].items()]
    sections = {
        **dict(traffic if sum(links) >= 0 else traffic[::-1]),  # the larger network comes first
        "Decisions": decision_panels(run),
        "The federation": bus_panels.bus_panels(run),
    }
    footer = f"Seed {summary['seed']}. Digest {summary['digest'] or 'none'}."
    return Page(str(summary["name"]), _lead(summary), _answers(summary), warnings, sections, footer)


def _lead(summary: dict[str, Any]) -> str:
    simulators = [
        name if one["implementation"] == name else f"{name} ({one['implementation']})"
        for name, one in summary["federates"].items()
        if one["layer"]
    ]
    span = f"{clock(summary['begin_s'])} to {clock(summary['end_s'])}"
    who = f" by {', '.join(simulators)}" if simulators else ""
    return f"Simulated from {span}{who}, in {summary['wall_s']:.1f} s. {_ENDINGS[summary['ending']]}"


def _answers(summary: dict[str, Any]) -> list[tuple[str, str]]:
    vehicles = {state: number(round(count, 1)) for state, count in summary["vehicles"].items()}
    answers = [("Arrived", f"{vehicles['arrived']} of {vehicles['loaded']}")]
    answers += [
        (f"Still {state}", vehicles[state]) for state in ("running", "waiting") if vehicles[state] != "0"
    ]
    return answers + metric_labels.headlines(summary)
