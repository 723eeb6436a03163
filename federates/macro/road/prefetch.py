"""Asks the processor for the rows that the events in the heap will need. It changes no result."""

from federates.base.prefetch import fetch
from federates.kernels import inlined
from federates.macro.road.state import NONE, World
from federates.macro.road.streams import turn_at


@inlined
def warm_up(world: World) -> None:
    """Each pass goes one step along the chains of rows of all the events, so that their waits overlap."""
    streams, vehicles = world.streams, world.vehicles
    for step in range(4):
        for place in range(world.tally[0].in_heap):
            stream = streams[world.heap[place].queue]
            if stream.first == NONE or stream.to_link == NONE:
                continue
            vehicle, link, onto = (
                vehicles[stream.first],
                world.links[stream.link],
                world.links[stream.to_link],
            )
            gate = world.gates[stream.first_gate]
            if step == 0:
                fetch(vehicles, stream.first)
                fetch(world.links, stream.link)
                fetch(world.links, stream.to_link)
                fetch(world.gates, stream.first_gate)
                fetch(world.gates, stream.first_gate + stream.gates - 1)
                fetch(streams, stream.group)
            elif step == 1:
                fetch(world.routes, vehicle.leg + 2)
                fetch(vehicles, vehicle.behind)
                fetch(world.signals, gate.signal)
                fetch(world.signal_states, gate.signal)
                fetch(world.to_links, onto.first_stream)
                fetch(world.gaps, onto.first_gap + onto.oldest_gap)
                fetch(world.gaps, link.first_gap + (link.oldest_gap + link.gaps) % link.storage)
            elif step == 2:
                if gate.signal != NONE:
                    fetch(world.phases, world.signal_states[gate.signal].phase)
                if vehicle.leg < vehicle.last_leg:
                    index = turn_at(world, vehicle.leg + 1, vehicle.last_leg)
                    fetch(streams, index)
                    fetch(world.timers, index)
            elif gate.signal != NONE:
                phase = world.phases[world.signal_states[gate.signal].phase]
                fetch(world.lights, phase.first_light + gate.light)
