"""The data of the map: shapes, regions, speeds by interval, and the micro vehicles."""

import base64
import math
from typing import Any

import numpy as np

from federation.scenario.network import Network
from federation.scenario.tables import Table
from fedway.report.figures import COLOURS, GREY, LEVEL_COLOURS, SPEED_SCALE
from fedway.report.page import Map
from fedway.report.stored_run import StoredRun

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
        "regions": _regions(run),
        "borders": sorted(network.link_index[link] for link in borders),
        "scale": SPEED_SCALE,
        "grey": GREY,
        **_speeds(run, network),
        **_vehicles(run, network),
    }
    return Map("Map", data, "Drag to move, scroll to zoom, and point at a link for its name.")


def _packed(array: Table, dtype: str) -> str:
    return base64.b64encode(np.ascontiguousarray(array, dtype=dtype).tobytes()).decode()


def _regions(run: StoredRun) -> list[dict[str, str]]:
    """The first region of a level has that level's colour."""
    own, spare = dict(LEVEL_COLOURS), [one for one in COLOURS if one not in LEVEL_COLOURS.values()]
    return [
        {
            "name": name if name == level else f"{name} ({level})",
            "colour": own.pop(level, spare[n % len(spare)]),
        }
        for n, (name, level) in enumerate(run.levels.items())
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
