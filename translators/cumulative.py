"""Macro to meso, conserving vehicles exactly."""

from federation.messages import Fields
from fom import MACRO, MESO
from translators.skeleton import Translator


class Cumulative(Translator):
    """Makes a vehicle each time the cumulative volume passes a half.

    With N(t) the volume received so far, round(N(t)) vehicles have been sent. So the two sides never differ
    by more than half a vehicle, and vehicles are on average neither early nor late. They are those of the
    manifest, if one came with the flow, and otherwise stand-ins.
    """

    source, target = MACRO, MESO
    keeps_names = True

    def receive(self, flow: Fields) -> None:
        self.held += flow["volume"]
        while self.held >= 0.5:
            self.held -= 1
            if self.link.manifest:
                self.send(**self.link.manifest.popleft())
            else:
                self.send(**self.link.next_vehicle(), entered_s=self.now_s)
