"""Meso to macro, smoothed."""

from federation.messages import Fields
from federation.parameters import parameter
from fom import MACRO, MESO
from translators.skeleton import Translator

NEGLIGIBLE = 0.01
"""Vehicles. When less than this is left of the average's endless tail, it is sent at once."""


class MovingAverage(Translator):
    """Smooths the count of vehicles (Gütlein and Djanatliev 2019, Equation 4, with 1 - w for w - 1).

        V(n) = (1 - w) V(n - 1) + w C(n)

    C(n) vehicles came in period n, and the volume V(n) is sent at its end. The weights sum to 1, so every
    vehicle comes out, on average (1 - w) / w periods after the one in which it came.
    """

    source, target = MESO, MACRO

    weight = parameter(0.3, "The weight w of the newest period", 0.001, 1)
    period_s = parameter(1.0, "The length of a period", 0.001, 86400)

    count = 0
    volume = 0.0

    def receive(self, vehicle: Fields) -> None:
        self.count += 1
        self.held += 1
        if not self.timer_is_set:
            self.wake_in(self.period_s - self.now_s % self.period_s)

    def timer(self) -> None:
        self.volume = (1 - self.weight) * self.volume + self.weight * self.count
        self.count = 0
        if self.held - self.volume < NEGLIGIBLE:
            sent, self.volume = self.held, 0.0
        else:
            sent = self.volume
            self.wake_in(self.period_s)
        self.held -= sent
        self.send(volume=sent, interval_s=self.period_s, speed_mps=self.link.speed_limit_mps)
