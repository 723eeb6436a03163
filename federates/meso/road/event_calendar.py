"""The queue model's use of the event calendar."""

import math

from federates.base.calendar_records import as_int64
from federates.base.event_calendar import fill_heap, set_event
from federates.kernels import inlined
from federates.meso.road.prefetch import warm_up
from federates.meso.road.state import QueueIndex, World

_FEW = 4


@inlined
def schedule(world: World, queue: QueueIndex, due_s: float) -> None:
    """Sets or moves a queue's event. Infinity cancels it."""
    world.queues[queue].due_s = due_s
    set_event(world.timers, world.wheel, world.heap, world.scalars[0], as_int64(queue), due_s)


@inlined
def next_event_s(world: World, until_s: float) -> float:
    """The time of the next event, which is `heap[0]`. Infinity if no slot up to `until_s` has one."""
    scalars = world.scalars[0]
    if not scalars.in_heap:
        fill_heap(world.timers, world.wheel, world.heap, scalars, world.queues, until_s)
        if scalars.in_heap > _FEW:
            warm_up(world)
    return world.heap[0].due_s if scalars.in_heap else math.inf
