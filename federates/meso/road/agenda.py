"""The pending events, at most one for each queue, at a cost that does not grow with their number.

They wait unsorted in a wheel of short time slots. When its time comes, a slot is emptied into a small heap.
"""

import math

from federates.kernels import inlined, inner
from federates.meso.road.prefetch import fetch, warm_up
from federates.meso.road.state import IN_WHEEL, NONE, World, widened
from scenarios.tables import Table

_FEW = 4


@inlined
def schedule(world: World, queue: int, due_s: float) -> None:
    """Sets or moves a queue's event. Infinity cancels it."""
    world.queues[queue].due_s = due_s
    _schedule(world.alarms, world.wheel, world.heap, world.tally, widened(queue), due_s)


@inlined
def next_event_s(world: World, until_s: float) -> float:
    """When the queue `heap[0]` is due, or infinity if none is due by `until_s`."""
    tally = world.tally[0]
    if not tally.in_heap and not tally.in_wheel:
        tally.slot = max(tally.slot, int(until_s * tally.slots_per_s))
    while not tally.in_heap and tally.slot <= until_s * tally.slots_per_s:
        queue = world.wheel[tally.slot & (len(world.wheel) - 1)]
        tally.slot += 1
        while queue != NONE:
            due_s, after = world.alarms[queue].due_s, world.alarms[queue].after
            if due_s * tally.slots_per_s < tally.slot:
                fetch(world.queues, queue)
                _schedule(world.alarms, world.wheel, world.heap, world.tally, widened(queue), due_s)
            queue = after
        if tally.in_heap > _FEW:
            warm_up(world)
    return world.heap[0].due_s if tally.in_heap else math.inf


@inner
def _schedule(alarms: Table, wheel: Table, heap: Table, tallies: Table, queue: int, due_s: float) -> None:
    tally, alarm = tallies[0], alarms[queue]
    if alarm.place == IN_WHEEL:
        tally.in_wheel -= 1
        if alarm.before == NONE:
            wheel[int(alarm.due_s * tally.slots_per_s) & (len(wheel) - 1)] = alarm.after
        else:
            alarms[alarm.before].after = alarm.after
        if alarm.after != NONE:
            alarms[alarm.after].before = alarm.before
    elif alarm.place != NONE:
        tally.in_heap -= 1
        last = heap[tally.in_heap]
        if last.queue != queue:
            _sift(alarms, heap, tally.in_heap, widened(alarm.place), widened(last.queue), last.due_s)
    alarm.place, alarm.due_s = NONE, due_s
    if due_s * tally.slots_per_s < tally.slot:
        tally.in_heap += 1
        _sift(alarms, heap, tally.in_heap, tally.in_heap - 1, queue, due_s)
    elif due_s < math.inf:
        tally.in_wheel += 1
        slot = int(due_s * tally.slots_per_s) & (len(wheel) - 1)
        alarm.place, alarm.before, alarm.after = IN_WHEEL, NONE, wheel[slot]
        if alarm.after != NONE:
            alarms[alarm.after].before = queue
        wheel[slot] = queue


@inlined
def _sift(alarms: Table, heap: Table, size: int, place: int, queue: int, due_s: float) -> None:
    """Fills the hole at `place` in a four-way heap."""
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
        alarms[heap[place].queue].place = place
        place = other
    heap[place].due_s, heap[place].queue = due_s, queue
    alarms[queue].place = place
