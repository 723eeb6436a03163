"""Micro to meso."""

from federation.messages import Fields
from fom import MESO, MICRO
from translators.skeleton import Translator


class Crop(Translator):
    """Drops the lane and the speed, and keeps the rest (Gütlein and Djanatliev 2019, Algorithm 4)."""

    source, target = MICRO, MESO

    def receive(self, vehicle: Fields) -> None:
        self.send(**{name: value for name, value in vehicle.items() if name not in ("lane", "speed_mps")})
