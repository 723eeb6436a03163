"""Asks the processor for the rows that coming events will need. It changes no result.

An event follows a chain of rows, and in a large network would wait for memory at each. So a scout walks
through the next slots of the calendar, by one event for each that is served. Each stream that it finds passes
through four stages, and each stage asks for the rows that the next one reads.
"""

from federates.base.prefetch import fetch
from federates.kernels import inlined
from federates.macro.road.state import NONE, World
from federates.macro.road.streams import turn_at

_AHEAD_S = 0.25
"""Enough to even out the numbers of events in the slots, and little enough for their rows to stay cached."""


@inlined
def look_ahead(world: World) -> None:
    scout, streams, vehicles = world.tally[0].scout, world.streams, world.vehicles
    if scout.joined != NONE:
        fetch(vehicles, streams[scout.joined].last)
    scout.joined = NONE
    if scout.third != NONE and streams[scout.third].first != NONE:
        vehicle = vehicles[streams[scout.third].first]
        if vehicle.leg < vehicle.last_leg:
            scout.joined = turn_at(world, vehicle.leg + 1, vehicle.last_leg)
            fetch(streams, scout.joined)
            fetch(world.timers, scout.joined)
    if scout.second != NONE and streams[scout.second].first != NONE:
        stream = streams[scout.second]
        vehicle, link, onto = vehicles[stream.first], world.links[stream.link], world.links[stream.to_link]
        fetch(world.routes, vehicle.leg + 2)
        fetch(vehicles, vehicle.behind)
        fetch(world.to_links, onto.first_stream)
        fetch(world.gaps, onto.first_gap + onto.oldest_gap)
        fetch(world.gaps, link.first_gap + link.oldest_gap + link.gaps)
    if scout.first != NONE:
        stream = streams[scout.first]
        fetch(vehicles, stream.first)
        fetch(world.links, stream.link)
        fetch(world.links, stream.to_link)
        fetch(streams, stream.group)
        if not stream.simple:
            fetch(world.gates, stream.first_gate)

    scout.third, scout.second = scout.second, scout.first
    slot = world.tally[0].slot
    if scout.first != NONE and scout.slot >= slot:
        scout.first = world.timers[scout.first].after
    else:
        scout.first = NONE
    while scout.first == NONE and scout.slot < slot + _AHEAD_S * world.tally[0].slots_per_s:
        scout.slot = max(scout.slot + 1, slot)
        scout.first = world.wheel[scout.slot & (len(world.wheel) - 1)]
    fetch(world.timers, scout.first)
    fetch(streams, scout.first)
