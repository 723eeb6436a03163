"""Right of way: accepting gaps, keeping out of those already crossing, and not blocking the junction."""

from typing import Any

from federates.micro.road.following import (
    braking_m,
    follow_mps,
    halting_m,
    stop_mps,
)
from federates.micro.road.state import FAR, MARGIN_M, STANDING_MPS, State, World, inlined, inner
from federates.micro.road.tracks import tail_m
from federates.signals import light_now
from federation.scenario.network import Light, Rule

TIME_GAP_S = 1.0
"""The least time between leaving a junction and the arrival of one who has right of way."""
IMPATIENT_AFTER_S = 180.0
"""After standing this long, a driver takes any gap that the other can keep open by braking."""
_LONGEST_CIRCLE = 8


@inlined
def light_of(world: World, connection: Any) -> int:
    if connection.signal < 0:
        return Light.AMBER.value if connection.barred_s > world.tally[0].now_s else Light.OFF.value
    state, signal = world.signal_states[connection.signal], world.signals[connection.signal]
    return light_now(state, signal, world.phases, world.lights, connection.light, world.tally[0].now_s)


@inlined
def gives_way(connection: Any, light: int) -> bool:
    return light >= Light.GREEN_YIELD and not (light == Light.OFF and connection.rule == Rule.MAJOR)


@inlined
def crossing_mps(world: World, vehicle: Any, connection: Any, start_m: float) -> float:
    """The speed that keeps it clear of those on conflicting connections. Its own begins at `start_m`."""
    vehicles, step_s = world.vehicles, world.tally[0].step_s
    speed_mps = FAR
    for row in range(connection.first_conflict, connection.first_conflict + connection.conflicts):
        conflict = world.conflicts[row]
        track = world.tracks[conflict.foe]
        if track.head < 0 and track.leaver < 0:
            continue
        if start_m + conflict.enter_m < 0 and not conflict.merges:
            continue
        back_m = tail_m(vehicles, track)
        index = track.leaver if track.leaver >= 0 else track.head
        front_m = back_m + vehicles[index].length_m if track.leaver >= 0 else -1.0
        while index >= 0:
            foe = vehicles[index]
            gone = front_m >= 0
            place_m = front_m if gone else foe.pos_m
            if index != vehicle.index and _goes_first(
                vehicle, connection, start_m, conflict, foe, track, place_m
            ):
                lead_m = start_m + connection.length_m - track.length_m + place_m
                speed_mps = min(
                    speed_mps, _behind_mps(vehicle, start_m, conflict, foe, place_m, lead_m, step_s)
                )
            index, front_m = track.head if gone else foe.behind, -1.0
    return speed_mps


@inner
def _goes_first(
    vehicle: Any, connection: Any, start_m: float, conflict: Any, foe: Any, track: Any, front_m: float
) -> bool:
    """Whoever is in the conflict zone goes first, and else whoever entered the junction first."""
    if front_m - foe.length_m > conflict.foe_leave_m:
        return False
    in_zone = front_m > conflict.foe_enter_m
    if conflict.merges and (in_zone or start_m + conflict.enter_m < 0):
        return track.length_m - front_m < start_m + connection.length_m
    if in_zone:
        return True
    if foe.speed_mps < STANDING_MPS or (foe.giving_way and conflict.foe_enter_m >= track.wait_m):
        return False
    if start_m >= 0 or (vehicle.giving_way and conflict.enter_m >= connection.wait_m):
        return True
    return (foe.ticket_s, foe.index) < (vehicle.ticket_s, vehicle.index)


@inner
def _behind_mps(
    vehicle: Any, start_m: float, conflict: Any, foe: Any, front_m: float, lead_m: float, step_s: float
) -> float:
    """It may always drive up to the zone; faster if it falls in behind the foe, or comes after it."""
    zone_m = start_m + conflict.enter_m - MARGIN_M
    speed_mps = stop_mps(vehicle, zone_m, step_s)
    if conflict.merges:
        if lead_m > foe.length_m:
            return max(speed_mps, follow_mps(vehicle, foe, lead_m - foe.length_m, step_s))
    elif foe.speed_mps > STANDING_MPS:
        clear_s = (conflict.foe_leave_m + foe.length_m - front_m) / foe.speed_mps
        return max(speed_mps, zone_m / (clear_s + step_s))
    return speed_mps


@inlined
def has_space_beyond(world: World, vehicle: Any, way: int) -> bool:
    """Whether it would get clear of the junction at the end of a way, if all ahead closed up to a queue."""
    vehicles, tracks = world.vehicles, world.tracks
    connection = tracks[world.ways[way].connection]
    own_m, others_m = vehicle.length_m + vehicle.min_gap_m, connection.load_m
    ahead = vehicle.ahead if vehicle.way == way else -1
    while ahead >= 0:
        others_m += vehicles[ahead].length_m + vehicles[ahead].min_gap_m
        ahead = vehicles[ahead].ahead
    while True:
        way += world.ways[way].onward
        lane = tracks[world.ways[way].lane]
        index = lane.rear
        while index >= 0:
            other = vehicles[index]
            if other.pos_m - other.length_m >= own_m + others_m:
                return True
            if other.speed_mps < STANDING_MPS:
                return False
            others_m += other.length_m + other.min_gap_m
            index = other.ahead
        if own_m + others_m <= lane.length_m or world.ways[way].connection < 0:
            return True
        if lane.rear >= 0 and _may_have_to_wait(world, vehicles[lane.rear]):
            return False
        connection = tracks[world.ways[way].connection]
        if connection.rear >= 0 and vehicles[connection.rear].speed_mps < STANDING_MPS:
            return False
        # The first may always move up to a red light, or two signals that are never both green would trap it.
        if others_m > 0 and light_of(world, connection) <= Light.AMBER:
            return False
        others_m += (
            connection.load_m - lane.length_m - (0.0 if connection.keep_clear else connection.length_m)
        )


