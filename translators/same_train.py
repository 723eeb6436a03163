"""Meso rail to micro rail and back. Both drive single trains, so nothing is invented and nothing is lost."""

from federation.messages import Fields
from fom.rail import RAIL_MESO, RAIL_MICRO
from translators.skeleton import Translator


class TrainToMicro(Translator):
    """Keeps the trip, the time and the speed at the border, and so the timetable and the delay."""

    source, target = RAIL_MESO, RAIL_MICRO

    def receive(self, train: Fields) -> None:
        self.send(**train)


class TrainToMeso(Translator):
    """Keeps the trip, the time and the speed at the border, and so the timetable and the delay."""

    source, target = RAIL_MICRO, RAIL_MESO

    def receive(self, train: Fields) -> None:
        if "train" in train:  # and not the closure of a road link that has the track's name
            self.send(**train)
