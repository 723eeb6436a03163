"""From a network's own coordinates to longitude and latitude."""

import numpy as np

from federation.errors import InputError
from federation.extras import require
from scenarios.formats import Projection
from scenarios.tables import Table


def in_degrees(points_m: Table, projection: Projection) -> Table:
    """Both have a row for each point."""
    pyproj = require("pyproj", "gis", "Working in longitude and latitude")
    try:
        transformer = pyproj.Transformer.from_crs(projection.crs, "EPSG:4326", always_xy=True)
        degrees = transformer.transform(*(points_m - projection.offset_m).T, errcheck=True)
    except pyproj.exceptions.ProjError:
        cause = f"the projection '{projection.crs}' does not fit the network"
        raise InputError(projection.place, cause, "Correct projParameter and netOffset.") from None
    return np.column_stack(degrees).round(7)
