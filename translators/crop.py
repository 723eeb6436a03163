"""Micro to meso."""

from collections.abc import Sequence
from typing import Self

from federation.messages import Columns
from fom import MESO, MICRO
from translators.skeleton import OneForOne


class Crop(OneForOne):
    """Drops the lane and the speed, and keeps the rest (Gütlein and Djanatliev 2019, Algorithm 4)."""

    source, target = MICRO, MESO

    @classmethod
    def translate(cls, vehicles: Columns, translators: Sequence[Self]) -> Columns:
        return {name: values for name, values in vehicles.items() if name not in ("lane", "speed_mps")}
