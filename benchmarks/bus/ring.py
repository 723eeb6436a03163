"""What all contestants share: Python federates in a ring on loopback, each sending to the next."""

import socket
import subprocess
import sys
import time
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from typing import NamedTuple

WARM_STEPS = 50
"""The clock starts after these, so that nobody's start-up counts."""


class Ring(NamedTuple):
    federates: int
    steps: int
    messages: int  # from each federate in each step, one call each


class Stopwatch:
    def __init__(self, ring: Ring) -> None:
        self._ring, self._began = ring, 0.0
        self.steps_per_s = 0.0

    def at(self, step: int) -> None:
        if step == WARM_STEPS:
            self._began = time.perf_counter()
        elif step == self._ring.steps - 1:
            self.steps_per_s = (step - WARM_STEPS) / (time.perf_counter() - self._began)


def check_heard(ring: Ring, heard: int) -> None:
    """HELICS hands over a message stamped t at the grant after t, so the last two steps may be missing."""
    if not (ring.steps - 2) * ring.messages <= heard <= ring.steps * ring.messages:
        raise RuntimeError(f"{heard} messages arrived in {ring}")


def free_port() -> int:
    with socket.create_server(("127.0.0.1", 0)) as server:
        return server.getsockname()[1]


@contextmanager
def members(module: str, ring: Ring, *arguments: object) -> Iterator[list[subprocess.Popen[str]]]:
    """Runs `python -m MODULE NUMBER FEDERATES STEPS MESSAGES ARGUMENTS...` for each federate."""
    with ExitStack() as stack:
        children = []
        for number in range(ring.federates):
            command = [sys.executable, "-m", module, *map(str, (number, *ring, *arguments))]
            children.append(stack.enter_context(subprocess.Popen(command, stdout=subprocess.PIPE, text=True)))
            stack.callback(children[-1].kill)
        yield children


def told() -> tuple[int, Ring, list[str]]:
    """In a member: its number, the ring, and the other arguments."""
    return int(sys.argv[1]), Ring(*map(int, sys.argv[2:5])), sys.argv[5:]


def slowest(children: list[subprocess.Popen[str]]) -> float:
    """Each member prints its steps a second."""
    return min(float(child.communicate(timeout=300)[0].split()[-1]) for child in children)
