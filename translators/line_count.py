"""Meso rail to macro rail, conserving trains exactly."""

from federation.messages import Fields
from fom.rail import RAIL_MACRO, RAIL_MESO
from scenarios.rail import Railway
from translators.skeleton import Translator


class LineCount(Translator):
    """Each train is a volume of 1 of its line, over the time since the train before."""

    source, target = RAIL_MESO, RAIL_MACRO

    def start(self) -> None:
        self.railway = Railway.from_bytes(self.link.context.fetch("railway"))
        self.previous_s = self.now_s

    def receive(self, train: Fields) -> None:
        line = self.railway.line_ids[self.railway.trips["line"][self.railway.trip_index[train["train"]]]]
        headway_s, self.previous_s = max(self.now_s - self.previous_s, 1e-6), self.now_s
        self.send(
            line=line, volume=1.0, interval_s=headway_s, speed_mps=train["speed_mps"], paths=[train["train"]]
        )
