"""Getting on the road: at departure, at a border, from a parking stop, and after being stuck."""

from typing import Any

import numpy as np

from federates.micro.road.following import (
    desired_mps,
    follow_mps,
    halting_m,
    secure_gap_m,
    stop_mps,
    uniform,
)
from federates.micro.road.junctions import gives_way, light_of
from federates.micro.road.moving import finish, hand_over, report, set_aside, take_off
from federates.micro.road.routes import lay_ways, rate_ways
from federates.micro.road.state import FAR, MARGIN_M, TRAINS, Event, State, World, inlined, inner
from federates.micro.road.tracks import back_of, follower_on, last_ahead_of, leader_on, put
from federates.micro.road.trains import claim_block
from federation.scenario.demand import DepartLane, DepartPosition, DepartSpeed
from federation.scenario.network import Light
from federation.scenario.tables import Table

_SLOWEST_JUMP_MPS = 1.0


@inner
def admit(world: World, name: int, trip: Any, kind: Any, route: Table) -> int:
    """Gives a trip a row of the vehicles, or -1 if a table is full."""
    tally = world.tally[0]
    if tally.unused == 0:
        return -1
    vehicle = world.vehicles[world.unused[tally.unused - 1]]
    if not lay_ways(world, vehicle, route):
        return -1
    tally.unused -= 1
    vehicle.length_m, vehicle.min_gap_m, vehicle.vclass = kind.length_m, kind.min_gap_m, kind.vclass
    vehicle.accel_mps2, vehicle.decel_mps2 = kind.accel_mps2, kind.decel_mps2
    vehicle.emergency_decel_mps2, vehicle.max_speed_mps = kind.emergency_decel_mps2, kind.max_speed_mps
    vehicle.tau_s, vehicle.sigma, vehicle.speed_factor = max(kind.tau_s, 1e-3), kind.sigma, trip.speed_factor
    vehicle.depart_lane, vehicle.depart_pos_m = trip.depart_lane, trip.depart_pos_m
    vehicle.depart_speed_mps, vehicle.arrival_m = trip.depart_speed_mps, trip.arrival_pos_m
    vehicle.stop, vehicle.end_stop = trip.first_stop, trip.first_stop + trip.stops
    vehicle.name, vehicle.ready_s, vehicle.track, vehicle.odometer_m = name, trip.depart_s, -1, 0.0
    # Multiplying and folding gives neighbouring names unrelated streams.
    mixed = (tally.seed + np.uint64(name)) * np.uint64(0x9E3779B97F4A7C15)
    vehicle.random = mixed ^ (mixed >> np.uint64(29))
    rate_ways(world, vehicle)
    return vehicle.index


@inner
def _place(world: World, vehicle: Any, ahead: int) -> None:
    tally = world.tally[0]
    put(world, vehicle, world.ways[vehicle.way].lane, ahead)
    tally.spells += 1
    vehicle.state, vehicle.spell, vehicle.recent_mps = State.DRIVING, tally.spells, vehicle.speed_mps
    vehicle.stood_s = vehicle.gain = vehicle.keep_out = 0.0
    vehicle.advice_mps = vehicle.ticket_s = FAR
    vehicle.moved = vehicle.changed = vehicle.blocked = -2
    vehicle.wants = vehicle.pressed = 0
    vehicle.giving_way = vehicle.crawls = False
    tally.lively_s = max(tally.lively_s, tally.now_s)


@inner
def cross_border(world: World, vehicle: Any) -> None:
    """Puts a vehicle where it has got to since `ready_s`, or as far back as is safe, even before the link.

    So a queue for an entry is an ordinary one, and discharges at the road's capacity.
    """
    tally, vehicles = world.tally[0], world.vehicles
    first, lanes = vehicle.way, world.tracks[world.ways[vehicle.way].lane].lanes
    due_m = vehicle.depart_speed_mps * max(tally.now_s - vehicle.ready_s, 0.0)
    best, best_m, best_mps = -FAR, 0.0, 0.0
    for row in range(first, first + lanes):
        way = world.ways[row]
        lane = world.tracks[way.lane]
        pos_m = min(due_m, lane.length_m / 2, way.halt_m)
        vehicle.speed_mps = min(vehicle.depart_speed_mps, _clear_mps(world, vehicle, row, pos_m))
        leader, back_m = back_of(vehicles, lane, lane.rear)
        if leader >= 0:
            behind_mps = follow_mps(vehicle, vehicles[leader], back_m - pos_m, tally.step_s)
            vehicle.speed_mps = min(vehicle.speed_mps, max(behind_mps, vehicles[leader].speed_mps))
            pos_m = min(pos_m, back_m - secure_gap_m(vehicle, vehicles[leader], tally.step_s))
        merit = min(pos_m, 0.0) + vehicle.length_m * (lane.place == vehicle.depart_lane)
        merit -= 1e9 * (way.reach_m < 0) + 1e-3 * abs(way.changes)
        if merit > best:
            best, best_m, best_mps, vehicle.way = merit, pos_m, vehicle.speed_mps, row
    vehicle.pos_m, vehicle.speed_mps = best_m, best_mps
    lane = world.tracks[world.ways[vehicle.way].lane]
    _place(world, vehicle, lane.rear)
    lane.metres += max(best_m, 0.0)
    lane.seconds += max(tally.now_s - vehicle.ready_s, 0.0)
    world.links[lane.link].entered += 1
    tally.running += 1


