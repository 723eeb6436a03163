"""Drives one translator by hand, with no bus."""

import numpy as np

from federation.clock import NEVER, ticks
from federation.parameters import resolve


class Link:
    name, speed_limit_mps = "ab", 20.0

    def __init__(self, seed, lanes):
        self.manifest = ()
        self.random, self._lanes = np.random.default_rng(seed), lanes

    def lanes_for(self, vehicle_type):
        return self._lanes

    def next_vehicle(self):
        return {}


class Bench:
    """`sent` has the time and the fields of all that came out."""

    def __init__(self, cls, seed=1, lanes=(0, 1), **parameters):
        self.translator = cls(Link(seed, list(lanes)), 0)
        vars(self.translator).update(resolve(cls, parameters, "test"))
        self.translator.start()
        self.sent = []

    def give(self, time_s, **fields):
        """As in a unit, a message comes before a timer of the same tick."""
        self._run_before(ticks(time_s))
        self.translator.now = ticks(time_s)
        self.translator.receive(fields)
        self._collect()

    def drain(self):
        self._run_before(NEVER)
        return self.sent

    def _run_before(self, tick):
        while self.translator.alarm < tick:
            self.translator.now, self.translator.alarm = self.translator.alarm, NEVER
            self.translator.timer()
            self._collect()

    def _collect(self):
        self.sent += [(self.translator.now_s, fields) for fields in self.translator.outbox]
        self.translator.outbox.clear()
