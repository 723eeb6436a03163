"""A train moves in spans of constant acceleration, so its run is exact and costs a few events a block.

With constant braking b, a train at x with speed v would come to rest at x + v^2 / 2b. A lower limit u that
begins at p is kept if that point stays short of p + u^2 / 2b. So every limit ahead, and the end of the tracks
that the train holds, is one *aim*, and only the nearest counts.
"""

from math import sqrt

from federates.meso.rail.blocks import jitable
from federates.meso.rail.state import NEVER, Train, TripIndex, World

TOUCHING_M = 1e-6
_SAME_MPS = 1e-7


@jitable
def move(train: Train, span_s: float) -> None:
    train.front_m += (train.speed_mps + train.acceleration_mps2 * span_s / 2) * span_s
    train.speed_mps += train.acceleration_mps2 * span_s
    if train.speed_mps < _SAME_MPS:
        train.speed_mps = 0.0


@jitable
def time_to_s(distance_m: float, speed_mps: float, acceleration_mps2: float) -> float:
    """The first root of v t + a t^2 / 2 = d, in the form that does not cancel."""
    square = speed_mps * speed_mps + 2 * acceleration_mps2 * distance_m
    if square < 0 or speed_mps + square == 0:
        return NEVER
    return 2 * distance_m / (speed_mps + sqrt(square))


@jitable
def reach_m(train: Train, braking_mps2: float, reaction_s: float) -> float:
    """Where it would come to rest if it braked after this long."""
    return train.front_m + train.speed_mps * (reaction_s + train.speed_mps / (2 * braking_mps2))


@jitable
def _time_to_reach_s(train: Train, braking_mps2: float, reaction_s: float, aim_m: float) -> float:
    """Until `reach_m` is at the aim. It moves like a point with constant acceleration itself."""
    a = train.acceleration_mps2
    gain = 1 + a / braking_mps2
    gap_m = aim_m - reach_m(train, braking_mps2, reaction_s)
    return time_to_s(gap_m, gain * train.speed_mps + a * reaction_s, gain * a)


@jitable
def _limit_and_aim(w: World, trip: TripIndex) -> tuple[float, float]:
    train, kind = w.trains[trip], w.trips[trip]
    track = train.rear
    limit_mps = min(kind.speed_mps, train.cruise_mps, w.tracks[track].speed_mps)
    while track != train.front:
        track = w.locks[track].next
        limit_mps = min(limit_mps, w.tracks[track].speed_mps)
    aim_m = w.locks[train.head].end_m
    while track != train.head:
        begin_m, track = w.locks[track].end_m, w.locks[track].next
        aim_m = min(aim_m, begin_m + w.tracks[track].speed_mps ** 2 / (2 * kind.braking_mps2))
    return limit_mps, aim_m


@jitable
def plan(w: World, trip: TripIndex, will_ask: bool) -> None:
    """Chooses the acceleration, and holds it until the next moment at which anything changes."""
    train, kind = w.trains[trip], w.trips[trip]
    limit_mps, aim_m = _limit_and_aim(w, trip)
    braking, span_s = kind.braking_mps2, NEVER
    if reach_m(train, braking, 0.0) >= aim_m - TOUCHING_M:
        train.acceleration_mps2 = -braking if train.speed_mps else 0.0
        span_s = train.speed_mps / braking if train.speed_mps else NEVER
    else:
        if train.speed_mps < limit_mps - _SAME_MPS:
            train.acceleration_mps2 = kind.acceleration_mps2
            span_s = (limit_mps - train.speed_mps) / kind.acceleration_mps2
        else:
            train.speed_mps, train.acceleration_mps2 = limit_mps, 0.0
        span_s = min(span_s, _time_to_reach_s(train, braking, 0.0, aim_m))
        if will_ask:
            span_s = min(
                span_s, _time_to_reach_s(train, braking, w.clock[0].approach_s, w.locks[train.head].end_m)
            )
    mark_m = w.locks[train.rear].end_m + kind.length_m
    if train.front != train.head:
        mark_m = min(mark_m, w.locks[train.front].end_m)
    train.span_s = min(span_s, time_to_s(mark_m - train.front_m, train.speed_mps, train.acceleration_mps2))
    train.next_s = train.time_s + train.span_s
