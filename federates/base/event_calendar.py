"""An event calendar: at most one pending event for each queue of a model, scheduled in constant time.

Events wait unsorted in a timing wheel of short slots. When a slot's time comes, its events move to a small
heap, which orders them.
"""

import math

from federates.base.calendar_records import IN_WHEEL, NONE, Clock, HeapEntry, Timer, as_int64
from federates.base.prefetch import fetch
from federates.kernels import inlined, inner
from scenarios.tables import Array, Record


@inlined
def fill_heap(
    timers: Array[Timer],
    wheel: Array[int],
    heap: Array[HeapEntry],
    clock: Clock,
    queues: Array[Record],
    until_s: float,
) -> None:
    """Turns the wheel until the heap has an event, but not beyond `until_s`. Prefetches their `queues`."""
    if not clock.in_heap and not clock.in_wheel:
        clock.slot = max(clock.slot, int(until_s * clock.slots_per_s))
    while not clock.in_heap and clock.slot <= until_s * clock.slots_per_s:
        queue = wheel[clock.slot & (len(wheel) - 1)]
        clock.slot += 1
        while queue != NONE:
            due_s, after = timers[queue].due_s, timers[queue].after
            if due_s * clock.slots_per_s < clock.slot:
                fetch(queues, queue)
                set_event(timers, wheel, heap, clock, as_int64(queue), due_s)
            queue = after


@inner
def set_event(
    timers: Array[Timer],
    wheel: Array[int],
    heap: Array[HeapEntry],
    clock: Clock,
    queue: int,
    due_s: float,
) -> None:
    """Sets or moves a queue's event. Infinity cancels it."""
    timer = timers[queue]
    if timer.place == IN_WHEEL:
        clock.in_wheel -= 1
        if timer.before == NONE:
            wheel[int(timer.due_s * clock.slots_per_s) & (len(wheel) - 1)] = timer.after
        else:
            timers[timer.before].after = timer.after
        if timer.after != NONE:
            timers[timer.after].before = timer.before
    elif timer.place != NONE:
        clock.in_heap -= 1
        last = heap[clock.in_heap]
        if last.queue != queue:
            _sift(timers, heap, clock.in_heap, as_int64(timer.place), as_int64(last.queue), last.due_s)
    timer.place, timer.due_s = NONE, due_s
    if due_s * clock.slots_per_s < clock.slot:
        clock.in_heap += 1
        _sift(timers, heap, clock.in_heap, clock.in_heap - 1, queue, due_s)
    elif due_s < math.inf:
        clock.in_wheel += 1
        slot = int(due_s * clock.slots_per_s) & (len(wheel) - 1)
        timer.place, timer.before, timer.after = IN_WHEEL, NONE, wheel[slot]
        if timer.after != NONE:
            timers[timer.after].before = queue
        wheel[slot] = queue


@inlined
def _sift(
    timers: Array[Timer], heap: Array[HeapEntry], size: int, place: int, queue: int, due_s: float
) -> None:
    """Puts an event into the 4-ary heap, starting from the free row `place`."""
    while True:
        other = (place - 1) >> 2
        if place == 0 or heap[other].due_s <= due_s:
            other = 4 * place + 1
            if other >= size:
                break
            for child in range(other + 1, min(other + 4, size)):
                if heap[child].due_s < heap[other].due_s:
                    other = child
            if heap[other].due_s >= due_s:
                break
        heap[place].due_s, heap[place].queue = heap[other].due_s, heap[other].queue
        timers[heap[place].queue].place = place
        place = other
    heap[place].due_s, heap[place].queue = due_s, queue
    timers[queue].place = place
