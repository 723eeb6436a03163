"""The data of the map: shapes, regions, speeds by interval, and the micro vehicles."""

import base64
import math
from typing import Any

import numpy as np

from fedway.report.figures import GREY, SPEED_SCALE
from fedway.report.page import Map
from fedway.report.stored_run import StoredRun
from scenarios.road.network import Network
from scenarios.tables import Table

MOST_SPEEDS = 3_000_000
"""Links times intervals. Past it, neighbouring intervals are merged."""
MOST_POSITIONS = 120_000
NO_TRAFFIC = 255


def road_map(run: StoredRun) -> Map:
    network = run.network
    assert network
    links, points = network.links, network.points
    shown = np.column_stack([points["x"] - points["x"].min(), points["y"] - points["y"].min()])
    borders = {link for (link,) in run.rows("borders", "link") if link in network.link_index}
    data = {
        "ids": network.link_ids,
        "points": _packed(shown, "<f4"),
        "first": _packed(links["first_point"], "<u4"),
        "count": _packed(links["points"], "<u4"),
        "lanes": _packed(links["lanes"], "u1"),
        "length": _packed(links["length_m"], "<f4"),
        "limit": _packed(links["speed_mps"], "<f4"),
        "owner": _packed(run.owners, "<i2"),
        "view": _view(shown[links["first_point"]], shown.max(axis=0)),
        "regions": _regions(run),
        "borders": sorted(network.link_index[link] for link in borders),
        "scale": SPEED_SCALE,
        "grey": GREY,
        **_speeds(run, network),
        **_vehicles(run, network),
    }
    return Map(
        "Map",
        data,
        "Drag to move, scroll to zoom, double-click to see all, and point at a link for its name.",
    )


def _view(starts: Table, size: Table) -> list[float]:
    """The box that the map opens on. A few long roads out of town would make the town a speck."""
    low, high = np.percentile(starts, [3, 97], axis=0)
    margin = 0.15 * (high - low).max()
    if len(starts) < 200 or (high - low).max() + 2 * margin > 0.7 * size.max():
        return [0, 0, *size.tolist()]
    return [*np.maximum(low - margin, 0).tolist(), *np.minimum(high + margin, size).tolist()]


def _packed(array: Table, dtype: str) -> str:
    return base64.b64encode(np.ascontiguousarray(array, dtype=dtype).tobytes()).decode()


def _regions(run: StoredRun) -> list[dict[str, str]]:
    return [
        {"name": name if name == level else f"{name} ({level})", "colour": run.colours[name]}
        for name, level in run.levels.items()
    ]


def _speeds(run: StoredRun, network: Network) -> dict[str, Any]:
    """In per cent of the limit."""
    edges_s, _, metres, seconds = run.traffic
    starts = np.arange(0, len(metres), math.ceil(metres.size / MOST_SPEEDS))
    metres, seconds = np.add.reduceat(metres, starts), np.add.reduceat(seconds, starts)
    share = np.clip(100 * metres / np.maximum(seconds, 1e-9) / network.links["speed_mps"], 0, 200).round()
    speeds = np.where(seconds > 0.05, share, NO_TRAFFIC)
    return {"edges": [*edges_s[starts].tolist(), float(edges_s[-1])], "speeds": _packed(speeds, "u1")}


def _vehicles(run: StoredRun, network: Network) -> dict[str, Any]:
    table = run.table("positions")
    time_s = np.array(table["time_s"], dtype=float)
    frames_s = np.unique(time_s)[:: max(1, math.ceil(len(time_s) / MOST_POSITIONS))]
    order = np.argsort(time_s, kind="stable")
    order = order[np.isin(time_s[order], frames_s)]
    link = np.array([network.link_index[name] for name in table["link"]], dtype=int)[order]
    along = np.array(table["position_m"], dtype=float)[order] / network.links["length_m"][link]
    return {
        "frames": frames_s.tolist(),
        "frameStarts": [*np.searchsorted(time_s[order], frames_s).tolist(), len(order)],
        "carLink": _packed(link, "<u4"),
        "carAlong": _packed(np.clip(along, 0, 1) * 65535, "<u2"),
        "carLane": _packed(np.array(table["lane"], dtype=int)[order], "u1"),
    }
