"""The tables of an event calendar, whose kernels are in federates.base.event_calendar."""

from collections.abc import Callable
from typing import cast

import numpy as np

from scenarios.tables import Array, Int32, Record, typed

NONE = -1
IN_WHEEL = -2
as_int64 = cast(Callable[[int], int], np.int64)
"""Widens an index read from a table. Numba would compile a kernel anew for each width of its arguments."""

_QUEUES_PER_SLOT_S = 1024
"""Gives a slot a few dozen events in busy traffic, whatever the size of the network."""
_WHEEL_S = 128


class Timer(Record):
    """A queue's pending event, and where it is in the event calendar."""

    due_s: float
    before: Int32  # its neighbours in a slot of the timing wheel
    after: Int32
    place: Int32  # its row of the heap, IN_WHEEL or NONE


class HeapEntry(Record):
    """An event of the current time slot."""

    due_s: float
    queue: Int32


class Clock(Record):
    """How far the timing wheel has turned. A model's record of counters extends it."""

    slots_per_s: float  # a power of two, like the number of slots
    slot: int  # the first whose events are still in the wheel
    in_wheel: int
    in_heap: int


def new_calendar(
    clock: Clock, queues: int, begin_s: float
) -> tuple[Array[Timer], Array[int], Array[HeapEntry]]:
    """Sets the clock, and returns the timers, the wheel and the heap of a calendar with no events."""
    slots_per_s = 2 ** int(np.log2(max(queues / _QUEUES_PER_SLOT_S, 1)))
    clock["slots_per_s"], clock["slot"] = slots_per_s, begin_s * slots_per_s
    timers = Timer.zeros(queues)
    timers["place"] = NONE
    return timers, typed(np.full(_WHEEL_S * slots_per_s, NONE, np.int32)), HeapEntry.zeros(queues)
