"""The link transmission model, solved at the times when a cumulative count passes a whole number.

With U and D the counts into and out of a link, Newell's solution of the kinematic wave is bounded by

    D(t) <= U(t - length / speed)           and         U(t) <= D(t - length / wave speed) + storage.

So the n-th vehicle leaves no sooner than a free travel time after it entered, and enters no sooner than the
gap of vehicle n - storage has travelled back. Each stream has one event: when its first vehicle may next go.
"""

import math

from federates.base.calendar_records import as_int64
from federates.base.event_calendar import fill_heap
from federates.base.road import LinkTotals
from federates.kernels import inlined, inner, outer
from federates.macro.road.control import recent_flow_vps, sending_s
from federates.macro.road.prefetch import look_ahead
from federates.macro.road.state import (
    INSTANT_S,
    NONE,
    Gap,
    Journey,
    Kind,
    Link,
    Stream,
    Vehicle,
    World,
)
from federates.macro.road.streams import (
    form_side_queue,
    line_up,
    schedule,
    stop_waiting,
    stream_for,
    take_out,
    wait_on,
    wake_waiting,
)
from scenarios.road.demand import TripStop
from scenarios.tables import Array


@inner
def _free_oldest_gap(link: Link, gaps: Array[Gap], streams: Array[Stream]) -> None:
    streams[gaps[link.first_gap + link.oldest_gap].stream].taken -= 1
    link.oldest_gap = link.oldest_gap + 1 if link.oldest_gap + 1 < link.storage else 0
    link.gaps -= 1
    link.oldest_gap *= link.gaps > 0  # a quiet link keeps to the first rows, which stay in the cache


@inner
def _next_stop_leg(journey: Journey, stops: Array[TripStop]) -> int:
    return journey.first_leg + stops[journey.stop].leg if journey.stop < journey.end_stop else NONE


@inlined
def _receiving_s(world: World, index: int, target: int, now_s: float) -> float:
    """Now if a stream's first vehicle may enter its next link, or else when to ask again.

    `target` is the stream whose lanes it needs there, or NONE if any place on the link will do.
    """
    stream, tally = world.streams[index], world.tally[0]
    link = world.links[stream.to_link]
    while link.gaps and world.gaps[link.first_gap + link.oldest_gap].arrives_s <= now_s + INSTANT_S:
        _free_oldest_gap(link, world.gaps, world.streams)
    full = link.vehicles + link.gaps + stream.kept_free >= link.storage
    if not full and target != NONE and world.streams[target].taken >= world.streams[target].storage:
        if form_side_queue(world, stream, target, now_s):
            return now_s + INSTANT_S
        full = True

    if full:
        stream.refused_s = min(stream.refused_s, now_s)
        again_s = stream.refused_s + tally.stuck_s if stream.kind <= Kind.SIDE_QUEUE.value else math.inf
        if again_s <= now_s:
            tally.stuck += 1
            return now_s
        if link.gaps:
            again_s = min(again_s, world.gaps[link.first_gap + link.oldest_gap].arrives_s)
        stream.rate_vps = 0.0
    elif link.next_entry_s > now_s + INSTANT_S and stream.kind != Kind.ENTRANCE.value:
        again_s = link.next_entry_s
    else:
        # The merge: of the streams that could go now, the one that has had least of its share does.
        again_s, rival = now_s, as_int64(link.first_waiting)
        while rival != NONE:
            other = world.streams[rival]
            goes_first = other.to_link == stream.to_link and other.share_s < stream.share_s
            if goes_first and world.timers[rival].due_s <= now_s + INSTANT_S:
                again_s = now_s + INSTANT_S
            rival = as_int64(other.next_waiting)
    if again_s > now_s:
        wait_on(stream, index, link, as_int64(stream.to_link))
    return again_s


@inlined
def _leave_link(world: World, index: int, vehicle: Vehicle, now_s: float) -> None:
    stream = world.streams[index]
    link, turn = world.links[stream.link], world.streams[stream.turn]
    link.vehicles -= 1
    link.left += 1
    link.metres += vehicle.distance_m
    link.queued_s += now_s - vehicle.ready_s
    if link.gaps == link.storage:  # only if it was filled beyond its storage
        _free_oldest_gap(link, world.gaps, world.streams)
    place = link.oldest_gap + link.gaps
    gap = world.gaps[link.first_gap + (place if place < link.storage else place - link.storage)]
    gap.arrives_s, gap.stream = now_s + link.wave_s, index
    link.gaps += 1
    if link.first_waiting != NONE:
        wake_waiting(world, link, now_s)
    stream.owed += 1
    if turn.memory_s:
        turn.first_s = turn.first_s if turn.recent_vps else now_s
        turn.recent_vps, turn.recent_s = recent_flow_vps(turn, now_s) + 1 / turn.memory_s, now_s
    if stream.kind == Kind.SIDE_QUEUE.value:
        turn.split = stream.vehicles > 0


