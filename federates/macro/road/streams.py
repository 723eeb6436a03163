"""The order of the vehicles in each stream, and which stream a vehicle joins.

The traffic of a turn is first in, first out, with one exception. When the queue of an exit fills its own
lanes of a link, those who are bound for it form a side queue on the link before, in the lanes that lead
there, and the others pass it. A side queue that is full starts another on the link before that.
"""

import math

from federates.base.calendar_records import as_int64
from federates.base.event_calendar import set_event
from federates.kernels import inlined, inner
from federates.macro.road.state import NONE, Kind, Link, Stream, Vehicle, World
from scenarios.road.network import LinkIndex
from scenarios.tables import Array


@inlined
def schedule(world: World, index: int, due_s: float) -> None:
    """Sets or moves a stream's event. Infinity cancels it."""
    set_event(world.timers, world.wheel, world.heap, world.tally[0], index, due_s)


@inlined
def line_up(world: World, index: int, number: int, now_s: float) -> None:
    """Puts a vehicle into a stream, behind those that reach its end no later."""
    stream, vehicles = world.streams[index], world.vehicles
    vehicle, ahead, behind = vehicles[number], stream.last, NONE
    while ahead != NONE and vehicles[ahead].ready_s > vehicle.ready_s:
        ahead, behind = vehicles[ahead].ahead, ahead
    vehicle.ahead, vehicle.behind = ahead, behind
    stream.vehicles += 1
    if behind == NONE:
        stream.last = number
    else:
        vehicles[behind].ahead = number
    if ahead == NONE:
        stream.first = number
        schedule(world, index, max(vehicle.ready_s, now_s))
    else:
        vehicles[ahead].behind = number


@inner
def take_out(stream: Stream, vehicles: Array[Vehicle], vehicle: Vehicle) -> None:
    stream.vehicles -= 1
    if vehicle.ahead == NONE:
        stream.first = vehicle.behind
        stream.refused_s = stream.slot_s = math.inf
        stream.inside = False
    else:
        vehicles[vehicle.ahead].behind = vehicle.behind
    if vehicle.behind == NONE:
        stream.last = vehicle.ahead
    else:
        vehicles[vehicle.behind].ahead = vehicle.ahead


@inner
def wait_on(stream: Stream, index: int, link: Link, link_index: int) -> None:
    """Has the stream `index` woken when a vehicle next leaves a link."""
    if stream.waits_on == NONE:
        stream.waits_on, stream.next_waiting, link.first_waiting = link_index, link.first_waiting, index


@inner
def stop_waiting(streams: Array[Stream], index: int, link: Link) -> None:
    stream = streams[index]
    stream.waits_on = NONE
    if link.first_waiting == index:
        link.first_waiting = stream.next_waiting
        return
    before = streams[link.first_waiting]
    while before.next_waiting != index:
        before = streams[before.next_waiting]
    before.next_waiting = stream.next_waiting


@inlined
def wake_waiting(world: World, link: Link, now_s: float) -> None:
    index = link.first_waiting
    while index != NONE:
        schedule(world, as_int64(index), now_s)
        index = world.streams[index].next_waiting


@inner
def _belongs_in(
    side_queue: Stream, streams: Array[Stream], routes: Array[LinkIndex], leg: int, last_leg: int
) -> bool:
    """Whether a route goes on from `leg` through all the side queues that follow, into the full turn."""
    while leg + 1 < last_leg:
        leg += 1
        ahead = streams[side_queue.bound_for]
        if routes[leg + 1] != ahead.to_link:
            return False
        if ahead.kind == Kind.TURN.value:
            return True
        if ahead.vehicles == 0:
            return False
        side_queue = ahead
    return False


@inlined
def turn_at(world: World, leg: int, last_leg: int) -> int:
    """The turn by which a route leaves the link `routes[leg]`, or the stream in which it ends there."""
    onward = world.routes[leg + 1] if leg < last_leg else NONE
    index = as_int64(world.links[world.routes[leg]].first_stream)
    while world.to_links[index] != onward and world.to_links[index] != NONE:
        index += 1
    return index


@inlined
def stream_for(world: World, leg: int, last_leg: int) -> int:
    """The stream that a vehicle joins on the link `routes[leg]`."""
    index = turn_at(world, leg, last_leg)
    turn = world.streams[index]
    if turn.split and _belongs_in(world.streams[turn.side_queue], world.streams, world.routes, leg, last_leg):
        return as_int64(turn.side_queue)
    return index


@inlined
def form_side_queue(world: World, turn: Stream, full: int, now_s: float) -> bool:
    """Moves a turn's vehicles that are bound for the stream `full` aside. False if no lane would be left."""
    index = as_int64(turn.side_queue)
    if index == NONE or (turn.split and world.streams[index].bound_for != full):
        return False
    side_queue, wanted = world.streams[index], world.streams[full].lane_bits

    # It takes the lanes that lead there, or else those that lead closest.
    lane_bits, lanes, all_lanes = 0, 0.0, 0.0
    while lane_bits == 0:
        all_lanes = 0.0
        for row in range(turn.first_gate, turn.first_gate + turn.gates):
            gate = world.gates[row]
            all_lanes += gate.lanes
            if wanted >> gate.to_lane & 1:
                lane_bits |= 1 << gate.lane
        wanted |= wanted << 1 | wanted >> 1
    if lane_bits == turn.lane_bits:
        return False
    for row in range(turn.first_gate, turn.first_gate + turn.gates):
        lanes += world.gates[row].lanes * (lane_bits >> world.gates[row].lane & 1)
    side_queue.bound_for, side_queue.lane_bits, side_queue.lane_share = full, lane_bits, lanes / all_lanes
    link = world.links[turn.link]
    side_queue.storage = math.ceil(link.storage * lanes / world.diagrams[turn.link].lanes)
    side_queue.passable = math.ceil(lanes) - 1

    number = as_int64(turn.first)
    while number != NONE:
        vehicle = world.vehicles[number]
        behind = as_int64(vehicle.behind)
        if _belongs_in(side_queue, world.streams, world.routes, vehicle.leg, vehicle.last_leg):
            take_out(turn, world.vehicles, vehicle)
            line_up(world, index, number, now_s)
            turn.taken -= 1
            side_queue.taken += 1
        number = behind
    turn.split = True
    wake_waiting(world, link, now_s)
    return True
