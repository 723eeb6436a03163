"""Cuts the latency between the processes of a run, where a time step is quicker than waking a process."""

import os
import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress

import zmq

from federation.rti.sockets import Socket, option

EARNED_S = 0.004
"""The polling time that each wait adds to the allowance."""
MOST_S = 0.03
"""The largest allowance. It is long enough for a neighbouring process that was preempted to run again."""
CROWDED_S = 0.0005
"""The longest poll while federates compute on every core: it takes their time, and no core is asleep."""

_EVENTS, _READABLE = zmq.EVENTS, int(zmq.POLLIN)
give_way = getattr(os, "sched_yield", lambda: time.sleep(0))


class BusyPoll:
    """Polls for a message before the caller blocks, yielding the processor to any thread that has work.

    Waking an idle processor can take many round trips, above all in a virtual machine. Polling time comes out
    of an allowance, so waiting for a slow federate wastes at most `EARNED_S` for each message.
    """

    def __init__(self, socket: Socket) -> None:
        self._socket, self._allowance_s = socket, 0.0

    def spin(self, all_cores_busy: bool = False) -> None:
        """Returns when a message is ready to be read, or the allowance is used up."""
        socket, now = self._socket, time.perf_counter()
        until = now + min(self._allowance_s + EARNED_S, MOST_S)
        stop = min(until, now + CROWDED_S) if all_cores_busy else until
        while now < stop and not option(socket, _EVENTS) & _READABLE:
            give_way()
            now = time.perf_counter()
        self._allowance_s = max(until - now, 0.0)


@contextmanager
def batch_scheduling() -> Iterator[None]:
    """On Linux, runs this thread and those it starts under SCHED_BATCH, so they preempt nobody on waking.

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
