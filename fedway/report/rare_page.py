"""The report of a rare-event estimate: its intervals, its sweep and its convergence."""

from itertools import accumulate
from operator import mul
from typing import Any

from fedway.report.figures import Figure, band, colour, figure, intervals, line, points, text
from fedway.report.page import Chart, Listing, Page, Panel
from fedway.results.estimate import STOPPED, Value, heading

_DECADES = {"type": "log", "exponentformat": "power", "minorloglabels": "none"}


def rare_page(stored: dict[str, Any]) -> Page:
    measures, sweep = stored["measures"], stored["sweep"]
    answers = [
        (name, f"{_words(one)} {one['unit'] if one['mean'] is not None else ''}")
        for name, one in measures.items()
    ]
    if sweep and sweep["best"]:
        answers.insert(0, (f"Best {sweep['parameter']}", f"{sweep['best']['value']} {sweep['unit']}"))
    method = "RESTART splitting" if stored["method"] == "restart" else "plain simulation"
    cost = f"{stored['events']:,} events in {stored['wall_s']:.1f} s"
    lead = f"Estimated by {method} from {cost}, with 95% intervals."
    rows = [
        (name, _words(one), one["unit"], one["hits"], one["expression"]) for name, one in measures.items()
    ]
    convergence = {name: found for name in measures if (found := _convergence(stored, name))}
    estimate: list[Panel] = [
        Chart("Convergence", convergence, f"It stopped because {STOPPED[stored['stopped']]}."),
        Chart("Splitting", _splitting(stored), "At this importance, a path has been split into this many."),
        Listing("Measures", ("measure", "estimate", "unit", "hits", "expression"), rows, wide=True),
        Listing("Parameters", ("parameter", "value"), list(stored["parameters"].items())),
    ]
    at = f" at {sweep['parameter']} = {(sweep['best'] or sweep['points'][-1])['value']}" if sweep else ""
    sections = {"The sweep": _sweep(sweep, measures) if sweep else [], f"The estimate{at}": estimate}
    return Page(str(stored["model"]), lead, answers, stored["warnings"], sections, f"Seed {stored['seed']}.")


def _words(measure: dict[str, Any]) -> str:
    return str(Value(measure["mean"], measure["half_width"]))


def _scale(means: list[float]) -> dict[str, Any]:
    spans_decades = min(means) > 0 and max(means) > 30 * min(means)
    return _DECADES if spans_decades else {"exponentformat": "power"}


def _sweep(sweep: dict[str, Any], measures: dict[str, Any]) -> list[Panel]:
    best, panels = sweep["best"] or {}, list[Panel]()
    for name in sorted(measures, key=lambda name: name != best.get("measure")):
        rows = [
            (
                text(point["value"]) if isinstance(point["value"], str) else point["value"],
                one["mean"],
                one["half_width"],
            )
            for point in sweep["points"]
            if (one := point["measures"][name])["mean"] is not None
        ]
        if rows:
            settings, means, half_widths = map(list, zip(*rows, strict=True))
            traces = [intervals(settings, means, half_widths, name, colour(0)) | {"mode": "lines+markers"}]
            if name == best.get("measure") and best["value"] in settings:
                at = [means[settings.index(best["value"])]]
                traces.append(points([best["value"]], at, "best", colour(5), size=16, symbol="diamond-open"))
            titles = heading(sweep["parameter"], sweep["unit"]), heading(name, measures[name]["unit"])
            panels.append(
                Chart(
                    f"{name} against {sweep['parameter']}",
                    {"": figure(traces, *map(text, titles), yaxis=_scale(means))},
                )
            )
    table = [
        (point["value"], *(_words(point["measures"][name]) for name in measures)) for point in sweep["points"]
    ]
    head = [
        heading(sweep["parameter"], sweep["unit"]),
        *(heading(name, one["unit"]) for name, one in measures.items()),
    ]
    return [*panels, Listing("All points", head, table, wide=True)]


def _convergence(stored: dict[str, Any], name: str) -> Figure | None:
    rows = [
        (step["events"], one["mean"], one["half_width"])
        for step in stored["history"]
        if (one := step["measures"].get(name)) and None not in (one["mean"], one["half_width"])
    ]
    if not rows:
        return None
    events, means, half_widths = map(list, zip(*rows, strict=True))
    traces = [
        *band(events, means, half_widths, name, colour(0)),
        intervals(events[-1:], means[-1:], half_widths[-1:], name, colour(0)),
    ]
    power = {"exponentformat": "power"}
    title = text(heading(name, stored["measures"][name]["unit"]))
    return figure(traces, "Events simulated", title, yaxis=power, showlegend=False)


def _splitting(stored: dict[str, Any]) -> dict[str, Figure]:
    figures = {}
    for one in stored["experiments"]:
        if one["factors"]:
            paths = list(accumulate(map(float, one["factors"]), mul))
            trace = line(one["thresholds"], paths, "", colour(0), shape="hv") | {"mode": "lines+markers"}
            figures[", ".join(one["rewards"])] = figure(
                [trace], text(f"Importance: {one['importance']}"[:90]), "Paths", yaxis=_DECADES
            )
    return figures
