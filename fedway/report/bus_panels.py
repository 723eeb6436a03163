"""The federation: who sends what to whom, the borders, and where the wall time went."""

from collections import defaultdict
from itertools import accumulate

from fedway.report.figures import CLOCK, GREY, Figure, bars, categories, colour, figure, line, values
from fedway.report.page import Chart, Listing, Panel
from fedway.report.stored_run import StoredRun
from fedway.results.ledger import COLUMNS

MOST_BORDERS = 300
_DASHES = ("solid", "dash", "dot")


def bus_panels(run: StoredRun) -> list[Panel]:
    ledger = [
        [round(cell, 2) if isinstance(cell, float) else cell for cell in row]
        for row in run.rows("borders", *COLUMNS)
    ]
    head = ["translated by" if name == "units" else name for name in COLUMNS]
    return [
        Chart("Who sends what to whom", _messages(run)),
        Chart(
            "Where the wall time went",
            _wall_time(run),
            "Federates compute side by side, unless the run is inline.",
        ),
        Chart(
            "Input against output on a border",
            _borders(run),
            "What the simulator sent, and each unit passed on.",
        ),
        Listing(
            "The ledger", head, ledger, "On each border link, sent + created - held = received.", wide=True
        ),
    ]


def _messages(run: StoredRun) -> dict[str, Figure]:
    by_class: dict[str, dict[str, int]] = defaultdict(dict)
    for sender, receiver, kind, count in run.rows("bus", "sender", "receiver", "class", "messages"):
        by_class[kind][f"{sender} \N{RIGHTWARDS ARROW} {receiver}"] = count
    traces = [
        bars(list(counts), list(counts.values()), kind.removeprefix("traffic."), colour(number))
        for number, (kind, counts) in enumerate(sorted(by_class.items()))
    ]
    layout = categories(sorted(pair for counts in by_class.values() for pair in counts))
    return {"": figure(traces, "Messages", "", barmode="stack", showlegend=True, **layout)} if traces else {}


def _wall_time(run: StoredRun) -> dict[str, Figure]:
    busy_s, wall_s = run.summary.get("busy_s", {}), run.summary["wall_s"]
    traces = [
        bars(list(busy_s), values(list(busy_s.values()), 3), "computing", colour(0)),
        bars(
            list(busy_s),
            values([max(wall_s - one, 0) for one in busy_s.values()], 3),
            "loading, waiting and the bus",
            GREY,
        ),
    ]
    return {"": figure(traces, "Wall time, s", "", barmode="stack", **categories(busy_s))} if busy_s else {}


def _borders(run: StoredRun) -> dict[str, Figure]:
    sent: dict[tuple[str, str], list[tuple[float, float]]] = defaultdict(list)
    for link, sender, begin_s, vehicles in run.rows("handovers", "link", "sender", "begin_s", "vehicles"):
        sent[link, sender].append((min(begin_s + 60, run.summary["end_s"]), vehicles))
    busiest = sorted(
        run.rows("borders", "sent", "link", "upstream", "units", "downstream"), key=lambda row: -row[0]
    )
    figures = {}
    for _, link, upstream, units, downstream in busiest[:MOST_BORDERS]:
        traces = []
        for number, sender in enumerate(f"{upstream} {units or ''}".split()):
            if minutes := sent.get((link, sender)):
                times_s, counts = zip((run.summary["begin_s"], 0), *minutes, strict=True)
                style = {"dash": _DASHES[number % 3], "width": 2 if number else 5, "shape": "hv"}
                traces.append(
                    line(
                        times_s,
                        values(list(accumulate(counts))),
                        sender,
                        colour((4, 5, 6)[number % 3]),
                        **style,
                    )
                )
        if traces:
            name = f"{link}: {upstream} \N{RIGHTWARDS ARROW} {downstream}"
            figures[name] = figure(traces, CLOCK, "Vehicles sent so far", showlegend=True)
    return figures
