"""At a junction: its lights, keeping clear of those who are crossing it, and not blocking it."""

from federates.base.signals import light_now
from federates.kernels import inlined, inner
from federates.micro.road.following import (
    follow_mps,
    halting_m,
    slowest_mps,
    stop_mps,
)
from federates.micro.road.state import (
    FAR,
    MARGIN_M,
    STANDING_MPS,
    Conflict,
    RouteLaneIndex,
    Track,
    Vehicle,
    World,
)
from federates.micro.road.tracks import tail_m
from scenarios.road.network import Light, Rule

LONGEST_CIRCLE = 8
"""The most vehicles that are followed in the search for a circle of vehicles that wait for one another."""
_HELD_UP_S = 5.0
"""A foe that has stood longer than this in a junction loses priority, unless it is in the conflict zone."""


@inlined
def light_of(world: World, connection: Track) -> int:
    if connection.signal < 0:
        return Light.AMBER.value if connection.barred_s > world.scalars[0].now_s else Light.OFF.value
    state, signal = world.signal_states[connection.signal], world.signals[connection.signal]
    return light_now(state, signal, world.phases, world.lights, connection.light, world.scalars[0].now_s)


@inlined
def gives_way(connection: Track, light: int) -> bool:
    return light >= Light.GREEN_YIELD and not (light == Light.OFF and connection.rule == Rule.MAJOR)


@inlined
def has_seen_enough(vehicle: Vehicle, lanes_m: float, junctions_m: float) -> bool:
    """Whether a driver can stop looking ahead: the lanes beyond the junctions are long enough to wait in."""
    return lanes_m > vehicle.length_m + max(junctions_m, 4 * vehicle.length_m)


@inlined
def crossing_mps(world: World, vehicle: Vehicle, connection: Track, start_m: float) -> float:
    """The speed that avoids the vehicles on conflicting connections. Its own is `start_m` ahead."""
    vehicles, step_s = world.vehicles, world.scalars[0].step_s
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
                gap_m = start_m + conflict.enter_m - conflict.foe_leave_m + place_m - foe.length_m
                if conflict.merges:
                    gap_m = start_m + connection.length_m - track.length_m + place_m - foe.length_m
                behind_mps = _behind_mps(vehicle, connection, start_m, conflict, foe, gap_m, step_s)
                if behind_mps < STANDING_MPS and start_m < 0 and _edges_past(world, vehicle, foe):
                    behind_mps = FAR
                speed_mps = min(speed_mps, behind_mps)
            index, front_m = track.head if gone else foe.behind, -1.0
    return speed_mps


@inner
def _goes_first(
    vehicle: Vehicle,
    connection: Track,
    start_m: float,
    conflict: Conflict,
    foe: Vehicle,
    track: Track,
    front_m: float,
) -> bool:
    """Whether the foe goes first: it is further into the conflict zone, or entered the junction first."""
    if front_m - foe.length_m > conflict.foe_leave_m:
        return False
    in_zone = front_m > conflict.foe_enter_m
    if conflict.merges and start_m + conflict.enter_m < 0:
        return in_zone and track.length_m - front_m < start_m + connection.length_m
    if in_zone:
        return True
    if foe.stood_s > _HELD_UP_S or (foe.giving_way and conflict.foe_enter_m >= track.wait_m):
        return False
    if start_m >= 0 or (vehicle.giving_way and conflict.enter_m >= connection.wait_m):
        return True
    return (foe.ticket_s, foe.index) < (vehicle.ticket_s, vehicle.index)


@inner
def _behind_mps(
    vehicle: Vehicle,
    connection: Track,
    start_m: float,
    conflict: Conflict,
    foe: Vehicle,
    gap_m: float,
    step_s: float,
) -> float:
    """The speed that halts before the conflict zone or at the waiting point, or follows the foe if faster."""
    zone_m = start_m + conflict.enter_m - MARGIN_M
    halt_m = zone_m - vehicle.min_gap_m
    if 0 < connection.wait_m <= conflict.enter_m and start_m + connection.wait_m >= 0:
        halt_m = start_m + connection.wait_m - MARGIN_M
    early_mps = max(stop_mps(vehicle, halt_m, step_s), slowest_mps(vehicle, step_s))
    speed_mps = min(early_mps, stop_mps(vehicle, zone_m, step_s))
    follows = gap_m > 0 and not (vehicle.giving_way and vehicle.speed_mps < STANDING_MPS)
    return max(speed_mps, follow_mps(vehicle, foe, gap_m, step_s)) if follows else speed_mps


