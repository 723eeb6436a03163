"""The event calendar: at most one pending event for each queue, scheduled in constant time.

Events wait unsorted in a timing wheel of short slots. When a slot's time comes, its events move to a small
heap, which orders them.
"""

import math

from federates.kernels import inlined, inner
from federates.meso.road.prefetch import fetch, warm_up
from federates.meso.road.state import IN_WHEEL, NONE, HeapEntry, QueueIndex, Scalars, Timer, World, as_int64
from scenarios.tables import Array

_FEW = 4


@inlined
def schedule(world: World, queue: QueueIndex, due_s: float) -> None:
    """Sets or moves a queue's event. Infinity cancels it."""
    world.queues[queue].due_s = due_s
    _schedule(world.timers, world.wheel, world.heap, world.scalars, as_int64(queue), due_s)


@inlined
def next_event_s(world: World, until_s: float) -> float:
    """The time of the next event, which is `heap[0]`. Infinity if no slot up to `until_s` has one."""
    scalars = world.scalars[0]
    if not scalars.in_heap and not scalars.in_wheel:
        scalars.slot = max(scalars.slot, int(until_s * scalars.slots_per_s))
    while not scalars.in_heap and scalars.slot <= until_s * scalars.slots_per_s:
        queue = world.wheel[scalars.slot & (len(world.wheel) - 1)]
        scalars.slot += 1
        while queue != NONE:
            due_s, after = world.timers[queue].due_s, world.timers[queue].after
            if due_s * scalars.slots_per_s < scalars.slot:
                fetch(world.queues, queue)
                _schedule(world.timers, world.wheel, world.heap, world.scalars, as_int64(queue), due_s)
            queue = after
        if scalars.in_heap > _FEW:
            warm_up(world)
    return world.heap[0].due_s if scalars.in_heap else math.inf


@inner
def _schedule(
    timers: Array[Timer],
    wheel: Array[QueueIndex],
    heap: Array[HeapEntry],
    all_scalars: Array[Scalars],
    queue: QueueIndex,
    due_s: float,
) -> None:
    scalars, timer = all_scalars[0], timers[queue]
    if timer.place == IN_WHEEL:
        scalars.in_wheel -= 1
        if timer.before == NONE:
            wheel[int(timer.due_s * scalars.slots_per_s) & (len(wheel) - 1)] = timer.after
        else:
            timers[timer.before].after = timer.after
        if timer.after != NONE:
            timers[timer.after].before = timer.before
    elif timer.place != NONE:
        scalars.in_heap -= 1
        last = heap[scalars.in_heap]
        if last.queue != queue:
            _sift(timers, heap, scalars.in_heap, as_int64(timer.place), as_int64(last.queue), last.due_s)
    timer.place, timer.due_s = NONE, due_s
    if due_s * scalars.slots_per_s < scalars.slot:
        scalars.in_heap += 1
        _sift(timers, heap, scalars.in_heap, scalars.in_heap - 1, queue, due_s)
    elif due_s < math.inf:
        scalars.in_wheel += 1
        slot = int(due_s * scalars.slots_per_s) & (len(wheel) - 1)
        timer.place, timer.before, timer.after = IN_WHEEL, NONE, wheel[slot]
        if timer.after != NONE:
            timers[timer.after].before = queue
        wheel[slot] = queue


@inlined
def _sift(
    timers: Array[Timer], heap: Array[HeapEntry], size: int, place: int, queue: QueueIndex, due_s: float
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
