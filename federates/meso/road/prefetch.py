"""Asks the processor for the rows that the coming events will need. It changes no result.

An event follows a chain of rows, and in a large network would wait for memory at each. Here each pass goes
one step along all the chains, so the waits overlap.
"""

from federates.base.prefetch import fetch
from federates.kernels import inlined
from federates.meso.road.state import NONE, Vehicle, World


@inlined
def warm_up(world: World) -> None:
    events, queues, vehicles = world.heap[: world.scalars[0].in_heap], world.queues, world.vehicles
    for event in events:
        queue = queues[event.queue]
        fetch(vehicles, queue.head)
        fetch(world.totals, queue.link)
        fetch(world.roads, queue.link)
        fetch(world.gaps, queue.first_gap + queue.oldest_gap)
    for event in events:
        if queues[event.queue].head != NONE:
            vehicle = vehicles[queues[event.queue].head]
            fetch(world.connections, vehicle.connection)
            fetch(world.cleared_s, vehicle.connection)
            fetch(world.routes, vehicle.leg + 1)
            fetch(vehicles, vehicle.behind)
    for step in range(3):
        for event in events:
            head = queues[event.queue].head
            if head != NONE and vehicles[head].connection != NONE:
                _beyond_the_line(world, vehicles[head], step)


@inlined
def _beyond_the_line(world: World, vehicle: Vehicle, step: int) -> None:
    connection, link = world.connections[vehicle.connection], world.routes[vehicle.leg + 1]
    if step == 0:
        fetch(world.signals, connection.signal)
        fetch(world.signal_states, connection.signal)
        fetch(world.roads, link)
        fetch(world.totals, link)
        return
    road = world.roads[link]
    if step == 1:
        fetch(world.turns, road.first_turn)
        fetch(world.turns, road.first_turn + road.turns - 1)
        for lane in range(road.first_lane, road.first_lane + road.lanes):
            fetch(world.queues, lane)
            fetch(world.timers, lane)
        if connection.signal != NONE:
            fetch(world.phases, world.signal_states[connection.signal].phase)
            fetch(world.phases, world.signals[connection.signal].first_phase)
    else:
        if connection.signal != NONE:
            fetch(
                world.lights,
                world.phases[world.signal_states[connection.signal].phase].first_light + connection.light,
            )
        for lane in range(road.first_lane, road.first_lane + road.lanes):
            fetch(world.vehicles, world.queues[lane].tail)
        if vehicle.leg + 1 < vehicle.last_leg:
            onto = world.routes[vehicle.leg + 2]
            fetch(world.roads, onto)
            for turn in world.turns[road.first_turn : road.first_turn + road.turns]:
                if turn.to_link == onto:
                    fetch(world.connections, turn.first_connection)
                    fetch(world.connections, turn.first_connection + turn.connections - 1)
