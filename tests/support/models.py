"""Road simulators that need no compiling, and some that break the rules."""

import os

from fedway.templates.federate import Queues

PLAIN = "fedway.templates.federate:Queues"
DETAILED = "tests.support.models:Detailed"


class Detailed(Queues):
    layer = "traffic.micro"


class Leaky(Queues):
    def move(self, link, begin_s, end_s):
        if begin_s == 100:
            link.vehicles.clear()
        super().move(link, begin_s, end_s)


class Pushy(Queues):
    def advance(self, begin_s, end_s):
        self.room[:] = 99
        super().advance(begin_s, end_s)


class Moody(Queues):
    def start(self):
        self.headway_s = 6 + int.from_bytes(os.urandom(4)) / 2**32


def light_ring(**settings):
    """The arguments of `fedway.run` for `ring` with two layers and one translation unit."""
    return {"swap": {"micro": DETAILED, "meso": PLAIN, "macro": PLAIN}, "settings": {"end": 600} | settings}
