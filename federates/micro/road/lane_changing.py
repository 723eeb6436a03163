"""Lane changes: for the route, to let another in, for speed, and to keep to the outer lane, in that order.

A change takes no time. Inside a junction there are only those for the route.
"""

from federates.kernels import inlined, inner
from federates.micro.road.following import (
    braking_m,
    can_halt,
    desired_mps,
    follow_mps,
    halting_m,
    secure_gap_m,
    slowest_mps,
)
from federates.micro.road.state import (
    FAR,
    STANDING_MPS,
    RouteLaneIndex,
    State,
    Track,
    TrackIndex,
    Vehicle,
    VehicleIndex,
    World,
)
from federates.micro.road.tracks import back_of, follower_on, leader_on, neighbour, put, unlink

_LEAD_TIME_S = 10.0
"""A change outwards for the route is due this long before the lane ends, and one inwards twice as long."""
_GAIN_INWARDS, _GAIN_OUTWARDS = 0.2, 2.0
"""The relative gain in speed, summed over seconds, that is worth a change."""
_WORTH_STAYING_S = 20.0
"""No change for speed into a lane that must be left sooner."""
_KEEP_OUT_S = 5.0
_SLOWER_MPS = 5 / 3.6
_QUEUE_LINKS = 8
_TURN_LANE_M = 200.0
"""A lane that leads no further than this is taken for a turning lane, and left to those who turn."""
_FALLING_BACK_MPS2 = 2.0
"""The gentlest braking with which a vehicle drops behind one beside it."""
_PASSING_MPS = 10 / 3.6
"""The difference in speed with which one lets the other pass."""


@inner
def change_lanes(world: World) -> None:
    scalars, vehicles = world.scalars[0], world.vehicles
    for row in range(scalars.active):
        lane = world.tracks[world.active[row]]
        if max(lane.inward, lane.outward) < 0 or (lane.exit and not lane.inside):
            continue
        index, outer, middle = lane.head, -1, -1
        while index >= 0:
            vehicle = vehicles[index]
            index = vehicle.behind
            if vehicle.changed == scalars.step or vehicle.state != State.DRIVING or vehicle.pos_m < 0:
                continue
            vehicle.changed = scalars.step
            if lane.outward >= 0:
                outer = _advance(world, lane.outward, outer, vehicle.pos_m)
            if lane.inward >= 0:
                middle = _advance(world, lane.inward, middle, vehicle.pos_m)
            if _consider(world, vehicle, lane, outer, middle):
                outer = middle = -1


@inlined
def _advance(world: World, lane: TrackIndex, ahead: VehicleIndex, pos_m: float) -> VehicleIndex:
    """Moves a cursor back along a lane, to the last vehicle that is level with a position or ahead of it."""
    index = world.vehicles[ahead].behind if ahead >= 0 else world.tracks[lane].head
    while index >= 0 and world.vehicles[index].pos_m >= pos_m:
        ahead, index = index, world.vehicles[index].behind
    return ahead


@inlined
def _consider(world: World, vehicle: Vehicle, lane: Track, outer: VehicleIndex, middle: VehicleIndex) -> bool:
    """Changes lanes if a vehicle must or wants to, and tells whether it did.

    `outer` and `middle` are the vehicles ahead of it in the two neighbouring lanes.
    """
    step_s = world.scalars[0].step_s
    fading_mps = vehicle.recent_mps + (vehicle.speed_mps - vehicle.recent_mps) * 0.1 * step_s
    vehicle.recent_mps = max(vehicle.speed_mps, fading_mps)
    pressed, vehicle.pressed, vehicle.wants = vehicle.pressed, 0, 0
    changes, left_m = _needed(world, vehicle, lane)
    side = 1 if changes > 0 else -1
    if changes and neighbour(lane, side) >= 0:
        ahead, spare_m = middle if side > 0 else outer, left_m - _lead_m(vehicle, side) * abs(changes)
        if spare_m < 0 or spare_m < _queue_m(world, vehicle, vehicle.route_lane + changes, ahead):
            return _mandatory_change(world, vehicle, side, ahead, left_m, abs(changes))
    if lane.inside:
        return False
    if lane.inward >= 0 and world.route_lanes[vehicle.route_lane + 1].circles:
        pressed = 1 if world.tracks[lane.inward].load_m <= lane.load_m else pressed
    if world.route_lanes[vehicle.route_lane].circles:
        vehicle.keep_out = 0.0
    for side in (-1, 1):
        ahead = middle if side > 0 else outer
        if neighbour(lane, side) < 0 or _is_boxed_in(world, vehicle, ahead):
            continue
        if _may_leave_lane(world, vehicle, lane, side, changes):
            willing = _wants_to_change(world, vehicle, lane, side, ahead) or pressed == side
            if willing and _fits(world, vehicle, side, ahead):
                _change(world, vehicle, side, ahead)
                return True
    return False


