"""Movement in segments of constant acceleration."""

from math import inf, sqrt
from typing import NamedTuple

NEAR_M = 1e-6
"""Positions closer than this are the same."""
NEAR_MPS = 1e-7


class Motion(NamedTuple):
    """A segment of a vehicle's trajectory. `at_m` is where its front is, by its own odometer."""

    time_s: float
    at_m: float
    speed_mps: float
    acceleration_mps2: float

    def at(self, time_s: float) -> tuple[float, float]:
        """The position and the speed, if the segment lasts until then."""
        begin_s, at_m, speed_mps, acceleration_mps2 = self
        later_mps = speed_mps + acceleration_mps2 * (time_s - begin_s)
        return at_m + (speed_mps + later_mps) / 2 * (time_s - begin_s), later_mps

    def reaches_s(self, at_m: float) -> float:
        return self.time_s + time_to_cover_s(at_m - self.at_m, self.speed_mps, self.acceleration_mps2)


def time_to_cover_s(distance_m: float, speed_mps: float, acceleration_mps2: float) -> float:
    """The first t with v t + a t² / 2 = d, or infinity. This form of the root also holds for a = 0."""
    if distance_m <= NEAR_M:
        return 0.0
    square = speed_mps * speed_mps + 2 * acceleration_mps2 * distance_m
    if not 0 <= square < inf:
        return inf
    twice_mean_mps = speed_mps + sqrt(square)
    return 2 * distance_m / twice_mean_mps if twice_mean_mps > 0 else inf