@inlined
def _end_journey(world: World, stream: Stream, number: int, now_s: float) -> None:
    vehicle, journey, tally = world.vehicles[number], world.journeys[number], world.tally[0]
    journey.ended_s = now_s - vehicle.late_s
    if stream.kind == Kind.ARRIVAL.value:
        journey.arrived = True
        tally.arrived += 1
        return
    # One that was held back has the speed of its headway, on the congested side of the diagram.
    road = world.diagrams[stream.link]
    moving_up_s = road.lanes * (now_s - stream.since_s) - road.tau_s
    journey.speed_mps = road.speed_mps
    if now_s > vehicle.ready_s and moving_up_s * road.speed_mps > road.spacing_m:
        journey.speed_mps = road.spacing_m / moving_up_s
    stream.since_s = now_s
    world.room[stream.link] = max(world.room[stream.link] - 1, 0.0)
    vehicle.ahead, tally.last_out = tally.last_out, number
    tally.handed_over += 1


@inlined
def _enter_link(world: World, stream: Stream, number: int, target: int, now_s: float) -> None:
    """Takes a vehicle from a stream to the end of its next link, or to its next stop on that link."""
    vehicle, journey, tally = world.vehicles[number], world.journeys[number], world.tally[0]
    link, road = world.links[stream.to_link], world.diagrams[stream.to_link]
    time_s, start_m, headway_s = now_s - vehicle.late_s, 0.0, link.headway_s
    if stream.kind <= Kind.SIDE_QUEUE.value:
        vehicle.leg += 1
        time_s += stream.junction_s + stream.halt_s * stream.on_red
        headway_s = 1 / stream.rate_vps
    else:
        time_s, start_m = time_s + journey.start_loss_s, journey.start_m
    if stream.kind == Kind.ORIGIN.value:
        journey.departed_s, headway_s = now_s, journey.clear_s
        stream.lanes_free_s = now_s + headway_s
        tally.departed += 1
    if stream.kind != Kind.DWELL.value:
        link.entered += 1
        vehicle.distance_m = 0.0
        link.served_s = max(link.served_s, stream.share_s)
        stream.share_s = link.served_s + headway_s
        if stream.kind != Kind.ENTRANCE.value:  # which the region upstream has kept to capacity already
            link.next_entry_s = max(link.next_entry_s, now_s - link.abreast_s) + link.headway_s

    if vehicle.leg == vehicle.stop_leg and link.dwell != NONE:
        stop, target = world.stops[journey.stop], as_int64(link.dwell)
        distance_m = max(stop.end_m - start_m, 0.0)
        time_s += distance_m / link.speed_mps + _halting_s(distance_m, link.speed_mps, road.decel_mps2)
        time_s = max(time_s + stop.duration_s, stop.until_s)
        journey.start_m, journey.stop = start_m + distance_m, journey.stop + 1
        rest_m = journey.arrival_m - journey.start_m if vehicle.leg == vehicle.last_leg else math.inf
        journey.start_loss_s = _halting_s(max(rest_m, 0.0), link.speed_mps, road.accel_mps2)
        vehicle.stop_leg = _next_stop_leg(journey, world.stops)
    else:
        end_m = min(journey.arrival_m, link.length_m) if vehicle.leg == vehicle.last_leg else link.length_m
        distance_m = max(end_m - start_m, 0.0)
        time_s += distance_m / link.speed_mps
        link.vehicles += 1
        world.streams[target].taken += 1
    vehicle.distance_m += distance_m
    vehicle.ready_s, vehicle.late_s = max(time_s, now_s), max(now_s - time_s, 0.0)
    tally.moving_until_s = max(tally.moving_until_s, time_s)
    line_up(world, target, number, now_s)


@inner
def _halting_s(distance_m: float, speed_mps: float, rate_mps2: float) -> float:
    """The time lost in braking to a halt, or in starting from one, within a distance."""
    changing_m = min(distance_m, speed_mps * speed_mps / (2 * rate_mps2))
    return math.sqrt(2 * changing_m / rate_mps2) - changing_m / speed_mps


