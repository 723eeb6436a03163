"""Macro to meso, with random arrivals. The count is right on average, give or take its square root."""

import math

from federation.messages import Fields
from fom import MACRO, MESO
from translators.skeleton import Translator


class Poisson(Translator):
    """A Poisson process whose rate follows the flow (Gütlein and Djanatliev 2019, Section 4.2.1).

    A flow sets the rate to volume / interval, for one interval. The wait for the next vehicle is
    -ln(r) / rate, with r ~ Uniform(0, 1). When the rate changes, what remains of the wait is multiplied by
    old rate / new rate. That is exact for any pattern of rates.
    """

    source, target = MACRO, MESO
    conserves = False

    rate_per_s = 0.0
    until_s = 0.0  # when the rate falls to zero, unless more flow comes
    since_s = 0.0  # when `held` and `wait` were last brought up to date

    def start(self) -> None:
        self.wait = self.link.random.exponential()  # in vehicles expected, so a new rate rescales it

    def receive(self, flow: Fields) -> None:
        self.pass_time()
        self.held += flow["volume"]
        self.change_rate(max(self.held, 0) / flow["interval_s"])
        self.until_s = self.now_s + flow["interval_s"]
        self.set_timer()

    def timer(self) -> None:
        self.pass_time()
        self.set_timer()

    def pass_time(self) -> None:
        expected = self.rate_per_s * max(min(self.now_s, self.until_s) - self.since_s, 0)
        self.held, self.wait, self.since_s = self.held - expected, self.wait - expected, self.now_s
        while self.rate_per_s and self.wait <= self.rate_per_s * 1e-6:
            self.arrive()

    def arrive(self) -> None:
        self.send(**self.link.next_vehicle(), entered_s=self.now_s)
        self.wait += self.link.random.exponential()

    def change_rate(self, rate_per_s: float) -> None:
        self.rate_per_s = rate_per_s

    def set_timer(self) -> None:
        if self.rate_per_s and self.now_s < self.until_s - 5e-7:
            self.wake_in(min(self.wait / self.rate_per_s, self.until_s - self.now_s))


class Poisson2019(Poisson):
    """The paper's own rule for a change of rate (Algorithm 1). It is biased: see docs/translators.md.

    The old wait W began E seconds ago. A new wait D is drawn at the new rate, and the vehicle comes
    R W + (1 - R) D after the old wait began, with R = E / (E + D), or at once if that is past.
    """

    began_s = 0.0

    def arrive(self) -> None:
        super().arrive()
        self.began_s = self.now_s

    def change_rate(self, rate_per_s: float) -> None:
        if rate_per_s and self.rate_per_s and not math.isclose(rate_per_s, self.rate_per_s, rel_tol=1e-6):
            elapsed_s = self.now_s - self.began_s
            old_s = elapsed_s + self.wait / self.rate_per_s
            new_s = self.link.random.exponential(1 / rate_per_s)
            share = elapsed_s / (elapsed_s + new_s)
            self.wait = max(share * old_s + (1 - share) * new_s - elapsed_s, 0) * rate_per_s
        elif not self.rate_per_s:
            self.began_s = self.now_s
        self.rate_per_s = rate_per_s
