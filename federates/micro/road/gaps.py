"""Gap acceptance: vehicles announce when they will cross a junction, and those that yield seek a gap."""

import math

from federates.kernels import inlined, inner
from federates.micro.road.following import (
    braking_m,
    follow_mps,
    secure_gap_m,
    slowest_mps,
    speed_after_mps,
    stop_mps,
    travel_s,
)
from federates.micro.road.junctions import LONGEST_CIRCLE
from federates.micro.road.state import FAR, MARGIN_M, STANDING_MPS, Approach, Conflict, Track, Vehicle, World
from federates.micro.road.trains import WARNING_S, close_crossing
from scenarios.road.network import Rule

TIME_GAP_S = 1.0
"""The least time between leaving a junction and the arrival of one who has right of way."""
IMPATIENT_AFTER_S = 180.0
"""After standing this long, a driver expects others to brake as hard as they ordinarily can."""
_HALTED_S = 30.0
"""How much later a foe counts as arriving if it can halt."""


@inlined
def announce(
    world: World,
    vehicle: Vehicle,
    connection: Track,
    point_m: float,
    arrive_mps: float,
    top_mps: float,
    asks: bool,
) -> None:
    """Registers an Approach at a connection, for this step.

    `point_m` is the distance to the waiting point, or else to the stop line. `top_mps` is the highest speed
    beyond that point.
    """
    scalars = world.scalars[0]
    if scalars.approaches < len(world.approaches):
        approach, rest_m = world.approaches[scalars.approaches], connection.length_m - connection.wait_m
        leave_mps = min(speed_after_mps(vehicle, arrive_mps, rest_m), top_mps)
        approach.vehicle, approach.connection, approach.asks = vehicle.index, connection.index, asks
        approach.distance_m, approach.merge_m, approach.leave_mps = point_m, point_m + rest_m, leave_mps
        approach.arrive_s = travel_s(vehicle, point_m, vehicle.next_mps, arrive_mps)
        mean_mps = max((arrive_mps + leave_mps) / 2, STANDING_MPS)
        approach.leave_s = approach.arrive_s + (rest_m + vehicle.length_m) / mean_mps
        approach.earlier = connection.approach if connection.approached == scalars.step else -1
        connection.approach, connection.approached = scalars.approaches, scalars.step
        scalars.approaches += 1
        if connection.gates and approach.arrive_s < WARNING_S:
            close_crossing(world, connection, approach.leave_s)


@inlined
def request_announcements(world: World, connection: Track) -> None:
    """Marks the connections that this one yields to.

    Vehicles that approach them then announce themselves from afar, during this step and the next.
    """
    if connection.looking != world.scalars[0].step:
        connection.looking = world.scalars[0].step
        for row in range(connection.first_conflict, connection.first_conflict + connection.conflicts):
            if world.conflicts[row].yields:
                world.tracks[world.conflicts[row].foe].sought = world.scalars[0].step


@inner
def give_way(world: World) -> None:
    """Slows down each vehicle that asked for a gap and has none."""
    scalars, approaches = world.scalars[0], world.approaches
    for row in range(scalars.approaches):
        own = approaches[row]
        if not own.asks:
            continue
        vehicle, connection = world.vehicles[own.vehicle], world.tracks[own.connection]
        halt_mps = stop_mps(vehicle, own.distance_m - MARGIN_M, scalars.step_s)
        for index in range(connection.first_conflict, connection.first_conflict + connection.conflicts):
            conflict = world.conflicts[index]
            track = world.tracks[conflict.foe]
            other = track.approach if conflict.yields and track.approached == scalars.step else -1
            while other >= 0 and (vehicle.next_mps > halt_mps or connection.rule == Rule.ZIPPER):
                theirs = approaches[other]
                foe, other = world.vehicles[theirs.vehicle], theirs.earlier
                if foe.index == vehicle.index:
                    continue
                if connection.rule == Rule.ZIPPER:
                    zip_mps = _zip_mps(vehicle, own, foe, theirs, halt_mps, scalars.step_s)
                    vehicle.next_mps = min(vehicle.next_mps, zip_mps)
                elif _blocks(vehicle, own, foe, theirs, connection, conflict, scalars.step_s):
                    if not _breaks_circle(world, vehicle, foe):
                        vehicle.next_mps = halt_mps
                    vehicle.blocker, vehicle.blocked = foe.index, scalars.step


