"""Carrying out a lane change, and making a gap for one that the route needs."""

from typing import Any

from federates.kernels import inlined, inner
from federates.micro.road.following import (
    braking_m,
    can_halt,
    follow_mps,
    halting_m,
    secure_gap_m,
    slowest_mps,
)
from federates.micro.road.state import FAR, STANDING_MPS, State, World
from federates.micro.road.tracks import back_of, follower_on, leader_on, lift, neighbour, put

_FALLING_BACK_MPS2 = 2.0
"""The gentlest braking with which a vehicle drops behind one beside it."""
_PASSING_MPS = 10 / 3.6
"""The difference in speed with which one lets the other pass."""


@inner
def fits(world: World, vehicle: Any, side: int, ahead: int) -> bool:
    """Whether neither it nor its new follower would have to brake."""
    vehicles, step_s, row = world.vehicles, world.tally[0].step_s, vehicle.way + side
    beside, halt_m = world.tracks[neighbour(world.tracks[vehicle.track], side)], world.ways[row].halt_m
    if halt_m < world.ways[vehicle.way].halt_m and not can_halt(vehicle, halt_m - vehicle.pos_m, step_s):
        return False
    sight_m = halting_m(vehicle, vehicle.speed_mps, step_s) + vehicle.length_m
    leader, gap_m = leader_on(world, beside, row, ahead, vehicle.pos_m, sight_m)
    if leader >= 0 and leader != vehicle.index and gap_m < secure_gap_m(vehicle, vehicles[leader], step_s):
        return False
    follower, gap_m = follower_on(world, vehicle, beside, ahead)
    return follower < 0 or gap_m >= secure_gap_m(vehicles[follower], vehicle, step_s)


@inner
def change(world: World, vehicle: Any, side: int, ahead: int) -> None:
    track = world.tracks[vehicle.track]
    lift(world.vehicles, track, vehicle)
    put(world, vehicle, neighbour(track, side), ahead)
    vehicle.way += side
    vehicle.gain = vehicle.keep_out = 0.0
    vehicle.wants = 0
    world.tally[0].lane_changes += 1


@inner
def insist(world: World, vehicle: Any, side: int, ahead: int, left_m: float, changes: int) -> bool:
    """Makes a change that the route needs, or else has it and its neighbours work towards a gap."""
    vehicles, step_s = world.vehicles, world.tally[0].step_s
    if fits(world, vehicle, side, ahead):
        change(world, vehicle, side, ahead)
        return True
    vehicle.wants = side
    if ahead >= 0 and _swap(world, vehicle, vehicles[ahead], side):
        return True

    # It means to be done in half of the time that is left.
    left_s = max(left_m / max(vehicle.recent_mps, STANDING_MPS) / changes / 2, step_s)
    sight_m = halting_m(vehicle, vehicle.speed_mps, step_s) + vehicle.length_m
    beside = world.tracks[neighbour(world.tracks[vehicle.track], side)]
    leader, gap_m = leader_on(world, beside, vehicle.way + side, ahead, vehicle.pos_m, sight_m)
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
def _advise(vehicle: Any, speed_mps: float) -> None:
    vehicle.advice_mps = min(vehicle.advice_mps, speed_mps)


@inlined
def _can_pass(vehicle: Any, other: Any, gap_m: float, left_m: float, left_s: float, step_s: float) -> bool:
    """Whether it does better to get ahead of the one that is in its way than behind."""
    if gap_m >= secure_gap_m(vehicle, other, step_s):
        return False
    passing_m = gap_m + other.length_m + vehicle.length_m + secure_gap_m(other, vehicle, step_s)
    if passing_m > left_m - braking_m(vehicle.speed_mps, vehicle.decel_mps2, step_s):
        return False
    return other.state == State.DWELLING or passing_m < (vehicle.speed_mps - other.speed_mps) * left_s


@inlined
def _fall_behind(vehicle: Any, other: Any, gap_m: float, left_s: float, step_s: float) -> None:
    speed_mps = max(follow_mps(vehicle, other, gap_m, step_s), slowest_mps(vehicle, step_s))
    if speed_mps < vehicle.speed_mps and gap_m < secure_gap_m(vehicle, other, step_s):
        decel_mps2 = max((vehicle.speed_mps - speed_mps) / left_s, _FALLING_BACK_MPS2)
        speed_mps = max(vehicle.speed_mps - decel_mps2 * step_s, 0.0)
    _advise(vehicle, speed_mps)


@inlined
def _ask_for_gap(vehicle: Any, follower: Any, gap_m: float, left_s: float, step_s: float) -> None:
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
def _swap(world: World, vehicle: Any, other: Any, side: int) -> bool:
    """Two that stand side by side, each needing the other's lane, trade places if their bodies fit."""
    if other.wants != -side or min(vehicle.stood_s, other.stood_s) == 0:
        return False
    if other.pos_m - other.length_m > vehicle.pos_m + vehicle.min_gap_m:
        return False
    own, beside = world.tracks[vehicle.track], world.tracks[other.track]
    if not (_has_place(world, vehicle, other, beside) and _has_place(world, other, vehicle, own)):
        return False
    ahead, other_ahead = vehicle.ahead, other.ahead
    change(world, vehicle, side, other_ahead)
    change(world, other, -side, ahead)
    other.changed = world.tally[0].step
    return True


@inlined
def _has_place(world: World, vehicle: Any, other: Any, lane: Any) -> bool:
    behind_m = world.vehicles[other.behind].pos_m if other.behind >= 0 else -FAR
    ahead_m = back_of(world.vehicles, lane, other.ahead)[1]
    return behind_m < vehicle.pos_m - vehicle.length_m and vehicle.pos_m < ahead_m
