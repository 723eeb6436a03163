"""Meso to macro, conserving vehicles exactly."""

from federation.messages import Fields
from fom import MACRO, MESO
from translators.skeleton import Translator


class Count(Translator):
    """Each vehicle is a volume of 1, over the time since the one before, at the speed limit."""

    source, target = MESO, MACRO

    def start(self) -> None:
        self.previous_s = self.now_s

    def receive(self, vehicle: Fields) -> None:
        headway_s = max(self.now_s - self.previous_s, 1e-6)
        self.previous_s = self.now_s
        self.send(volume=1.0, interval_s=headway_s, speed_mps=self.link.speed_limit_mps)
