"""Each decision by nested simulation, with its variants."""

from collections import defaultdict
from typing import Any

from fedway.report.figures import GREY, Figure, categories, colour, figure, points, text
from fedway.report.page import Chart, Listing, Panel
from fedway.report.stored_run import StoredRun
from fedway.terminal import clock

MOST_DECISIONS = 1000


def decision_panels(run: StoredRun) -> list[Panel]:
    decisions: dict[tuple[Any, ...], list[tuple[Any, ...]]] = defaultdict(list)
    variant = "variant", "chosen", "mean", "half_width", "replications"
    for row in run.rows("decisions", "time_s", "decision", "conflict", "basis", "simulations", *variant):
        decisions[row[:5]].append(row[5:])
    figures: dict[str, Figure] = {}
    rows = []
    for (time_s, number, conflict, basis, simulations), variants in sorted(decisions.items()):
        chosen = next((name for name, is_chosen, *_ in variants if is_chosen), "")
        rows.append((clock(time_s), conflict, chosen, len(variants), basis, simulations))
        if len(figures) < MOST_DECISIONS and any(mean is not None for _, _, mean, *_ in variants):
            figures[f"{number}. {clock(time_s)} {conflict}"] = _variants(variants, _cost(run))
    return [
        Chart(
            "Variants",
            figures,
            "The mean of the nested replications, with its 95% interval. Lower is better.",
            wide=True,
        ),
        Listing(
            "All decisions",
            ("time", "conflict", "choice", "variants", "decided by", "simulations"),
            rows,
            wide=True,
        ),
    ]


def _cost(run: StoredRun) -> str:
    costs = {
        "weighted train delay, min": run.summary.get("rail_conflicts"),
        "road time, vehicle hours": run.levels,
    }
    return "Cost: " + " or ".join(cost for cost, applies in costs.items() if applies)


def _variants(variants: list[tuple[Any, ...]], cost: str) -> Figure:
    traces = []
    for name, chosen, mean, half_width, replications in variants:
        shade, symbol = (colour(5), "diamond") if chosen else (GREY, "circle")
        trace = points([mean], [text(name)], "chosen", shade, size=11, symbol=symbol)
        bars = {"type": "data", "array": [half_width or 0], "color": shade}
        traces.append(
            trace
            | {
                "error_x": bars,
                "showlegend": bool(chosen),
                "hovertemplate": f"%{{x}}, from {int(replications)} replications<extra></extra>",
            }
        )
    return figure(
        traces,
        cost,
        "",
        showlegend=True,
        **categories(name for name, *_ in variants),
    )