@inlined
def _zip_mps(
    vehicle: Vehicle, own: Approach, foe: Vehicle, theirs: Approach, halt_mps: float, step_s: float
) -> float:
    """The speed at a zipper merge: a vehicle gradually falls in behind a foe that is nearer to the merge."""
    if (theirs.merge_m, foe.index) > (own.merge_m, vehicle.index):
        return FAR
    gap_m = own.merge_m - theirs.merge_m - foe.length_m
    behind_mps = follow_mps(vehicle, foe, gap_m, step_s)
    lacking_m = secure_gap_m(vehicle, foe, step_s) - gap_m
    spread_mps = foe.speed_mps - lacking_m / max(theirs.arrive_s, step_s)
    return max(behind_mps, min(halt_mps, max(spread_mps, slowest_mps(vehicle, step_s))))


@inlined
def _blocks(
    vehicle: Vehicle,
    own: Approach,
    foe: Vehicle,
    theirs: Approach,
    connection: Track,
    conflict: Conflict,
    step_s: float,
) -> bool:
    """Whether a foe's approach leaves the vehicle no acceptable gap."""
    if connection.rule == Rule.ALL_WAY_STOP and connection.signal < 0:
        return theirs.asks and (foe.ticket_s, foe.index) < (vehicle.ticket_s, vehicle.index)
    own_braking_m = own.leave_mps**2 / vehicle.decel_mps2
    if theirs.leave_s < own.arrive_s:
        too_fast = own_braking_m >= theirs.leave_mps**2 / foe.decel_mps2
        return conflict.merges and (own.arrive_s - theirs.leave_s < TIME_GAP_S or too_fast)

    late_s, late_mps = _expected(
        foe, theirs, own.arrive_s, min(vehicle.stood_s / IMPATIENT_AFTER_S, 1.0), step_s
    )
    if late_s > own.leave_s + TIME_GAP_S:
        return conflict.merges and own_braking_m <= late_mps**2 / foe.decel_mps2
    return True


@inlined
def _expected(
    foe: Vehicle, theirs: Approach, from_s: float, impatience: float, step_s: float
) -> tuple[float, float]:
    """When and how fast a foe arrives, if it brakes for a vehicle that pulls out at `from_s`.

    A driver who is still rolling expects the foe to arrive on time, but at the speed that ordinary braking
    leaves. A driver who has had to stand expects it later as well, the more so the greater the impatience.
    """
    if impatience == 0 or theirs.arrive_s <= from_s + step_s:
        if braking_m(foe.speed_mps, foe.decel_mps2, step_s) <= theirs.distance_m:
            return theirs.arrive_s, 0.0
        return theirs.arrive_s, math.sqrt(max(foe.speed_mps**2 - 2 * foe.decel_mps2 * theirs.distance_m, 0.0))
    decel_mps2, speed_mps = impatience * foe.decel_mps2, theirs.distance_m / theirs.arrive_s
    squared = speed_mps**2 - 2 * decel_mps2 * speed_mps * (theirs.arrive_s - from_s)
    if squared <= 0:
        return theirs.arrive_s + impatience * _HALTED_S, 0.0
    delay_s = from_s + (speed_mps - math.sqrt(squared)) / decel_mps2 - theirs.arrive_s
    return theirs.arrive_s + impatience * delay_s, math.sqrt(squared)


@inlined
def _breaks_circle(world: World, vehicle: Vehicle, foe: Vehicle) -> bool:
    """Whether vehicles wait for one another in a circle, and this one has waited longest and so goes."""
    for _ in range(LONGEST_CIRCLE):
        if foe.blocked < world.scalars[0].step - 1:
            return False
        if (foe.stood_s, foe.index) > (vehicle.stood_s, vehicle.index):
            return False
        if foe.blocker == vehicle.index:
            return True
        foe = world.vehicles[foe.blocker]
    return False
