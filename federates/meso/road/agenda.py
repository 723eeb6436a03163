"""The pending events: a four-way heap with one entry for each queue that has any."""

import math

from federates.meso.road.motion import inlined, inner
from federates.meso.road.state import NONE, World
from federation.scenario.tables import Table


@inlined
def schedule(world: World, queue: int, due_s: float) -> None:
    """Sets or moves a queue's event. Infinity cancels it."""
    _schedule(world.agenda, world.queues, world.tally, queue, due_s)


@inner
def _schedule(agenda: Table, queues: Table, tallies: Table, queue: int, due_s: float) -> None:
    tally, place = tallies[0], queues[queue].place
    queues[queue].due_s = due_s
    if due_s == math.inf:
        if place == NONE:
            return
        queues[queue].place = NONE
        tally.alarms -= 1
        if place == tally.alarms:
            return
        queue, due_s = agenda[tally.alarms].queue, agenda[tally.alarms].due_s
    elif place == NONE:
        place = tally.alarms
        tally.alarms += 1

    while True:
        other = (place - 1) >> 2
        if place == 0 or agenda[other].due_s <= due_s:
            other = 4 * place + 1
            if other >= tally.alarms:
                break
            for child in range(other + 1, min(other + 4, tally.alarms)):
                if agenda[child].due_s < agenda[other].due_s:
                    other = child
            if agenda[other].due_s >= due_s:
                break
        agenda[place].due_s, agenda[place].queue = agenda[other].due_s, agenda[other].queue
        queues[agenda[place].queue].place = place
        place = other
    agenda[place].due_s, agenda[place].queue = due_s, queue
    queues[queue].place = place
