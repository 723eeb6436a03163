"""Time-space and fundamental diagrams, the load on the network, and simulated against measured counts."""

from collections.abc import Iterator
from itertools import groupby
from typing import Any

import numpy as np

from fedway.report.corridors import corridors
from fedway.report.figures import (
    CLOCK,
    GREY,
    KMH_PER_MPS,
    LEVEL_COLOURS,
    SPEED_SCALE,
    Figure,
    colour,
    figure,
    line,
    points,
    text,
    values,
)
from fedway.report.page import Chart, Listing, Panel
from fedway.report.stored_run import StoredRun
from fedway.results.compare import GOOD_GEH, against_own_counts
from fedway.results.regions import by_reason
from scenarios.planning.choosing.needs import REASONS
from scenarios.road.network import Network

MOST_INTERVALS = 300
POINTS_A_LEVEL = 1200
SHORTEST_M = 25.0
"""On a shorter link, a density says little."""


def road_panels(run: StoredRun) -> list[Panel]:
    network = run.network
    assert network
    along = {
        f"{network.link_ids[way[0]]} to {network.link_ids[way[-1]]}": _time_space(run, network, way)
        for way in corridors(network, run.traffic.entered.sum(axis=0))
    }
    return [
        *_reasons(run),
        Chart("Time and space", along, "Mean speed along the busiest corridors. White is without traffic."),
        Chart("Fundamental diagram", _fundamental(run, network), "Each point is one link in one interval."),
        Chart("Vehicles on the road", {"": _load(run)}),
        Chart("Trip times", _trip_times(run)),
        *_counts(run),
    ]


def _reasons(run: StoredRun) -> list[Panel]:
    """Only where the regions were chosen, and not drawn."""
    rows = by_reason(run.table("regions"))
    if not any(why in REASONS for _, why, *_ in rows):
        return []
    head = ["federate", "why", "links", "such as", "meaning"]
    return [
        Listing("Why the regions lie where they do", head, rows, "regions.csv has every link.", wide=True)
    ]