@inlined
def _serve(world: World, index: int, now_s: float) -> float:
    """Passes a stream's first vehicle on if it may go. Returns the time of the stream's next event."""
    stream, tally = world.streams[index], world.tally[0]
    if stream.waits_on != NONE:
        stop_waiting(world.streams, index, world.links[stream.waits_on])
    number, kind = as_int64(stream.first), stream.kind
    if number == NONE:
        return math.inf
    vehicle = world.vehicles[number]
    if vehicle.ready_s > now_s:
        return vehicle.ready_s

    if kind <= Kind.ARRIVAL.value:
        again_s = sending_s(world, index, vehicle, now_s)
        if again_s > now_s:
            return again_s
    elif kind == Kind.ORIGIN.value and stream.lanes_free_s > now_s + INSTANT_S:
        return stream.lanes_free_s
    elif kind == Kind.EXIT.value and world.room[stream.link] < 1:
        stream.refused_s = min(stream.refused_s, now_s)
        if now_s < stream.refused_s + tally.stuck_s:
            return stream.refused_s + tally.stuck_s
        tally.stuck += 1
    target = as_int64(NONE)
    if stream.to_link != NONE:
        leg = vehicle.leg + (kind <= Kind.SIDE_QUEUE.value)
        target = stream_for(world, leg, vehicle.last_leg)
        needed = NONE if kind == Kind.ENTRANCE.value or leg == vehicle.stop_leg else target
        again_s = now_s if kind == Kind.DWELL.value else _receiving_s(world, index, needed, now_s)
        if again_s > now_s:
            return again_s

    take_out(stream, world.vehicles, vehicle)
    vehicle.late_s = max(vehicle.late_s - (now_s - vehicle.ready_s), 0.0)
    if kind <= Kind.EXIT.value:
        _leave_link(world, index, vehicle, now_s)
    if target == NONE:
        _end_journey(world, stream, number, now_s)
    else:
        _enter_link(world, stream, number, target, now_s)

    if stream.first == NONE:
        return math.inf
    next_s = now_s
    if kind <= Kind.ARRIVAL.value:
        next_s = min(now_s + stream.owed / stream.rate_vps, stream.review_s)
    ready_s = world.vehicles[stream.first].ready_s
    if target != NONE and ready_s <= next_s and world.links[stream.to_link].first_waiting != NONE:
        wait_on(stream, index, world.links[stream.to_link], as_int64(stream.to_link))  # it stays in the merge
    return max(next_s, ready_s)


@outer
def run(world: World, woken: Array[int], now_s: float, until_s: float) -> None:
    """Queues the new vehicles, has the streams `woken` look again, and runs the events before `until_s`."""
    tally = world.tally[0]
    for number in range(tally.queued, tally.known):
        index = as_int64(world.journeys[number].source)
        world.vehicles[number].stop_leg = _next_stop_leg(world.journeys[number], world.stops)
        line_up(world, index, number, now_s)
    tally.queued = tally.known
    for row in range(len(woken)):
        if world.streams[woken[row]].first != NONE:
            schedule(world, woken[row], now_s)
    while True:
        if not tally.in_heap:
            fill_heap(world.timers, world.wheel, world.heap, tally, world.streams, until_s)
        if not tally.in_heap or world.heap[0].due_s >= until_s:
            return
        look_ahead(world)
        index = as_int64(world.heap[0].queue)
        schedule(world, index, _serve(world, index, world.heap[0].due_s))


@outer
def add_up(
    links: Array[Link],
    streams: Array[Stream],
    vehicles: Array[Vehicle],
    totals: Array[LinkTotals],
    now_s: float,
) -> None:
    """Fills in the totals of each link, with the part that the vehicles under way have driven."""
    for index in range(len(links)):
        link, total = links[index], totals[index]
        metres, queued_s = link.metres, link.queued_s
        for row in range(link.first_stream, link.first_stream + link.streams):
            number = streams[row].first
            while number != NONE:
                vehicle = vehicles[number]
                metres += max(vehicle.distance_m - max(vehicle.ready_s - now_s, 0.0) * link.speed_mps, 0.0)
                queued_s += max(now_s - vehicle.ready_s, 0.0)
                number = vehicle.behind
        total.entered, total.left = link.entered, link.left
        total.metres, total.seconds = metres, metres / link.speed_mps + queued_s
