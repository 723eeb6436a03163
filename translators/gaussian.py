"""Meso to micro."""

from collections.abc import Sequence
from typing import Self

from federation.messages import Columns
from federation.parameters import parameter
from fom import MESO, MICRO
from translators.skeleton import OneForOne


class Gaussian(OneForOne):
    """Draws a speed and a lane (Gütlein and Djanatliev 2019, Algorithm 3).

        speed  v ~ Normal(v_n, deviation * v_n), kept between 0 and the limit
        lane   floor(r * lanes * v / v_n), r ~ Uniform(0, 1), kept to the last lane

    So faster drivers keep nearer the middle of the road. Only lanes that the vehicle may use count.
    """

    source, target = MESO, MICRO

    speed_share = parameter(1.0, "The normal speed v_n, as a share of the limit", 0.01, 1)
    deviation = parameter(0.1, "The standard deviation, as a share of v_n", 0, 10)

    @classmethod
    def translate(cls, vehicles: Columns, translators: Sequence[Self]) -> Columns:
        lanes, speeds_mps = zip(*map(cls._draw, translators, vehicles["type"]), strict=True)
        return vehicles | {"lane": list(lanes), "speed_mps": list(speeds_mps)}

    def _draw(self, vehicle_type: str) -> tuple[int, float]:
        random, limit_mps = self.link.random, self.link.speed_limit_mps
        normal_mps = self.speed_share * limit_mps
        speed_mps = min(max(random.normal(normal_mps, self.deviation * normal_mps), 0.0), limit_mps)
        lanes = self.link.lanes_for(vehicle_type)
        place = int(random.random() * len(lanes) * speed_mps / normal_mps)
        return lanes[min(place, len(lanes) - 1)], speed_mps
