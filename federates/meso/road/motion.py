"""How long driving takes: bounded acceleration, and Newell's rule for following."""

import math

from federates.kernels import inlined, inner
from federates.meso.road.state import Driver, Queue, Vehicle

CRAWL_MPS = 0.1


@inlined
def cruise_mps(driver: Driver, speed_factor: float, limit_mps: float) -> float:
    desired_mps = min(limit_mps * speed_factor, driver.max_speed_mps)
    return max(desired_mps - driver.dawdle_mps, desired_mps / 2, CRAWL_MPS)


@inlined
def reached_mps(speed_mps: float, accel_mps2: float, distance_m: float) -> float:
    return math.sqrt(speed_mps * speed_mps + 2 * accel_mps2 * distance_m)


@inner
def drive(
    driver: Driver, distance_m: float, from_mps: float, top_mps: float, to_mps: float
) -> tuple[float, float]:
    """The time for a distance, and the speed at its end, `to_mps` at most: speed up, cruise, brake."""
    accel, decel = driver.accel_mps2, driver.decel_mps2
    from_mps = min(from_mps, top_mps)
    if distance_m <= 0:
        return 0.0, min(from_mps, to_mps)
    to_mps = min(to_mps, top_mps, reached_mps(from_mps, accel, distance_m))
    from_mps = min(from_mps, reached_mps(to_mps, decel, distance_m))
    squared = (2 * accel * decel * distance_m + decel * from_mps**2 + accel * to_mps**2) / (accel + decel)
    peak_mps = min(top_mps, math.sqrt(squared))
    lost_m = (peak_mps - from_mps) ** 2 / (2 * accel) + (peak_mps - to_mps) ** 2 / (2 * decel)
    return (distance_m + lost_m) / peak_mps, to_mps


@inlined
def regain_s(driver: Driver, speed_mps: float, top_mps: float) -> float:
    """The time lost in accelerating, against driving at `top_mps` all along."""
    return max(top_mps - speed_mps, 0.0) ** 2 / (2 * driver.accel_mps2 * top_mps)


@inlined
def headway_s(driver: Driver, speed_mps: float) -> float:
    """The time headway in a steady stream. Its inverse is a lane's capacity."""
    return driver.reaction_s + driver.spacing_m / speed_mps


@inlined
def following(gate: Queue, driver: Driver, free_mps: float) -> tuple[float, float]:
    """When a vehicle can follow the last one over the stop line, and how fast.

    It repeats the leader's path one reaction time later and one spacing further back. So a queue that starts
    from rest discharges slowly at first, and then at capacity.
    """
    speed_mps = min(free_mps, reached_mps(gate.left_mps, driver.accel_mps2, gate.left_m))
    moving_up_mps = math.sqrt(gate.left_m / (2 / driver.accel_mps2 + 2 / driver.decel_mps2))
    mean_mps = max((gate.left_mps + speed_mps) / 2, min(moving_up_mps, gate.speed_mps), CRAWL_MPS)
    return gate.left_s + driver.reaction_s + gate.left_m / mean_mps, speed_mps


@inlined
def crossing_mps(gate: Queue, driver: Driver, vehicle: Vehicle, now_s: float) -> float:
    """The speed at the stop line of a vehicle that crosses it now.

    Braking from v to u loses (v - u)^2 / 2bv. A queue that keeps moving has the speed of its headway.
    """
    due_s, speed_mps = following(gate, driver, vehicle.speed_mps)
    if due_s <= vehicle.ready_s:
        due_s, speed_mps = vehicle.ready_s, vehicle.speed_mps
    late_s = now_s - due_s
    if late_s < 0.01:
        return speed_mps
    braked_mps = speed_mps - math.sqrt(2 * driver.decel_mps2 * speed_mps * late_s)
    creeping_mps = gate.left_m / (now_s - gate.left_s - driver.reaction_s)
    return min(speed_mps, max(braked_mps, creeping_mps))
