"""Lane changes: for the route, to let another in, for speed, and to keep to the outer lane, in that order.

A change takes no time. Inside a junction there are only those for the route.
"""

from typing import Any

from federates.kernels import inlined, inner
from federates.micro.road.following import (
    braking_m,
    desired_mps,
    follow_mps,
    secure_gap_m,
)
from federates.micro.road.merging import change, fits, insist
from federates.micro.road.state import FAR, STANDING_MPS, State, World
from federates.micro.road.tracks import back_of, leader_on, neighbour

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


@inner
def change_lanes(world: World) -> None:
    tally, vehicles = world.tally[0], world.vehicles
    for row in range(tally.active):
        lane = world.tracks[world.active[row]]
        if max(lane.inward, lane.outward) < 0 or (lane.exit and not lane.inside):
            continue
        index, outer, middle = lane.head, -1, -1
        while index >= 0:
            vehicle = vehicles[index]
            index = vehicle.behind
            if vehicle.changed == tally.step or vehicle.state != State.DRIVING or vehicle.pos_m < 0:
                continue
            vehicle.changed = tally.step
            if lane.outward >= 0:
                outer = _advance(world, lane.outward, outer, vehicle.pos_m)
            if lane.inward >= 0:
                middle = _advance(world, lane.inward, middle, vehicle.pos_m)
            if _consider(world, vehicle, lane, outer, middle):
                outer = middle = -1


@inlined
def _advance(world: World, lane: int, ahead: int, pos_m: float) -> int:
    """Moves a cursor back along a lane, to the last vehicle that is level with a position or ahead of it."""
    index = world.vehicles[ahead].behind if ahead >= 0 else world.tracks[lane].head
    while index >= 0 and world.vehicles[index].pos_m >= pos_m:
        ahead, index = index, world.vehicles[index].behind
    return ahead


@inlined
def _consider(world: World, vehicle: Any, lane: Any, outer: int, middle: int) -> bool:
    """`outer` and `middle` are the vehicles ahead in the lanes beside it. True if it changed."""
    step_s = world.tally[0].step_s
    fading_mps = vehicle.recent_mps + (vehicle.speed_mps - vehicle.recent_mps) * 0.1 * step_s
    vehicle.recent_mps = max(vehicle.speed_mps, fading_mps)
    pressed, vehicle.pressed, vehicle.wants = vehicle.pressed, 0, 0
    changes, left_m = _needed(world, vehicle, lane)
    side = 1 if changes > 0 else -1
    if changes and neighbour(lane, side) >= 0:
        ahead, spare_m = middle if side > 0 else outer, left_m - _lead_m(vehicle, side) * abs(changes)
        if spare_m < 0 or spare_m < _queue_m(world, vehicle, vehicle.way + changes, ahead):
            return insist(world, vehicle, side, ahead, left_m, abs(changes))
    if lane.inside:
        return False
    if lane.inward >= 0 and world.ways[vehicle.way + 1].circles:
        pressed = 1 if world.tracks[lane.inward].load_m <= lane.load_m else pressed
    if world.ways[vehicle.way].circles:
        vehicle.keep_out = 0.0
    for side in (-1, 1):
        ahead = middle if side > 0 else outer
        if neighbour(lane, side) < 0 or _is_boxed_in(world, vehicle, ahead):
            continue
        if _may_stray(world, vehicle, lane, side, changes):
            willing = _is_tempted(world, vehicle, lane, side, ahead) or pressed == side
            if willing and fits(world, vehicle, side, ahead):
                change(world, vehicle, side, ahead)
                return True
    return False


@inlined
def _is_boxed_in(world: World, vehicle: Any, ahead: int) -> bool:
    """Two that stand side by side have nothing to gain, which spares most of the work in a queue."""
    if ahead < 0 or vehicle.speed_mps + world.vehicles[ahead].speed_mps > 0:
        return False
    return world.vehicles[ahead].pos_m - world.vehicles[ahead].length_m < vehicle.pos_m + vehicle.min_gap_m


