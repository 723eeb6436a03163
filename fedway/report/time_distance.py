"""Time-distance diagrams of trains, planned against actual."""

from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator, Mapping
from typing import Any, NamedTuple

from fedway.report.figures import CLOCK, GREY, Figure, Trace, figure, line, text

MOST_DIAGRAMS = 12
MOST_CALLS = 60_000
"""In all the diagrams together."""
TRAINS_IN_VIEW = 40
STOPS = "Stop, and its distance in km"
_LABEL_PX, _MARGINS_PX = 13, 130


class Call(NamedTuple):
    call: int
    line: str
    stop: str
    planned_track: str
    distance_m: float
    planned_arrival_s: float | None
    planned_departure_s: float | None
    arrival_s: float | None
    departure_s: float | None


Trains = dict[str, list[Call]]


def diagrams(trains: Trains, colours: Mapping[str, str], regions: Mapping[str, str]) -> dict[str, Figure]:
    """One along each sequence of stops, with every train that serves two of them.

    `colours` is by line. `regions` names the federate of each track, where that is worth telling.
    """
    figures: dict[str, Figure] = {}
    left = MOST_CALLS
    for reference in _references(trains):
        places = {call.stop: call for call in reversed(reference)}
        on_it = {
            name: kept
            for name, calls in trains.items()
            if len(kept := [call for call in calls if call.stop in places]) > 1
        }
        name = f"{reference[0].stop} to {reference[-1].stop}, {len(places)} stops"
        height = max(420, min(30 * len(places), 800))
        figures[name] = figure(
            _traces(on_it, places, colours),
            CLOCK,
            STOPS,
            xaxis=middle_of([calls[0].planned_departure_s or 0 for calls in on_it.values()]),
            yaxis=stops_axis(places.values(), regions, height - _MARGINS_PX),
            height=height,
        )
        if (left := left - sum(map(len, on_it.values()))) < 0 or len(figures) == MOST_DIAGRAMS:
            break
    return figures


def middle_of(times_s: list[float]) -> dict[str, Any]:
    """A time axis that opens on as many trains as can be told apart."""
    if len(times_s) <= 1.5 * TRAINS_IN_VIEW:
        return {}
    middle = sorted(times_s)[(len(times_s) - TRAINS_IN_VIEW) // 2 :][:TRAINS_IN_VIEW]
    return {"range": [middle[0], middle[-1]]} if middle[0] < middle[-1] else {}


def _references(trains: Trains) -> Iterator[list[Call]]:
    """The sequences with most calls come first: the longest may be one train's detour over a branch."""
    stops = {name: frozenset(call.stop for call in calls) for name, calls in trains.items()}
    counts, shown = Counter(stops.values()), list[frozenset[str]]()
    for name in sorted(trains, key=lambda name: -counts[stops[name]] * len(stops[name])):
        if len(stops[name]) > 1 and not any(stops[name] <= other for other in shown):
            shown.append(stops[name])
            yield trains[name]


def _traces(trains: Trains, places: dict[str, Call], colours: Mapping[str, str]) -> list[Trace]:
    planned: list[tuple[Any, Any]] = []
    actual: dict[str, list[tuple[Any, Any, str]]] = defaultdict(list)
    for name, calls in trains.items():
        path, plan = actual[calls[0].line], []
        for call in calls:
            at_m = round(places[call.stop].distance_m)
            plan += [(s, at_m) for s in (call.planned_arrival_s, call.planned_departure_s)]
            path += [
                (round(s), at_m, text(name)) for s in (call.arrival_s, call.departure_s) if s is not None
            ]
        planned += [*((round(s), at_m) for s, at_m in plan[1:-1] if s is not None), (None, None)]
        path.append((None, None, ""))
    times_s, distances_m = zip(*planned, strict=True)
    traces = [line(times_s, distances_m, "planned", GREY, dash="dot", width=1) | {"hoverinfo": "skip"}]
    for name, path in actual.items():
        times_s, distances_m, names = zip(*path, strict=True)
        trace = line(times_s, distances_m, name or "actual", colours[name], width=1.5)
        traces.append(trace | {"text": names, "hoverinfo": "text+x"})
    return traces


def stops_axis(stops: Iterable[Call], regions: Mapping[str, str], length_px: int) -> dict[str, Any]:
    """A stop too near the one before it keeps its line, and loses its label."""
    calls = sorted(stops, key=lambda call: call.distance_m)
    least_m = (calls[-1].distance_m - calls[0].distance_m) * _LABEL_PX / length_px
    labels, labelled_m = [], -float("inf")
    for call in calls:
        crowded = min(call.distance_m - labelled_m, calls[-1].distance_m - call.distance_m) < least_m
        if crowded and call not in (calls[0], calls[-1]):
            labels.append("")
            continue
        region = f" ({regions[call.planned_track]})" if call.planned_track in regions else ""
        labels.append(text(f"{call.stop}{region}  {call.distance_m / 1000:.1f}"))
        labelled_m = call.distance_m
    return {"tickvals": [call.distance_m for call in calls], "ticktext": labels, "zeroline": False}
