"""The road network with its results, as GeoJSON."""

import json
from collections.abc import Callable

import numpy as np

from federation.errors import InputError
from fedway.report.stored_run import StoredRun


def to_geojson(run: StoredRun, tell: Callable[[str], None]) -> str:
    network = run.network
    if network is None:
        raise InputError(
            str(run.folder), "the run has no roads", "Export its recording, or read its CSV files."
        )
    points = np.column_stack([network.points["x"], network.points["y"]]).round(2)
    tell("The coordinates are the network's own, in metres. Give the layer its projection in your GIS.")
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