@inner
def enter_pending(world: World) -> None:
    """Lets on the road those that are due and fit. On each lane, departures keep their order."""
    tally, kept = world.tally[0], 0
    for row in range(tally.pending):
        vehicle = world.vehicles[world.pending[row]]
        if vehicle.state == State.JUMPING:
            done = _jump(world, vehicle)
        elif vehicle.ready_s > tally.now_s + 1e-6:
            done = False
        elif vehicle.state == State.PARKED:
            done = _try_at(world, vehicle, vehicle.pos_m, 0.0)
        else:
            done = _depart(world, vehicle)
        if not done:
            world.pending[kept] = vehicle.index
            kept += 1
    tally.pending = kept


@inlined
def _depart(world: World, vehicle: Any) -> bool:
    tally, first = world.tally[0], vehicle.first_way
    outermost = world.tracks[world.ways[first].lane]
    link = world.links[outermost.link]
    if link.refused == tally.step and link.refusals >= link.lanes:
        return False
    vehicle.way = first + _depart_lane(world, vehicle, first, vehicle.depart_lane)
    lane = world.tracks[world.ways[vehicle.way].lane]
    if lane.refused == tally.step:
        return False
    barred = vehicle.vclass & TRAINS != 0 and not claim_block(world, vehicle, vehicle.way, True)
    if barred or not _try_lane(world, vehicle, vehicle.depart_pos_m, vehicle.depart_speed_mps):
        link.refusals = link.refusals + 1 if link.refused == tally.step else 1
        lane.refused = link.refused = tally.step
        return False
    report(world, vehicle, Event.DEPARTED, tally.now_s)
    link.entered += 1
    tally.waiting -= 1
    tally.running += 1
    return True


@inlined
def _depart_lane(world: World, vehicle: Any, first: int, choice: int) -> int:
    if choice >= 0:
        return choice
    best, chosen = -FAR, 0
    for place in range(world.tracks[world.ways[first].lane].lanes):
        way = world.ways[first + place]
        lane = world.tracks[way.lane]
        merit = -lane.load_m
        if choice == DepartLane.FIRST:
            merit = -place
        elif choice == DepartLane.RANDOM:
            merit = uniform(vehicle)
        elif choice == DepartLane.BEST:
            merit = world.vehicles[lane.rear].pos_m if lane.rear >= 0 else lane.length_m
            merit -= 1e9 * abs(way.changes)
        if way.reach_m >= 0 and merit > best:
            best, chosen = merit, place
    return chosen


@inner
def _try_lane(world: World, vehicle: Any, choice_m: float, choice_mps: float) -> bool:
    """Tries the places on the lane of its way that a DepartPosition, or a position, stands for."""
    vehicles, lane = world.vehicles, world.tracks[world.ways[vehicle.way].lane]
    base_m = min(vehicle.length_m + MARGIN_M, lane.length_m, world.ways[vehicle.way].halt_m)
    if choice_mps == DepartSpeed.AVERAGE.value:
        choice_mps = min(_mean_mps(vehicles, lane), desired_mps(vehicle, lane))
    elif choice_mps == DepartSpeed.DESIRED.value:
        choice_mps = desired_mps(vehicle, lane)
    if choice_m >= 0 or choice_m == DepartPosition.BASE.value:
        return _try_at(world, vehicle, min(choice_m, lane.length_m) if choice_m >= 0 else base_m, choice_mps)
    if choice_m == DepartPosition.FREE.value and _try_at(world, vehicle, base_m, choice_mps):
        return True
    ahead = lane.rear
    while True:
        pos_m = min(lane.length_m, world.ways[vehicle.way].halt_m)
        if ahead >= 0:
            leader = vehicles[ahead]
            vehicle.speed_mps = choice_mps if choice_mps >= 0 else leader.speed_mps
            gap_m = secure_gap_m(vehicle, leader, world.tally[0].step_s) + MARGIN_M
            pos_m = min(pos_m, leader.pos_m - leader.length_m - gap_m)
        if pos_m >= base_m and _try_at(world, vehicle, pos_m, choice_mps):
            return True
        if ahead < 0 or choice_m == DepartPosition.LAST.value:
            return False
        ahead = vehicles[ahead].ahead