@inlined
def _is_boxed_in(world: World, vehicle: Vehicle, ahead: VehicleIndex) -> bool:
    """Whether it stands beside a standing vehicle. Skipping these saves most of the work in a queue."""
    if ahead < 0 or vehicle.speed_mps + world.vehicles[ahead].speed_mps > 0:
        return False
    return world.vehicles[ahead].pos_m - world.vehicles[ahead].length_m < vehicle.pos_m + vehicle.min_gap_m


@inlined
def _needed(world: World, vehicle: Vehicle, lane: Track) -> tuple[int, float]:
    """The changes that its route or a closure calls for, and the distance left for them."""
    route_lane = world.route_lanes[vehicle.route_lane]
    if lane.inside:
        return route_lane.changes, route_lane.reach_m + lane.length_m - vehicle.pos_m
    if lane.closed:
        for side in range(1, lane.lanes - lane.place):
            other = world.route_lanes[vehicle.route_lane + side]
            if not world.tracks[other.lane].closed and other.reach_m >= 0 and other.halt_m == FAR:
                return side, lane.length_m - vehicle.pos_m
    elif route_lane.changes < 0 and route_lane.halt_m == FAR and world.tracks[lane.index - 1].closed:
        return 0, FAR
    return route_lane.changes, route_lane.reach_m - vehicle.pos_m


@inlined
def _lead_m(vehicle: Vehicle, side: int) -> float:
    lead_s = _LEAD_TIME_S * (2 if side > 0 else 1)
    return vehicle.recent_mps * lead_s + 2 * (vehicle.length_m + vehicle.min_gap_m)


@inlined
def _queue_m(world: World, vehicle: Vehicle, row: RouteLaneIndex, ahead: VehicleIndex) -> float:
    """The length of road that traffic takes up ahead on a route lane, and on those that follow it."""
    route_lane = world.route_lanes[row]
    lane = world.tracks[route_lane.lane]
    queue_m = min(lane.load_m, max(lane.length_m - vehicle.pos_m, 0.0)) if ahead >= 0 else 0.0
    for _ in range(_QUEUE_LINKS):
        if route_lane.connection < 0:
            break
        row += route_lane.onward
        route_lane = world.route_lanes[row]
        queue_m += world.tracks[route_lane.lane].load_m
    return queue_m


@inlined
def _may_leave_lane(world: World, vehicle: Vehicle, lane: Track, side: int, changes: int) -> bool:
    """Whether the lane beside it is open, and leaves time to come back."""
    route_lane, beside = world.route_lanes[vehicle.route_lane + side], world.tracks[lane.index + side]
    if route_lane.reach_m < 0 or beside.closed:
        return False
    if changes * side > 0 or route_lane.changes == 0:
        return True
    if changes == 0 and route_lane.reach_m < _TURN_LANE_M and not _is_behind_a_stop(world, vehicle):
        return False
    spare_m = route_lane.reach_m - vehicle.pos_m - _lead_m(vehicle, side) * (abs(changes) + 2)
    return spare_m > 0 and spare_m > _queue_m(world, vehicle, vehicle.route_lane, vehicle.ahead)


@inlined
def _is_behind_a_stop(world: World, vehicle: Vehicle) -> bool:
    return vehicle.ahead >= 0 and world.vehicles[vehicle.ahead].state == State.DWELLING


@inlined
def _prospect_mps(
    world: World, vehicle: Vehicle, lane: Track, ahead: VehicleIndex
) -> tuple[float, VehicleIndex, float]:
    """The speed that a vehicle could drive in a lane, its leader there, and the gap to that leader."""
    leader, back_m = back_of(world.vehicles, lane, ahead)
    speed_mps, gap_m = desired_mps(vehicle, lane), back_m - vehicle.pos_m
    if leader < 0:
        sight_m = speed_mps * (vehicle.tau_s + speed_mps / (2 * vehicle.decel_mps2))
        if lane.length_m - vehicle.pos_m < sight_m:
            row = vehicle.route_lane + lane.index - vehicle.track
            leader, gap_m = leader_on(world, lane, row, -1, vehicle.pos_m, sight_m)
    if leader >= 0:
        speed_mps = min(
            speed_mps, follow_mps(vehicle, world.vehicles[leader], gap_m, world.scalars[0].step_s)
        )
    return speed_mps, leader, gap_m


