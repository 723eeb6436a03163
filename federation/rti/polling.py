"""How the processes of a run wait for each other, when a step takes less time than waking them does."""

import os
import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress

import zmq

from federation.rti.sockets import Socket, option

EARNED_S = 0.004
"""The time to look that each wait adds to the allowance."""
MOST_S = 0.03
"""The largest allowance, which outlasts a neighbour that was preempted."""

_EVENTS, _READABLE = zmq.EVENTS, int(zmq.POLLIN)
_give_way = getattr(os, "sched_yield", lambda: time.sleep(0))


class BusyPoll:
    """Looks for a message before the caller blocks, giving way to any thread that has work.

    Waking an idle processor can take many round trips, above all in a virtual machine. Looking is paid from
    an allowance, so beside a neighbour that computes for long it burns no more than `EARNED_S` a message.
    """

    def __init__(self, socket: Socket) -> None:
        self._socket, self._allowance_s = socket, 0.0

    def spin(self) -> None:
        socket, now = self._socket, time.perf_counter()
        until = now + min(self._allowance_s + EARNED_S, MOST_S)
        while now < until and not option(socket, _EVENTS) & _READABLE:
            _give_way()
            now = time.perf_counter()
        self._allowance_s = max(until - now, 0.0)


@contextmanager
def batch_scheduling() -> Iterator[None]:
    """On Linux, keeps this thread and those that it starts from preempting others whenever they wake.

    ZeroMQ's thread then sends all the grants of a step in one go. The share of processor time is the same.
    """
    changed = False
    if sys.platform == "linux":
        with suppress(OSError):
            if os.sched_getscheduler(0) == os.SCHED_OTHER:
                os.sched_setscheduler(0, os.SCHED_BATCH, os.sched_param(0))
                changed = True
    try:
        yield
    finally:
        if sys.platform == "linux" and changed:
            os.sched_setscheduler(0, os.SCHED_OTHER, os.sched_param(0))
