"""Vehicle types, and the default type of each vehicle class."""

import math
from statistics import NormalDist
from typing import NamedTuple

import numpy as np

from scenarios.tables import Table

DEFAULT_TYPE = "DEFAULT_VEHTYPE"
BUILT_IN_TYPES = {
    DEFAULT_TYPE: "passenger",
    "DEFAULT_BIKETYPE": "bicycle",
    "DEFAULT_TAXITYPE": "taxi",
    "DEFAULT_RAILTYPE": "rail",
}
"""The types that need no definition, with their classes. A scenario may define each anew, before its use."""


class SpeedFactor(NamedTuple):
    """Desired speed over the limit: a normal distribution, cut off at `low` and `high`."""

    mean: float = 1.0
    deviation: float = 0.0
    low: float = 0.2
    high: float = 2.0

    def quantiles(self, shares: Table) -> Table:
        if self.deviation == 0:
            return np.full(len(shares), self.mean)
        if math.isinf(self.deviation):  # the flat limit
            return self.low + shares * (self.high - self.low)
        normal = NormalDist(self.mean, self.deviation)
        below, within = normal.cdf(self.low), normal.cdf(self.high) - normal.cdf(self.low)
        shares = np.clip(below + shares * within, 1e-15, 1 - 1e-15)
        return np.clip([normal.inv_cdf(share) for share in shares.tolist()], self.low, self.high)


class VehicleType(NamedTuple):
    """See demand.VehicleParameters. Start from `default_type` and `_replace` what differs."""

    vclass: str
    length_m: float
    min_gap_m: float
    max_speed_mps: float
    accel_mps2: float
    decel_mps2: float
    emergency_decel_mps2: float
    sigma: float
    speed_factor: SpeedFactor
    tau_s: float = 1.0


# The values of SUMO 1.28. For a bicycle, a scooter and a person the speed is the desired one.
_CAR = (5.0, 2.5, 200, 2.6, 4.5, 9.0, 0.5, 0.1)
_BY_CLASS = {
    #                 length gap  km/h accel decel emerg. sigma speed deviation
    "pedestrian":    (0.215, 0.25,  5, 1.5,  2.0,  5.0, 0.5, 0.1),
    "wheelchair":    (1.2,   0.5,   5, 1.5,  2.0,  5.0, 0.5, 0.1),
    "bicycle":       (1.6,   0.5,  20, 1.2,  3.0,  7.0, 0.5, 0.1),
    "scooter":       (1.2,   0.5,  20, 1.2,  3.0,  7.0, 0.5, 0.1),
    "moped":         (2.1,   2.5,  60, 1.1,  7.0, 10.0, 0.5, 0.1),
    "motorcycle":    (2.2,   2.5, 200, 6.0, 10.0, 10.0, 0.5, 0.1),
    "taxi":          (5.0,   2.5, 200, 2.6,  4.5,  9.0, 0.5, 0.05),
    "delivery":      (6.5,   2.5, 200, 2.6,  4.5,  9.0, 0.5, 0.05),
    "emergency":     (6.5,   2.5, 200, 2.6,  4.5,  9.0, 0.5, 0.0),
    "truck":         (7.1,   2.5, 130, 1.3,  4.0,  7.0, 0.5, 0.05),
    "trailer":       (16.5,  2.5, 130, 1.1,  4.0,  7.0, 0.5, 0.05),
    "bus":           (12.0,  2.5, 100, 1.2,  4.0,  7.0, 0.5, 0.0),
    "coach":         (14.0,  2.5, 100, 2.0,  4.0,  7.0, 0.5, 0.05),
    "tram":          (22.0,  2.5,  80, 1.0,  3.0,  7.0, 0.0, 0.0),
    "rail_urban":    (109.5, 5.0, 100, 1.0,  3.0,  7.0, 0.0, 0.0),
    "subway":        (109.5, 5.0, 100, 2.6,  4.5,  9.0, 0.5, 0.0),
    "rail":          (135.0, 5.0, 160, 0.25, 1.3,  5.0, 0.0, 0.0),
    "rail_electric": (200.0, 5.0, 220, 0.5,  1.3,  5.0, 0.0, 0.0),
    "rail_fast":     (200.0, 5.0, 330, 0.5,  1.3,  5.0, 0.0, 0.0),
    "ship":          (17.0,  2.5, 14.846, 0.1, 0.15, 1.0, 0.0, 0.1),
    "aircraft":      (72.7,  2.5, 200, 2.6,  4.5,  9.0, 0.5, 0.0),
    "container":     (6.096, 2.5, 200, 2.6,  4.5,  9.0, 0.5, 0.0),
    "drone":         (0.5,   2.5, 200, 2.6,  4.5,  9.0, 0.5, 0.0),
    **dict.fromkeys(("ignoring", "authority", "army", "cable_car"), (*_CAR[:-1], 0.0)),
}  # fmt: skip


def default_type(vclass: str = "passenger") -> VehicleType:
    length_m, gap_m, speed_kmh, accel, decel, emergency, sigma, deviation = _BY_CLASS.get(vclass, _CAR)
    factor = SpeedFactor(deviation=deviation)
    return VehicleType(vclass, length_m, gap_m, speed_kmh / 3.6, accel, decel, emergency, sigma, factor)