@inlined
def _wants_to_change(world: World, vehicle: Vehicle, lane: Track, side: int, ahead: VehicleIndex) -> bool:
    """Updates the urges to change for speed and to keep to the outer lane, and says whether one acts."""
    step_s, beside = world.scalars[0].step_s, world.tracks[lane.index + side]
    here_mps = _prospect_mps(world, vehicle, lane, vehicle.ahead)[0]
    there_mps, leader, gap_m = _prospect_mps(world, vehicle, beside, ahead)
    gain = (there_mps - here_mps) / max(there_mps, 10.0) * step_s
    left_m = world.route_lanes[vehicle.route_lane + side].reach_m - vehicle.pos_m
    lasts = left_m > _WORTH_STAYING_S * max(vehicle.speed_mps, STANDING_MPS)
    if side > 0:
        if gain > 0:
            vehicle.gain += gain
        elif vehicle.gain > 0:
            vehicle.gain *= 1 - (0.5 if gain < 0 else 0.2) * step_s
        return vehicle.gain > _GAIN_INWARDS and gain > 0 and lasts
    if there_mps < here_mps - _SLOWER_MPS:
        if vehicle.gain < 0:
            vehicle.gain *= 1 - 0.5 * step_s
        return False
    vehicle.gain -= gain

    # The urge grows with the time for which it could keep its full speed in the outer lane.
    top_mps, ample_s = desired_mps(vehicle, beside), 7 * max(vehicle.speed_mps, 1.0)
    free_s = (left_m - braking_m(top_mps, vehicle.decel_mps2, step_s)) / top_mps
    if leader >= 0 and world.vehicles[leader].speed_mps < top_mps:
        spare_m = gap_m - secure_gap_m(vehicle, world.vehicles[leader], step_s)
        free_s = min(free_s, spare_m / (top_mps - world.vehicles[leader].speed_mps))
    vehicle.keep_out += min(max(free_s / ample_s, 0.0), 1.0) * step_s / _KEEP_OUT_S
    return vehicle.keep_out > 1 or (vehicle.gain < -_GAIN_OUTWARDS and lasts)


@inner
def _fits(world: World, vehicle: Vehicle, side: int, ahead: VehicleIndex) -> bool:
    """Whether the gap is accepted: neither the vehicle nor its new follower would have to brake."""
    vehicles, step_s, row = world.vehicles, world.scalars[0].step_s, vehicle.route_lane + side
    beside, halt_m = world.tracks[neighbour(world.tracks[vehicle.track], side)], world.route_lanes[row].halt_m
    if halt_m < world.route_lanes[vehicle.route_lane].halt_m and not can_halt(
        vehicle, halt_m - vehicle.pos_m, step_s
    ):
        return False
    sight_m = halting_m(vehicle, vehicle.speed_mps, step_s) + vehicle.length_m
    leader, gap_m = leader_on(world, beside, row, ahead, vehicle.pos_m, sight_m)
    if leader >= 0 and leader != vehicle.index and gap_m < secure_gap_m(vehicle, vehicles[leader], step_s):
        return False
    follower, gap_m = follower_on(world, vehicle, beside, ahead)
    return follower < 0 or gap_m >= secure_gap_m(vehicles[follower], vehicle, step_s)


@inner
def _change(world: World, vehicle: Vehicle, side: int, ahead: VehicleIndex) -> None:
    track = world.tracks[vehicle.track]
    unlink(world.vehicles, track, vehicle)
    put(world, vehicle, neighbour(track, side), ahead)
    vehicle.route_lane += side
    vehicle.gain = vehicle.keep_out = 0.0
    vehicle.wants = 0
    world.scalars[0].lane_changes += 1


@inner
def _mandatory_change(
    world: World, vehicle: Vehicle, side: int, ahead: VehicleIndex, left_m: float, changes: int
) -> bool:
    """Makes a change that the route needs. If there is no gap, it and its neighbours adapt their speeds."""
    vehicles, step_s = world.vehicles, world.scalars[0].step_s
    if _fits(world, vehicle, side, ahead):
        _change(world, vehicle, side, ahead)
        return True
    vehicle.wants = side
    if ahead >= 0 and _swap(world, vehicle, vehicles[ahead], side):
        return True

    # It means to be done in half of the time that is left.
    left_s = max(left_m / max(vehicle.recent_mps, STANDING_MPS) / changes / 2, step_s)
    sight_m = halting_m(vehicle, vehicle.speed_mps, step_s) + vehicle.length_m
    beside = world.tracks[neighbour(world.tracks[vehicle.track], side)]
    leader, gap_m = leader_on(world, beside, vehicle.route_lane + side, ahead, vehicle.pos_m, sight_m)
    if leader >= 0 and leader != vehicle.index:
        if _can_pass(vehicle, vehicles[leader], gap_m, left_m, left_s, step_s):
            return False
        _fall_behind(vehicle, vehicles[leader], gap_m, left_s, step_s)
    follower, gap_m = follower_on(world, vehicle, beside, ahead)
    if follower >= 0:
        _ask_for_gap(vehicle, vehicles[follower], gap_m, left_s, step_s)
        if gap_m < secure_gap_m(vehicles[follower], vehicle, step_s):
            vehicles[follower].pressed = side
    return False