def _time_space(run: StoredRun, network: Network, way: list[int]) -> Figure:
    edges_s, _, metres, seconds = run.traffic
    starts = np.arange(0, len(metres), -(-len(metres) // MOST_INTERVALS))
    metres, seconds = (np.add.reduceat(matrix[:, way], starts) for matrix in (metres, seconds))
    speeds = np.where(seconds > 0.5, KMH_PER_MPS * metres / np.maximum(seconds, 1e-9), np.nan).T
    ends_m = np.concatenate([[0], np.cumsum(network.links["length_m"][way])])
    heat = {
        "type": "heatmap",
        "x": values([*edges_s[starts], edges_s[-1]]),
        "y": values(ends_m),
        "z": values(speeds, 1),
        "zmin": 0,
        "zmax": round(KMH_PER_MPS * float(network.links["speed_mps"][way].max())),
        "colorscale": [[n / (len(SPEED_SCALE) - 1), one] for n, one in enumerate(SPEED_SCALE)],
        "colorbar": {"title": {"text": "km/h"}, "thickness": 12},
        "hovertemplate": "%{y:,.0f} m: %{z} km/h<extra></extra>",
    }
    return figure([heat], CLOCK, "Distance along the corridor, m", **_regions(run, way, ends_m.tolist()))


def _regions(run: StoredRun, way: list[int], ends_m: list[float]) -> dict[str, Any]:
    """A dotted line at each border, and the federate's name where there is room for it."""
    names, shapes, notes = list(run.levels), [], []
    for owner, group in groupby(range(len(way)), lambda place: int(run.owners[way[place]])):
        places = list(group)
        start_m, at = ends_m[places[0]], {"xref": "paper", "yref": "y"}
        if places[0]:
            dotted = {"type": "line", "line": {"width": 1, "dash": "dot"}}
            shapes.append({"x0": 0, "x1": 1, "y0": start_m, "y1": start_m, **dotted, **at})
        if owner >= 0 and ends_m[places[-1] + 1] - start_m > 0.06 * ends_m[-1]:
            label = {"text": text(names[owner]), "showarrow": False, "bgcolor": "#FFFFFFCC"}
            notes.append({"x": 0, "y": start_m, "xanchor": "left", "yanchor": "bottom", **label, **at})
    return {"shapes": shapes, "annotations": notes}


def _fundamental(run: StoredRun, network: Network) -> dict[str, Figure]:
    """By Edie's definitions: time spent and distance driven, over the area in time and space."""
    edges_s, _, metres, seconds = run.traffic
    area = np.diff(edges_s)[:, None] * network.links["length_m"] * network.links["lanes"]
    levels = np.array([*run.levels.values(), ""])[run.owners]
    flows, speeds = [], []
    for level, shade in LEVEL_COLOURS.items():
        chosen = np.flatnonzero((seconds > 1) & (levels == level) & (network.links["length_m"] >= SHORTEST_M))
        if len(chosen):
            chosen = np.random.default_rng(0).permutation(chosen)[:POINTS_A_LEVEL]
            driven, spent, over = (matrix.ravel()[chosen] for matrix in (metres, seconds, area))
            density = values(1000 * spent / over)
            flows.append(points(density, values(3600 * driven / over, 0), level, shade, size=5, opacity=0.55))
            speeds.append(
                points(density, values(KMH_PER_MPS * driven / spent, 1), level, shade, size=5, opacity=0.55)
            )
    axes = {"xaxis": {"rangemode": "tozero"}, "yaxis": {"rangemode": "tozero"}, "showlegend": True}
    charts = {"Flow": (flows, "Flow, vehicles/h a lane"), "Speed": (speeds, "Speed, km/h")}
    return {
        name: figure(traces, "Density, vehicles/km a lane", title, **axes)
        for name, (traces, title) in charts.items()
        if traces
    }


def _load(run: StoredRun) -> Figure:
    edges_s, _, _, seconds = run.traffic
    traces = []
    for owner, (name, shade) in enumerate(run.colours.items()):
        if (run.owners == owner).any():
            mean = seconds[:, run.owners == owner].sum(axis=1) / np.diff(edges_s)
            traces.append(line(values(edges_s), values([*mean, mean[-1]]), name, shade, shape="hv"))
    return figure(
        traces, CLOCK, "Vehicles, mean of the interval", yaxis={"rangemode": "tozero"}, showlegend=True
    )


def _trip_times(run: StoredRun) -> dict[str, Figure]:
    trips_s = np.array(run.table("trips").get("trip_s", []), dtype=float)
    if not np.isfinite(trips_s).any():
        return {}
    counts, edges = np.histogram(trips_s[np.isfinite(trips_s)].round(1), 40)
    middles = values((edges[1:] + edges[:-1]) / 2)
    columns = {"type": "bar", "x": middles, "y": counts.tolist(), "name": "", "marker": {"color": colour(0)}}
    return {"": figure([columns], "Trip time, s", "Vehicles that arrived", bargap=0.05)}


def _counts(run: StoredRun) -> Iterator[Panel]:
    comparison = against_own_counts(run)
    if not comparison or not comparison.links["link"]:
        return
    rows = list(zip(*(comparison.links[key] for key in ("link", "a", "b", "geh")), strict=True))
    top = max(max(row[1:3]) for row in rows)
    traces = [line([0, top], [0, top], "equal", GREY, dash="dot")]
    for good, name, symbol in ((True, f"GEH under {GOOD_GEH:g}", "circle"), (False, "others", "x")):
        if group := [row for row in rows if (row[3] < GOOD_GEH) == good]:
            links, simulated, measured, _ = zip(*group, strict=True)
            trace = points(
                values(measured), values(simulated), name, colour(0 if good else 5), symbol=symbol, size=8
            )
            traces.append(trace | {"text": list(map(text, links))})
    note = f"{comparison.figures()['share_good']:.0%} of {len(rows)} links have a GEH under {GOOD_GEH:g}."
    yield Chart(
        "Simulated against measured", {"": figure(traces, "Measured, vehicles", "Simulated, vehicles")}, note
    )
