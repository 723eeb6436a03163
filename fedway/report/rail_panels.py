"""Time-distance diagrams, platform occupation, speed against distance, and punctuality by stop."""

import math
from collections import defaultdict
from typing import Any, NamedTuple

from fedway.report.figures import CLOCK, GREY, Figure, categories, colour, figure, line, text, values
from fedway.report.page import Chart, Listing, Panel
from fedway.report.stored_run import StoredRun

MOST_DIAGRAMS, MOST_STATIONS, MOST_TRAINS = 12, 80, 60
TRAINS_IN_VIEW = 50
MOST_CALLS = 60_000
"""In all the time-distance diagrams together."""
_ARC_POINTS = 8
_BY_STOP = {
    "stop": "stop",
    "line": "line",
    "towards": "towards",
    "calls": "calls",
    "punctuality": "share on time",
    "mean_delay_s": "mean delay, s",
    "max_delay_s": "worst, s",
    "planned_headway_s": "planned headway, s",
    "mean_headway_s": "actual, s",
    "headway_deviation_s": "its deviation, s",
}


class Call(NamedTuple):
    call: int
    line: str
    stop: str
    distance_m: float
    planned_arrival_s: float | None
    planned_departure_s: float | None
    arrival_s: float | None
    departure_s: float | None


def rail_panels(run: StoredRun) -> list[Panel]:
    trains: dict[str, list[Call]] = defaultdict(list)
    for train, *call in sorted(run.rows("calls", "train", *Call._fields), key=lambda row: row[:2]):
        trains[train].append(Call(*call))
    return [
        Chart(
            "Time and distance",
            _diagrams(trains),
            "Drag to zoom in, and double-click to see the whole run.",
            wide=True,
        ),
        Chart("Platform occupation", _platforms(run)),
        Chart("Speed against distance", _speeds(run)),
        Listing("By stop", list(_BY_STOP.values()), run.rows("stops", *_BY_STOP), wide=True),
    ]


def _diagrams(trains: dict[str, list[Call]]) -> dict[str, Figure]:
    """One along each longest sequence of stops, with every train that serves two of them."""
    lines = sorted({calls[0].line for calls in trains.values()}, key=str)
    figures: dict[str, Figure] = {}
    shown: list[set[str]] = []
    left = MOST_CALLS
    for reference in sorted(trains.values(), key=len, reverse=True):
        places = {call.stop: call.distance_m for call in reversed(reference)}
        if len(places) < 2 or any(places.keys() <= stops for stops in shown):
            continue
        shown.append(set(places))
        on_it = {
            name: kept
            for name, calls in trains.items()
            if len(kept := [c for c in calls if c.stop in places]) > 1
        }
        figures[f"{reference[0].stop} to {reference[-1].stop}"] = _diagram(on_it, places, lines)
        if (left := left - sum(map(len, on_it.values()))) < 0 or len(figures) == MOST_DIAGRAMS:
            break
    return figures


def _diagram(trains: dict[str, list[Call]], places: dict[str, float], lines: list[str]) -> Figure:
    planned: list[tuple[Any, Any]] = []
    actual: dict[str, list[tuple[Any, Any]]] = defaultdict(list)
    for calls in trains.values():
        for call in calls:
            at_m = round(places[call.stop])
            planned += [
                (round(s), at_m) for s in (call.planned_arrival_s, call.planned_departure_s) if s is not None
            ]
            actual[call.line] += [
                (round(s), at_m) for s in (call.arrival_s, call.departure_s) if s is not None
            ]
        planned.append((None, None))
        actual[calls[0].line].append((None, None))
    times_s, distances_m = zip(*planned, strict=True)
    traces = [line(times_s, distances_m, "planned", GREY, dash="dot", width=1)]
    for name, path in actual.items():
        times_s, distances_m = zip(*path, strict=True)
        traces.append(line(times_s, distances_m, name or "actual", colour(lines.index(name)), width=1.5))
    labels = [f"{text(stop)}  {at_m / 1000:.1f}" for stop, at_m in places.items()]
    axis = {"tickvals": list(places.values()), "ticktext": labels, "zeroline": False}
    starts_s = sorted(calls[0].planned_departure_s or 0 for calls in trains.values())
    middle = starts_s[(len(starts_s) - TRAINS_IN_VIEW) // 2 :][:TRAINS_IN_VIEW]
    view = (
        {"range": [middle[0], middle[-1]]}
        if len(starts_s) > TRAINS_IN_VIEW and middle[0] < middle[-1]
        else {}
    )
    height = max(420, min(22 * len(places), 760))
    return figure(traces, CLOCK, "Stop, and its distance in km", xaxis=view, yaxis=axis, height=height)


def _platforms(run: StoredRun) -> dict[str, Figure]:
    stays: dict[str, list[tuple[Any, ...]]] = defaultdict(list)
    for stop, *stay in run.rows("occupation", "stop", "track", "entered_s", "left_s", "train"):
        if stop and stay[2] > stay[1]:
            stays[stop].append(tuple(stay))
    figures = {}
    for stop in sorted(stays, key=lambda stop: sum(stay[1] - stay[2] for stay in stays[stop]))[
        :MOST_STATIONS
    ]:
        rows = [
            row
            for track, begin_s, end_s, train in sorted(stays[stop], key=lambda stay: stay[0])
            for row in (
                (round(begin_s), text(track), text(train)),
                (round(end_s), text(track), text(train)),
                (None, None, ""),
            )
        ]
        times_s, tracks, names = zip(*rows, strict=True)
        trace = line(times_s, tracks, "", colour(0), width=16) | {"text": names, "hoverinfo": "text+x"}
        figures[str(stop)] = figure([trace], CLOCK, "Track", **categories(len(set(tracks)) - 1))
    return figures


def _speeds(run: StoredRun) -> dict[str, Figure]:
    """Under constant acceleration, the square of the speed is linear in the distance."""
    trains: dict[str, list[tuple[Any, ...]]] = defaultdict(list)
    for train, *row in run.rows("speeds", "train", "time_s", "distance_m", "speed_mps"):
        trains[train].append(tuple(row))
    figures = {}
    for train in list(trains)[:: max(1, math.ceil(len(trains) / MOST_TRAINS))]:
        marks, path = sorted(trains[train]), []
        for (_, from_m, from_mps), (_, to_m, to_mps) in zip(marks, [*marks[1:], marks[-1]], strict=True):
            for step in range(_ARC_POINTS if from_mps != to_mps else 1):
                speed_mps = from_mps + (to_mps - from_mps) * step / _ARC_POINTS
                share = (speed_mps**2 - from_mps**2) / (to_mps**2 - from_mps**2) if step else 0
                path.append((from_m + share * (to_m - from_m), 3.6 * speed_mps))
        distances_m, speeds = zip(*path, strict=True)
        trace = line(values(distances_m, 1), values(speeds, 1), train, colour(0))
        figures[str(train)] = figure([trace], "Distance, m", "Speed, km/h", yaxis={"rangemode": "tozero"})
    return figures