@inner
def _edges_past(world: World, vehicle: Vehicle, foe: Vehicle) -> bool:
    """Whether it may steer round a foe, which resolves a circle of vehicles that block one another."""
    step = world.scalars[0].step
    vehicle.blocker, vehicle.blocked = foe.index, step
    for _ in range(LONGEST_CIRCLE):
        held = foe.blocked >= step - 1
        if foe.speed_mps >= STANDING_MPS or (held and foe.index > vehicle.index):
            return False
        following = foe.blocker if held else foe.ahead
        if following < 0 or following == vehicle.index:
            return following >= 0
        foe = world.vehicles[following]
    return False


@inlined
def has_space_beyond(world: World, vehicle: Vehicle, route_lane: RouteLaneIndex) -> bool:
    """Whether it could clear the junction after a route lane, if all vehicles ahead closed up to a queue."""
    vehicles, tracks = world.vehicles, world.tracks
    connection = tracks[world.route_lanes[route_lane].connection]
    own_m, others_m = vehicle.length_m + vehicle.min_gap_m, connection.load_m
    ahead = vehicle.ahead if vehicle.route_lane == route_lane else -1
    while ahead >= 0:
        others_m += vehicles[ahead].length_m + vehicles[ahead].min_gap_m
        ahead = vehicles[ahead].ahead
    while True:
        route_lane += world.route_lanes[route_lane].onward
        lane = tracks[world.route_lanes[route_lane].lane]
        index = lane.rear
        while index >= 0:
            other = vehicles[index]
            if other.pos_m - other.length_m >= own_m + others_m:
                return True
            if other.speed_mps < STANDING_MPS:
                return False
            others_m += other.length_m + other.min_gap_m
            index = other.ahead
        if own_m + others_m <= lane.length_m or world.route_lanes[route_lane].connection < 0:
            return True
        if lane.rear >= 0 and _may_have_to_wait(world, vehicles[lane.rear]):
            return False
        connection = tracks[world.route_lanes[route_lane].connection]
        if connection.rear >= 0 and vehicles[connection.rear].speed_mps < STANDING_MPS:
            return False
        if light_of(world, connection) <= Light.AMBER:
            return True  # it sees no queue yet, and looks no further than the light
        others_m += (
            connection.load_m - lane.length_m - (0.0 if connection.keep_clear else connection.length_m)
        )


@inner
def _may_have_to_wait(world: World, vehicle: Vehicle) -> bool:
    """Whether a vehicle on a lane faces a red light, or must give way, before it has a place to stand."""
    if world.links[world.tracks[vehicle.track].link].roundabout:
        return False
    if vehicle.crawls or vehicle.blocked >= world.scalars[0].step - 1:
        return True
    row, lanes_m, junctions_m = vehicle.route_lane, 0.0, 0.0
    first_m = world.tracks[vehicle.track].length_m - vehicle.pos_m
    sight_m = halting_m(vehicle, vehicle.speed_mps, world.scalars[0].step_s) + vehicle.speed_mps
    while world.route_lanes[row].connection >= 0:
        connection, line_m = world.tracks[world.route_lanes[row].connection], first_m + lanes_m + junctions_m
        light = light_of(world, connection)
        ends = line_m > sight_m and has_seen_enough(vehicle, lanes_m, junctions_m)
        unseen = line_m + connection.wait_m > connection.visibility_m and not (ends and connection.wait_m > 0)
        if light <= Light.AMBER or (gives_way(connection, light) and unseen):
            return True
        if ends:
            break
        row += world.route_lanes[row].onward
        lanes_m += world.tracks[world.route_lanes[row].lane].length_m
        junctions_m += connection.length_m
    return False
