"""The road network with its results, as GeoJSON."""

import json
from collections.abc import Callable

import numpy as np

from federation.errors import InputError
from fedway.bundle import SCENARIO
from fedway.report.stored_run import StoredRun
from scenarios.planning.degrees import in_degrees
from scenarios.planning.format_keys import network_format
from scenarios.planning.load import read
from scenarios.planning.overrides import Overrides
from scenarios.tables import Table


def to_geojson(run: StoredRun, tell: Callable[[str], None]) -> str:
    network = run.network
    if network is None:
        raise InputError(
            str(run.folder), "the run has no roads", "Export its recording, or read its CSV files."
        )
    points = _placed(run, np.column_stack([network.points["x"], network.points["y"]]), tell)
    entered, metres, seconds = (matrix.sum(axis=0).tolist() for matrix in run.traffic[1:])
    owners, features = [*run.levels.items(), (None, None)], []
    for index, (name, link) in enumerate(zip(network.link_ids, network.links, strict=True)):
        federate, level = owners[run.owners[index]]
        shape = points[link["first_point"] : link["first_point"] + link["points"]].tolist()
        properties = {
            "link": name,
            "federate": federate,
            "level": level,
            "lanes": int(link["lanes"]),
            "length_m": round(float(link["length_m"]), 2),
            "limit_mps": float(link["speed_mps"]),
            "entered": round(entered[index], 3),
            "mean_speed_mps": round(metres[index] / seconds[index], 3) if seconds[index] else None,
        }
        geometry = {"type": "LineString", "coordinates": shape}
        features.append({"type": "Feature", "geometry": geometry, "properties": properties})
    return json.dumps({"type": "FeatureCollection", "features": features}, ensure_ascii=False) + "\n"


def _placed(run: StoredRun, points_m: Table, tell: Callable[[str], None]) -> Table:
    """In longitude and latitude, as RFC 7946 asks, wherever those can be known."""
    section = read(run.folder / SCENARIO, Overrides()).spec.network
    try:
        if section and (projection := network_format(section).projection(section)):
            return in_degrees(points_m, projection)
        reason = "The network has no projection."
    except InputError as error:
        reason = str(error)
    tell(f"Warning: the coordinates are the network's own, in metres, not longitude and latitude. {reason}")
    return points_m.round(2)