@inlined
def _needed(world: World, vehicle: Any, lane: Any) -> tuple[int, float]:
    """The changes that its route or a closure calls for, and the distance left for them."""
    way = world.ways[vehicle.way]
    if lane.inside:
        return way.changes, way.reach_m + lane.length_m - vehicle.pos_m
    if lane.closed:
        for side in range(1, lane.lanes - lane.place):
            other = world.ways[vehicle.way + side]
            if not world.tracks[other.lane].closed and other.reach_m >= 0 and other.halt_m == FAR:
                return side, lane.length_m - vehicle.pos_m
    elif way.changes < 0 and way.halt_m == FAR and world.tracks[lane.index - 1].closed:
        return 0, FAR
    return way.changes, way.reach_m - vehicle.pos_m


@inlined
def _lead_m(vehicle: Any, side: int) -> float:
    lead_s = _LEAD_TIME_S * (2 if side > 0 else 1)
    return vehicle.recent_mps * lead_s + 2 * (vehicle.length_m + vehicle.min_gap_m)


@inlined
def _queue_m(world: World, vehicle: Any, row: int, ahead: int) -> float:
    """The road that is taken up by the traffic ahead on a way."""
    way = world.ways[row]
    lane = world.tracks[way.lane]
    queue_m = min(lane.load_m, max(lane.length_m - vehicle.pos_m, 0.0)) if ahead >= 0 else 0.0
    for _ in range(_QUEUE_LINKS):
        if way.connection < 0:
            break
        row += way.onward
        way = world.ways[row]
        queue_m += world.tracks[way.lane].load_m
    return queue_m


@inlined
def _may_stray(world: World, vehicle: Any, lane: Any, side: int, changes: int) -> bool:
    """Whether the lane beside it is open, and leaves time to come back."""
    way, beside = world.ways[vehicle.way + side], world.tracks[lane.index + side]
    if way.reach_m < 0 or beside.closed:
        return False
    if changes * side > 0 or way.changes == 0:
        return True
    if changes == 0 and way.reach_m < _TURN_LANE_M and not _is_behind_a_stop(world, vehicle):
        return False
    spare_m = way.reach_m - vehicle.pos_m - _lead_m(vehicle, side) * (abs(changes) + 2)
    return spare_m > 0 and spare_m > _queue_m(world, vehicle, vehicle.way, vehicle.ahead)


@inlined
def _is_behind_a_stop(world: World, vehicle: Any) -> bool:
    return vehicle.ahead >= 0 and world.vehicles[vehicle.ahead].state == State.DWELLING


@inlined
def _prospect_mps(world: World, vehicle: Any, lane: Any, ahead: int) -> tuple[float, int, float]:
    """The speed that a lane allows it, the leader there, and the gap to that."""
    leader, back_m = back_of(world.vehicles, lane, ahead)
    speed_mps, gap_m = desired_mps(vehicle, lane), back_m - vehicle.pos_m
    if leader < 0:
        sight_m = speed_mps * (vehicle.tau_s + speed_mps / (2 * vehicle.decel_mps2))
        if lane.length_m - vehicle.pos_m < sight_m:
            row = vehicle.way + lane.index - vehicle.track
            leader, gap_m = leader_on(world, lane, row, -1, vehicle.pos_m, sight_m)
    if leader >= 0:
        speed_mps = min(speed_mps, follow_mps(vehicle, world.vehicles[leader], gap_m, world.tally[0].step_s))
    return speed_mps, leader, gap_m


@inlined
def _is_tempted(world: World, vehicle: Any, lane: Any, side: int, ahead: int) -> bool:
    """Updates the urges to change for speed and to keep to the outer lane, and says whether one acts."""
    step_s, beside = world.tally[0].step_s, world.tracks[lane.index + side]
    here_mps = _prospect_mps(world, vehicle, lane, vehicle.ahead)[0]
    there_mps, leader, gap_m = _prospect_mps(world, vehicle, beside, ahead)
    gain = (there_mps - here_mps) / max(there_mps, 10.0) * step_s
    left_m = world.ways[vehicle.way + side].reach_m - vehicle.pos_m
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