@inlined
def _advise(vehicle: Vehicle, speed_mps: float) -> None:
    vehicle.advice_mps = min(vehicle.advice_mps, speed_mps)


@inlined
def _can_pass(
    vehicle: Vehicle, other: Vehicle, gap_m: float, left_m: float, left_s: float, step_s: float
) -> bool:
    """Whether it should overtake the vehicle that blocks its change, rather than drop behind it."""
    if gap_m >= secure_gap_m(vehicle, other, step_s):
        return False
    passing_m = gap_m + other.length_m + vehicle.length_m + secure_gap_m(other, vehicle, step_s)
    if passing_m > left_m - braking_m(vehicle.speed_mps, vehicle.decel_mps2, step_s):
        return False
    return other.state == State.DWELLING or passing_m < (vehicle.speed_mps - other.speed_mps) * left_s


@inlined
def _fall_behind(vehicle: Vehicle, other: Vehicle, gap_m: float, left_s: float, step_s: float) -> None:
    speed_mps = max(follow_mps(vehicle, other, gap_m, step_s), slowest_mps(vehicle, step_s))
    if speed_mps < vehicle.speed_mps and gap_m < secure_gap_m(vehicle, other, step_s):
        decel_mps2 = max((vehicle.speed_mps - speed_mps) / left_s, _FALLING_BACK_MPS2)
        speed_mps = max(vehicle.speed_mps - decel_mps2 * step_s, 0.0)
    _advise(vehicle, speed_mps)


@inlined
def _ask_for_gap(vehicle: Vehicle, follower: Vehicle, gap_m: float, left_s: float, step_s: float) -> None:
    """The follower holds back if that opens a gap in time. If not, the vehicle lets it pass."""
    planned_mps = min(vehicle.speed_mps, vehicle.advice_mps)
    braked_mps = slowest_mps(follower, 1.0)
    opening_mps = planned_mps - braked_mps
    needed_m = halting_m(follower, braked_mps, step_s) - braking_m(planned_mps, vehicle.decel_mps2, step_s)
    lacking_m = follower.min_gap_m + max(needed_m, 0.0) - gap_m - opening_mps
    if lacking_m <= 0:
        _advise(follower, follow_mps(follower, vehicle, gap_m - STANDING_MPS, step_s))
    elif opening_mps * left_s > lacking_m:
        _advise(
            follower, max(slowest_mps(follower, step_s), min(planned_mps - _PASSING_MPS, follower.speed_mps))
        )
    else:
        passing_m = gap_m + vehicle.length_m + follower.length_m + secure_gap_m(vehicle, follower, step_s)
        _advise(vehicle, max(follower.speed_mps, vehicle.speed_mps + _PASSING_MPS) - passing_m / left_s)


@inner
def _swap(world: World, vehicle: Vehicle, other: Vehicle, side: int) -> bool:
    """Swaps two vehicles that stand side by side and each need the other's lane, if both fit."""
    if other.wants != -side or min(vehicle.stood_s, other.stood_s) == 0:
        return False
    if other.pos_m - other.length_m > vehicle.pos_m + vehicle.min_gap_m:
        return False
    own, beside = world.tracks[vehicle.track], world.tracks[other.track]
    if not (_has_place(world, vehicle, other, beside) and _has_place(world, other, vehicle, own)):
        return False
    ahead, other_ahead = vehicle.ahead, other.ahead
    _change(world, vehicle, side, other_ahead)
    _change(world, other, -side, ahead)
    other.changed = world.scalars[0].step
    return True


@inlined
def _has_place(world: World, vehicle: Vehicle, other: Vehicle, lane: Track) -> bool:
    behind_m = world.vehicles[other.behind].pos_m if other.behind >= 0 else -FAR
    ahead_m = back_of(world.vehicles, lane, other.ahead)[1]
    return behind_m < vehicle.pos_m - vehicle.length_m and vehicle.pos_m < ahead_m
