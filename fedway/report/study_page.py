"""The report of a study: its intervals, its paired differences and their convergence."""

from pathlib import Path
from typing import Any

from fedway.report.figures import Figure, band, colour, figure, intervals, line, text
from fedway.report.page import Chart, Listing, Page, Panel
from fedway.results.intervals import difference_in_words, interval, interval_in_words
from fedway.results.metric_labels import label
from fedway.results.study import Study

_MOST_LINES = 8
_CONVERGENCE_POINTS = 60
_FIRST_COUNT = 3

Case = dict[str, Any]


def study_page(folder: Path) -> Page:
    study = Study(folder)
    stored, table = study.summary, study.table("replications")
    cases, metric = [case for case in stored["cases"] if case["replications"]], stored["metric"]
    names = sorted(
        {name for case in cases for name, one in case["metrics"].items() if one["mean"] or name == metric},
        key=lambda name: (name != metric, name),
    )

    def values(case: Case, name: str) -> list[float]:
        rows = zip(table["case"], table[name], strict=True)
        return [value for number, value in rows if number == case["case"] and value is not None]

    samples = {name: {case["name"]: values(case, name) for case in cases[:_MOST_LINES]} for name in names}
    spread: list[Panel] = [
        Chart(
            "Convergence",
            {label(name): _convergence(name, samples[name]) for name in names},
            "The mean so far, with its interval.",
        ),
        Chart("Distribution", {label(name): _distribution(name, samples[name]) for name in names}),
    ]
    figures = [
        (label(name), name, *(interval_in_words(one["metrics"].get(name)) for one in cases)) for name in names
    ]
    listings: list[Panel] = [
        Listing("All metrics", ("metric", "key", *(case["name"] for case in cases)), figures, wide=True),
        _phase("Pilot phase", [case["pilot"] for case in stored["cases"]]),
        _phase("All replications", [case["final"] for case in stored["cases"]]),
    ]
    total = sum(case["replications"] for case in cases)
    lead = f"{total:,} replications in {stored['wall_s']:,.1f} s, with 95% intervals."
    warnings = stored["warnings"] + ["The study is unfinished."] * stored["partial"]
    sections = {
        "Comparison": _comparison(cases, names, metric) if len(cases) > 1 else [],
        "Replications": spread,
        "Figures": listings,
    }
    answers = _answers(cases, names, metric)
    return Page(str(stored["name"]), lead, answers, warnings, sections, f"Seed {stored['seed']}.")


def _answers(cases: list[Case], names: list[str], metric: str) -> list[tuple[str, str]]:
    if len(cases) == 1:
        varying = [name for name in names if name == metric or cases[0]["metrics"][name]["half_width"]]
        return [(label(name), interval_in_words(cases[0]["metrics"][name])) for name in varying[:4]]
    answers = [
        (f"{label(metric)}: {one['name']}", interval_in_words(one["metrics"].get(metric))) for one in cases
    ]
    if len(cases) == 2 and (difference := cases[1]["differences"].get(metric)):
        answers.append(("The paired difference", difference_in_words(difference)))
    return answers[:4]


def _comparison(cases: list[Case], names: list[str], metric: str) -> list[Panel]:
    def across(part: str, name: str, **layout: Any) -> Figure:
        shown = [case for case in cases if name in case[part]]
        labels = [text(" ".join(map(str, case["settings"].values()))) for case in shown]
        means, widths = ([case[part][name][key] for case in shown] for key in ("mean", "half_width"))
        title = text(", ".join(cases[0]["settings"]))
        trace = intervals(labels, means, widths, name, colour(0))
        return figure(
            [trace],
            title,
            text(label(name)),
            xaxis={"type": "category", "range": [-0.5, len(shown) - 0.5]},
            **layout,
        )

    zero = {"rangemode": "tozero", "zeroline": True, "zerolinecolor": "#000000"}
    rows = [
        (
            case["name"],
            case["replications"],
            interval_in_words(case["metrics"].get(metric)),
            difference_in_words(case["differences"].get(metric)),
            case["state"],
        )
        for case in cases
    ]
    return [
        Listing(
            "Cases", ("case", "replications", label(metric), "against the first", "state"), rows, wide=True
        ),
        Chart("Means", {label(name): across("metrics", name) for name in names}),
        Chart(
            "Difference from the first case",
            {label(name): across("differences", name, yaxis=zero) for name in names},
            "Replications are paired by their seed. An interval that excludes zero is significant.",
        ),
    ]


def _convergence(name: str, samples: dict[str, list[float]]) -> Figure:
    traces = []
    for index, (case, values) in enumerate(samples.items()):
        stride = len(values) // _CONVERGENCE_POINTS + 1
        counts = list(range(len(values), _FIRST_COUNT - 1, -stride))[::-1]
        found = [interval(values[:count]) for count in counts]
        means, widths = ([one[key] for one in found] for key in ("mean", "half_width"))
        traces += band(counts, means, widths, case, colour(index))
    return figure(traces, "Replications", text(label(name)), showlegend=len(samples) > 1)


def _distribution(name: str, samples: dict[str, list[float]]) -> Figure:
    traces = [
        line(
            sorted(values),
            [(n + 1) / len(values) for n in range(len(values))],
            case,
            colour(index),
            shape="hv",
        )
        for index, (case, values) in enumerate(samples.items())
    ]
    return figure(traces, text(label(name)), "Share of replications up to this", showlegend=len(samples) > 1)


def _phase(title: str, rows: list[dict[str, Any]]) -> Listing:
    keys = [key for key in rows[0] if key != "case"]
    head = [key.replace("_", " ") for key in keys]
    return Listing(title, head, [[row[key] for key in keys] for row in rows], wide=True)
