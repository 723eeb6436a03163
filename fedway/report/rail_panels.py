"""The railway: time and distance, platform occupation, speed against distance, and punctuality by stop."""

import math
from collections import defaultdict
from itertools import pairwise
from typing import Any

from fedway.report.figures import (
    CLOCK,
    KMH_PER_MPS,
    Figure,
    Trace,
    categories,
    colour,
    figure,
    line,
    text,
    values,
)
from fedway.report.page import Chart, Listing, Panel
from fedway.report.stored_run import StoredRun
from fedway.report.time_distance import STOPS, Call, Trains, diagrams, middle_of, stops_axis

MOST_STATIONS, MOST_TRAINS = 80, 60
_ARC_POINTS = 8
_WIDTH_PX = 700
_SECONDS_BY_STOP = {
    "mean_delay_s": "mean delay, s",
    "max_delay_s": "worst delay, s",
    "planned_headway_s": "planned headway, s",
    "mean_headway_s": "actual headway, s",
    "headway_deviation_s": "its standard deviation, s",
}


def rail_panels(run: StoredRun) -> list[Panel]:
    trains: Trains = defaultdict(list)
    for train, *call in sorted(run.rows("calls", "train", *Call._fields), key=lambda row: row[:2]):
        trains[train].append(Call(*call))
    lines = sorted({calls[0].line for calls in trains.values()}, key=str)
    colours = {name: colour(number) for number, name in enumerate(lines)}
    zoom = "Drag to zoom in, double-click to see the whole run, and point at a train for its name."
    return [
        Chart("Time and distance", diagrams(trains, colours, _regions(run)), zoom, wide=True),
        Chart("Platform occupation", _platforms(run, trains, colours), zoom, wide=True),
        Chart("Speed against distance", _speeds(run, trains), "Only micro gives a speed profile.", wide=True),
        _by_stop(run),
    ]


def _regions(run: StoredRun) -> dict[str, str]:
    """The federate of each track, if there are several."""
    owners = {
        track: name for track, name in run.rows("regions", "link", "federate") if name not in run.levels
    }
    return owners if len(set(owners.values())) > 1 else {}


def _by_stop(run: StoredRun) -> Listing:
    rows = [
        (
            *(stop, name, towards or "ends here", calls, share and round(100 * share)),
            *(value and round(value) for value in seconds),
        )
        for stop, name, towards, calls, share, *seconds in run.rows(
            "stops", "stop", "line", "towards", "calls", "punctuality", *_SECONDS_BY_STOP
        )
    ]
    head = ("stop", "line", "towards", "calls", "on time, %", *_SECONDS_BY_STOP.values())
    return Listing("By stop", head, rows, wide=True)


def _platforms(run: StoredRun, trains: Trains, colours: dict[str, str]) -> dict[str, Figure]:
    stays: dict[str, list[tuple[str, float, float, str]]] = defaultdict(list)
    for stop, track, entered_s, left_s, train in run.rows(
        "occupation", "stop", "track", "entered_s", "left_s", "train"
    ):
        if stop and left_s > entered_s and train in trains:
            stays[stop].append((track, entered_s, left_s, train))
    occupied_s = {stop: sum(left - entered for _, entered, left, _ in rows) for stop, rows in stays.items()}
    figures = {}
    for stop in sorted(stays, key=lambda stop: -occupied_s[stop])[:MOST_STATIONS]:
        by_line: dict[str, list[tuple[Any, ...]]] = defaultdict(list)
        for track, entered_s, left_s, train in stays[stop]:
            bar = [(round(time_s), text(track), text(train)) for time_s in (entered_s, left_s)]
            by_line[trains[train][0].line] += [*bar, (None, None, "")]
        traces = []
        for name, rows in sorted(by_line.items()):
            times_s, tracks, names = zip(*rows, strict=True)
            trace = line(times_s, tracks, name, colours[name], width=16)
            traces.append(trace | {"text": names, "hoverinfo": "text+x"})
        layout = categories(sorted({stay[0] for stay in stays[stop]}))
        figures[stop] = figure(traces, CLOCK, "Track", xaxis=middle_of([s[1] for s in stays[stop]]), **layout)
    return figures


def _speeds(run: StoredRun, trains: Trains) -> dict[str, Figure]:
    marks: dict[str, list[tuple[float, float, float]]] = defaultdict(list)
    for train, time_s, distance_m, speed_mps in run.rows(
        "speeds", "train", "time_s", "distance_m", "speed_mps"
    ):
        marks[train].append((time_s, distance_m, speed_mps))
    names = [name for name in marks or trains if name in trains]
    figures = {}
    for train in names[:: max(1, math.ceil(len(names) / MOST_TRAINS))]:
        calls = trains[train]
        traces = [_profile(sorted(marks[train]))] if train in marks else []
        layout: dict[str, Any] = {"yaxis": {"rangemode": "tozero"}, "showlegend": True}
        margin_m = 0.02 * calls[-1].distance_m
        view = {"range": [calls[0].distance_m - margin_m, calls[-1].distance_m + margin_m], "tickangle": -35}
        layout |= {"xaxis": stops_axis(calls, {}, _WIDTH_PX) | view, "height": 460}
        figures[train] = figure([*traces, _mean_speeds(calls)], STOPS, "Speed, km/h", **layout)
    return figures


def _profile(marks: list[tuple[float, float, float]]) -> Trace:
    """Under constant acceleration, the square of the speed is linear in the distance."""
    path = []
    for (_, from_m, from_mps), (_, to_m, to_mps) in pairwise([*marks, marks[-1]]):
        for step in range(_ARC_POINTS if from_mps != to_mps else 1):
            speed_mps = from_mps + (to_mps - from_mps) * step / _ARC_POINTS
            share = (speed_mps**2 - from_mps**2) / (to_mps**2 - from_mps**2) if step else 0
            path.append(((from_m + share * (to_m - from_m)), KMH_PER_MPS * speed_mps))
    distances_m, speeds = zip(*path, strict=True)
    return line(values(distances_m, 1), values(speeds, 1), "speed", colour(0))


def _mean_speeds(calls: list[Call]) -> Trace:
    distances_m, speeds = [], []
    for one, other in pairwise(calls):
        if one.departure_s is not None and other.arrival_s is not None and other.arrival_s > one.departure_s:
            distances_m += [one.distance_m, other.distance_m]
            speeds += [
                KMH_PER_MPS * (other.distance_m - one.distance_m) / (other.arrival_s - one.departure_s)
            ] * 2
    return line(values(distances_m, 1), values(speeds, 1), "mean between stops", colour(1), dash="dash")
