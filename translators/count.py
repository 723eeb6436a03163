"""Meso to macro, conserving vehicles exactly."""

from collections.abc import Sequence
from typing import Self

from federation.messages import Columns
from fom import MACRO, MESO
from translators.skeleton import OneForOne


class Count(OneForOne):
    """Each vehicle is a volume of 1, over the time since the one before, at the speed limit."""

    source, target = MESO, MACRO

    def start(self) -> None:
        self.previous_s = self.now_s

    @classmethod
    def translate(cls, vehicles: Columns, translators: Sequence[Self]) -> Columns:
        return {
            "link": vehicles["link"],
            "volume": [1.0] * len(translators),
            "interval_s": list(map(cls._headway_s, translators, vehicles["entered_s"])),
            "speed_mps": [translator.link.speed_limit_mps for translator in translators],
        }

    def _headway_s(self, entered_s: float) -> float:
        headway_s, self.previous_s = max(entered_s - self.previous_s, 1e-6), entered_s
        return headway_s