@inner
def _may_have_to_wait(world: World, vehicle: Any) -> bool:
    """Whether a vehicle on a lane faces a red light, or must give way, before it has a place to stand."""
    if vehicle.state == State.DWELLING or vehicle.blocked >= world.tally[0].step - 1:
        return True
    row, lanes_m, junctions_m = vehicle.way, 0.0, 0.0
    first_m = world.tracks[vehicle.track].length_m - vehicle.pos_m
    sight_m = halting_m(vehicle, vehicle.speed_mps, world.tally[0].step_s) + vehicle.speed_mps
    while world.ways[row].connection >= 0:
        connection, line_m = world.tracks[world.ways[row].connection], first_m + lanes_m + junctions_m
        light = light_of(world, connection)
        ends = line_m > sight_m and lanes_m > vehicle.length_m + max(junctions_m, 4 * vehicle.length_m)
        unseen = line_m + connection.wait_m > connection.visibility_m and not (ends and connection.wait_m > 0)
        if light <= Light.AMBER or (gives_way(connection, light) and unseen):
            return True
        if ends:
            break
        row += world.ways[row].onward
        lanes_m += world.tracks[world.ways[row].lane].length_m
        junctions_m += connection.length_m
    return False


@inner
def give_way(world: World) -> None:
    """Slows down each vehicle that asked for a gap and has none."""
    tally, approaches = world.tally[0], world.approaches
    for row in range(tally.approaches):
        own = approaches[row]
        if not own.asks:
            continue
        vehicle, connection = world.vehicles[own.vehicle], world.tracks[own.connection]
        halt_mps = stop_mps(vehicle, own.distance_m - MARGIN_M, tally.step_s)
        for index in range(connection.first_conflict, connection.first_conflict + connection.conflicts):
            conflict = world.conflicts[index]
            track = world.tracks[conflict.foe]
            other = track.approach if conflict.yields and track.approached == tally.step else -1
            while other >= 0 and vehicle.next_mps > halt_mps:
                theirs = approaches[other]
                foe, other = world.vehicles[theirs.vehicle], theirs.earlier
                if foe.index == vehicle.index:
                    continue
                if connection.rule == Rule.ZIPPER:
                    zip_mps = _zip_mps(vehicle, own, foe, theirs, tally.step_s)
                    vehicle.next_mps = min(vehicle.next_mps, max(zip_mps, halt_mps))
                elif _blocks(vehicle, own, foe, theirs, connection, conflict, tally.step_s):
                    if not _breaks_circle(world, vehicle, foe):
                        vehicle.next_mps = halt_mps
                    vehicle.blocker, vehicle.blocked = foe.index, tally.step


@inlined
def _zip_mps(vehicle: Any, own: Any, foe: Any, theirs: Any, step_s: float) -> float:
    """At a zipper merge each falls in behind whoever is nearer to it."""
    if (theirs.merge_m, foe.index) > (own.merge_m, vehicle.index):
        return FAR
    gap_m = own.merge_m - theirs.merge_m - foe.length_m
    gently_mps = vehicle.speed_mps - vehicle.decel_mps2 * step_s / 4
    return max(follow_mps(vehicle, foe, gap_m, step_s), gently_mps, foe.speed_mps * 0.8)


@inlined
def _blocks(
    vehicle: Any, own: Any, foe: Any, theirs: Any, connection: Any, conflict: Any, step_s: float
) -> bool:
    if connection.rule == Rule.ALL_WAY_STOP and connection.signal < 0:
        return theirs.asks and (foe.ticket_s, foe.index) < (vehicle.ticket_s, vehicle.index)
    own_braking_m = own.leave_mps**2 / vehicle.decel_mps2
    if theirs.leave_s < own.arrive_s:
        too_fast = own_braking_m >= theirs.leave_mps**2 / foe.decel_mps2
        return conflict.merges and (own.arrive_s - theirs.leave_s < TIME_GAP_S or too_fast)

    # The foe's speed and time of arrival, if it braked from now on.
    braked_mps, braked_s = 0.0, theirs.arrive_s + 30.0
    if braking_m(foe.speed_mps, foe.decel_mps2, step_s) > theirs.distance_m:
        braked_mps = max(foe.speed_mps**2 - 2 * foe.decel_mps2 * theirs.distance_m, 0.0) ** 0.5
        braked_s = theirs.arrive_s
    impatience = min(vehicle.stood_s / IMPATIENT_AFTER_S, 1.0)
    if theirs.arrive_s + impatience * (braked_s - theirs.arrive_s) > own.leave_s + TIME_GAP_S:
        return conflict.merges and own_braking_m <= braked_mps**2 / foe.decel_mps2
    return True


@inlined
def _breaks_circle(world: World, vehicle: Any, foe: Any) -> bool:
    """Where each waits for the next, as four do under right before left, the longest waiting goes."""
    for _ in range(_LONGEST_CIRCLE):
        if foe.blocked < world.tally[0].step - 1 or foe.stood_s == 0:
            return False
        if (foe.stood_s, foe.index) > (vehicle.stood_s, vehicle.index):
            return False
        if foe.blocker == vehicle.index:
            return True
        foe = world.vehicles[foe.blocker]
    return False