@inlined
def _mean_mps(vehicles: Table, lane: Any) -> float:
    total_mps, count, index = 0.0, 0, lane.head
    while index >= 0:
        total_mps, count, index = total_mps + vehicles[index].speed_mps, count + 1, vehicles[index].behind
    return total_mps / count if count else lane.speed_mps


@inner
def _try_at(world: World, vehicle: Any, pos_m: float, speed_mps: float) -> bool:
    """Places it if nobody need brake. A negative speed stands for the highest that is safe."""
    vehicles, step_s, way = world.vehicles, world.tally[0].step_s, world.ways[vehicle.way]
    lane = world.tracks[way.lane]
    ahead = last_ahead_of(vehicles, lane, pos_m)
    top_mps = speed_mps if speed_mps >= 0 else desired_mps(vehicle, lane)
    vehicle.pos_m, vehicle.speed_mps = pos_m, min(top_mps, _clear_mps(world, vehicle, vehicle.way, pos_m))
    sight_m = halting_m(vehicle, top_mps, step_s) + vehicle.length_m
    leader, gap_m = leader_on(world, lane, vehicle.way, ahead, pos_m, sight_m)
    if leader >= 0:
        behind_mps = follow_mps(vehicle, vehicles[leader], gap_m, step_s)
        if gap_m < vehicle.min_gap_m or (speed_mps >= 0 and behind_mps < vehicle.speed_mps):
            return False
        vehicle.speed_mps = min(vehicle.speed_mps, behind_mps)
    follower, gap_m = follower_on(world, vehicle, lane, ahead)
    if follower >= 0 and gap_m < secure_gap_m(vehicles[follower], vehicle, step_s):
        return False
    _place(world, vehicle, ahead)
    return True


@inner
def _clear_mps(world: World, vehicle: Any, row: int, pos_m: float) -> float:
    """The highest speed at a place on a way from which it can halt wherever it may have to."""
    way = world.ways[row]
    lane, halt_m = world.tracks[way.lane], way.halt_m
    if way.connection >= 0:
        connection = world.tracks[way.connection]
        light = light_of(world, connection)
        if lane.closed or connection.block or light <= Light.AMBER or gives_way(connection, light):
            halt_m = lane.length_m
    return stop_mps(vehicle, halt_m - pos_m, world.tally[0].step_s) if halt_m < FAR else FAR


@inner
def lift_stuck(world: World) -> None:
    """Lifts a track's first vehicle if it has stood too long, unless a stop or an incident holds it."""
    tally = world.tally[0]
    for row in range(tally.active):
        track = world.tracks[world.active[row]]
        index = track.head
        while index >= 0 and world.vehicles[index].state == State.DWELLING:
            index = world.vehicles[index].behind
        if index < 0 or track.closed or world.vehicles[index].stood_s <= tally.stuck_s:
            continue
        vehicle = world.vehicles[index]
        take_off(world, vehicle)
        set_aside(world, vehicle, State.JUMPING)
        tally.stuck += 1
        if track.inside:
            _reach_link(world, vehicle)
        else:
            vehicle.ready_s = tally.now_s


@inlined
def _jump(world: World, vehicle: Any) -> bool:
    """A stuck vehicle passes link after link at the speed of their traffic, until one has space for it."""
    tally = world.tally[0]
    lane = world.tracks[world.ways[vehicle.way].lane]
    first = vehicle.way - lane.place
    if (
        vehicle.ready_s <= tally.now_s
        and not lane.exit
        and not world.tracks[lane.index - lane.place + lane.lanes - 1].closed
    ):
        if world.ways[first].last:
            finish(world, vehicle, tally.now_s)
            return True
        world.links[lane.link].left += 1
        vehicle.way = first = first + lane.lanes
        _reach_link(world, vehicle)
        lane = world.tracks[world.ways[first].lane]
    vehicle.way = first + _depart_lane(world, vehicle, first, DepartLane.BEST.value)
    if lane.exit:
        hand_over(world, vehicle, tally.now_s)
        finish(world, vehicle, tally.now_s)
        return True
    return _try_lane(world, vehicle, float(DepartPosition.FREE.value), float(DepartSpeed.MAX.value))


@inner
def _reach_link(world: World, vehicle: Any) -> None:
    way = world.ways[vehicle.way]
    lane = world.tracks[way.lane]
    world.links[lane.link].entered += 1
    passing_s = lane.length_m / max(_mean_mps(world.vehicles, lane), _SLOWEST_JUMP_MPS)
    vehicle.ready_s = world.tally[0].now_s + passing_s
    while vehicle.stop < vehicle.end_stop and world.stops[vehicle.stop].leg < way.leg:
        vehicle.stop += 1
        rate_ways(world, vehicle)
