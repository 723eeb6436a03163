"""Krauss's car following, for time in steps: a vehicle keeps one speed for a whole step."""

import math

import numpy as np

from federates.kernels import inlined
from federates.micro.road.state import STANDING_MPS, Track, Vehicle

_ROUNDING_M = 1e-3


@inlined
def braking_m(speed_mps: float, decel_mps2: float, step_s: float) -> float:
    """The distance to a halt, if braking begins with the next step."""
    drop_mps = decel_mps2 * step_s
    steps = np.floor(speed_mps / drop_mps)
    return step_s * steps * (speed_mps - drop_mps * (steps + 1) / 2)


@inlined
def safe_mps(distance_m: float, decel_mps2: float, reaction_s: float, step_s: float) -> float:
    """The speed v for which v * reaction_s + braking_m(v) is `distance_m`.

    That sum is linear in v between multiples of one step's braking: find the piece, then solve on it.
    """
    distance_m -= _ROUNDING_M
    if distance_m <= 0:
        return 0.0
    drop_mps = decel_mps2 * step_s
    if distance_m < drop_mps * reaction_s:
        return distance_m / reaction_s
    lag = reaction_s / step_s - 0.5
    steps = np.floor(math.sqrt(lag * lag + 2 * distance_m / (drop_mps * step_s)) - lag)
    return (distance_m + drop_mps * step_s * steps * (steps + 1) / 2) / (steps * step_s + reaction_s)


@inlined
def stop_mps(vehicle: Vehicle, distance_m: float, step_s: float) -> float:
    """The highest speed from which it can halt within a distance."""
    return safe_mps(distance_m, vehicle.decel_mps2, step_s, step_s)


@inlined
def follow_mps(vehicle: Vehicle, leader: Vehicle, gap_m: float, step_s: float) -> float:
    """The highest speed from which it can halt behind a leader that brakes. `gap_m` is bumper to bumper."""
    leader_m = braking_m(leader.speed_mps, max(leader.decel_mps2, vehicle.decel_mps2), step_s)
    return safe_mps(gap_m - vehicle.min_gap_m + leader_m, vehicle.decel_mps2, vehicle.tau_s, step_s)


@inlined
def halting_m(vehicle: Vehicle, speed_mps: float, step_s: float) -> float:
    """The distance to react and halt. Nothing further off than that bears on its speed."""
    return speed_mps * vehicle.tau_s + braking_m(speed_mps, vehicle.decel_mps2, step_s)


@inlined
def secure_gap_m(vehicle: Vehicle, leader: Vehicle, step_s: float) -> float:
    """The gap, bumper to bumper, at which it need not brake for the leader."""
    leader_m = braking_m(leader.speed_mps, max(leader.decel_mps2, vehicle.decel_mps2), step_s)
    return vehicle.min_gap_m + max(halting_m(vehicle, vehicle.speed_mps, step_s) - leader_m, 0.0)


@inlined
def slow_to_mps(vehicle: Vehicle, distance_m: float, limit_mps: float, step_s: float) -> float:
    """The highest speed from which all steps faster than a limit end within a distance."""
    drop_mps, budget_mps = vehicle.decel_mps2 * step_s, distance_m / step_s
    if budget_mps <= limit_mps:
        return limit_mps
    lag = limit_mps / drop_mps - 0.5
    steps = max(np.floor(math.sqrt(lag * lag + 2 * budget_mps / drop_mps) - lag), 1.0)
    return min(budget_mps / steps + drop_mps * (steps - 1) / 2, limit_mps + steps * drop_mps)


@inlined
def desired_mps(vehicle: Vehicle, track: Track) -> float:
    return min(track.speed_mps * vehicle.speed_factor, vehicle.max_speed_mps)


@inlined
def slowest_mps(vehicle: Vehicle, step_s: float) -> float:
    """The lowest speed that ordinary braking reaches in one step."""
    return max(vehicle.speed_mps - vehicle.decel_mps2 * step_s, 0.0)


@inlined
def can_halt(vehicle: Vehicle, distance_m: float, step_s: float) -> bool:
    return braking_m(vehicle.speed_mps, vehicle.decel_mps2, step_s) <= distance_m + _ROUNDING_M


@inlined
def speed_after_mps(vehicle: Vehicle, speed_mps: float, distance_m: float) -> float:
    """What full acceleration over a distance makes of a speed."""
    return math.sqrt(speed_mps * speed_mps + 2 * vehicle.accel_mps2 * max(distance_m, 0.0))


@inlined
def travel_s(vehicle: Vehicle, distance_m: float, from_mps: float, to_mps: float) -> float:
    """The least time for a distance that begins at one speed and ends at another."""
    rate_mps2 = vehicle.accel_mps2 if to_mps >= from_mps else vehicle.decel_mps2
    changing_s = abs(to_mps - from_mps) / rate_mps2
    rest_m = max(distance_m - changing_s * (from_mps + to_mps) / 2, 0.0)
    return changing_s + rest_m / max(from_mps, to_mps, STANDING_MPS)


@inlined
def uniform(vehicle: Vehicle) -> float:
    """The next number in [0, 1) of the vehicle's own stream, from Knuth's 64-bit linear generator."""
    vehicle.random = vehicle.random * np.uint64(6364136223846793005) + np.uint64(1442695040888963407)
    return np.int64(vehicle.random >> np.uint64(11)) * 2.0**-53


@inlined
def dawdled_mps(vehicle: Vehicle, speed_mps: float, step_s: float) -> float:
    """An imperfect driver falls short of a speed by a random part of one step's acceleration."""
    shortfall_mps = vehicle.sigma * uniform(vehicle) * min(speed_mps, vehicle.accel_mps2) * step_s
    return max(speed_mps - shortfall_mps, min(speed_mps, slowest_mps(vehicle, step_s)))
