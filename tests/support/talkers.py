"""Federates that speak the vocabulary of tests/support/bus.py."""

import os
import sys
import time
from pathlib import Path

from federation.federate import Federate
from federation.parameters import parameter

NOTE = "test.talk.note"


class Talker(Federate):
    """Tells all others a number that depends on everything that it has heard, in order."""

    each_step = parameter(1, "Notes sent in a step")
    sleep_s = parameter(0.0, "Wall time that a step takes")
    listens = parameter(True, "Whether it subscribes")
    fault = parameter("", "raise, exit, quit or think, at 3 s")
    once = parameter("", "A file that, once it exists, turns the fault off")

    def start(self):
        self.state = self.heard = 0

    def publications(self):
        return {NOTE: None}

    def subscriptions(self):
        return {NOTE: None} if self.listens else {}

    def receive(self, message):
        self.heard += 1
        self.state = (self.state * 31 + message.fields["value"] + message.time) % 1_000_003

    def step(self, begin_s, end_s):
        if self.fault and begin_s == 3 and not (self.once and Path(self.once).exists()):
            if self.once:
                Path(self.once).touch()
            {"raise": lambda: 1 / 0, "exit": lambda: os._exit(7), "quit": sys.exit, "think": self.think}[
                self.fault
            ]()
        if self.sleep_s:
            time.sleep(self.sleep_s)
        for number in range(self.each_step):
            self.send("note", link=self.context.setup.name, value=self.state + number)

    def think(self):
        """Holds the interpreter's lock throughout, as compiled code may."""
        until = time.monotonic() + 2.5
        while time.monotonic() < until:
            sum(range(20_000_000))

    def report(self):
        return {"counters": {"heard": self.heard, "state": self.state}}
