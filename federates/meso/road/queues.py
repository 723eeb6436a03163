"""Queues as linked lists of vehicles, and their storage.

The space that a delayed vehicle vacates travels upstream as a gap, one reaction time for each spacing, and is
free only when it gets there. That is the backward wave of a triangular fundamental diagram.
"""

import math

from federates.kernels import inlined
from federates.meso.road.event_calendar import schedule
from federates.meso.road.motion import following
from federates.meso.road.state import NONE, Driver, Hold, Kind, Queue, QueueIndex, VehicleIndex, World

TURN_S = 1e-3
"""Vehicles that wait for the same moment try within this time of it, the longest waiting first."""
_UNDELAYED_S = 0.5
_LOOK_AGAIN_S = 0.25, 4.0


@inlined
def push(world: World, index: QueueIndex, number: VehicleIndex, overtakes: bool, now_s: float) -> None:
    """Puts a vehicle at the back or, if it `overtakes`, ahead of those that are ready later."""
    queue, vehicle = world.queues[index], world.vehicles[number]
    ahead, behind = queue.tail, NONE
    while overtakes and ahead != NONE and world.vehicles[ahead].ready_s > vehicle.ready_s:
        ahead, behind = world.vehicles[ahead].ahead, ahead
    vehicle.queue, vehicle.ahead, vehicle.behind = index, ahead, behind
    queue.count += 1
    queue.occupied_m += world.drivers[vehicle.type].spacing_m
    if behind == NONE:
        queue.tail = number
    else:
        world.vehicles[behind].ahead = number
    if ahead == NONE:
        queue.head, queue.hold, queue.head_since_s = number, Hold.FREE, now_s
        schedule(world, index, max(vehicle.ready_s, now_s))
    else:
        world.vehicles[ahead].behind = number


@inlined
def pop(world: World, index: QueueIndex, now_s: float) -> None:
    """Removes the first vehicle of a queue, and schedules the event of the next."""
    queue = world.queues[index]
    vehicle = world.vehicles[queue.head]
    driver = world.drivers[vehicle.type]
    # A wave matters only in a queue: behind an undelayed vehicle the lane's capacity already limits entry.
    if queue.kind == Kind.LANE and now_s > vehicle.ready_s + _UNDELAYED_S:
        wave_s = driver.reaction_s * queue.length_m * queue.count / queue.occupied_m
        _send_gap(world, queue, driver.spacing_m, now_s, now_s + wave_s)
    queue.count -= 1
    queue.occupied_m -= driver.spacing_m
    queue.head, queue.hold, queue.head_since_s = vehicle.behind, Hold.FREE, now_s
    due_s = math.inf
    if queue.head == NONE:
        queue.tail = NONE
    else:
        follower = world.vehicles[queue.head]
        follower.ahead = NONE
        follow_s, _ = following(world.queues[queue.gate], world.drivers[follower.type], follower.speed_mps)
        due_s = max(follower.ready_s, follow_s + TURN_S, now_s)
    schedule(world, index, due_s)


@inlined
def withdraw(world: World, number: VehicleIndex) -> None:
    """Takes out a vehicle that is not the first of its queue."""
    vehicle = world.vehicles[number]
    queue = world.queues[vehicle.queue]
    queue.count -= 1
    queue.occupied_m -= world.drivers[vehicle.type].spacing_m
    world.vehicles[vehicle.ahead].behind = vehicle.behind
    if vehicle.behind == NONE:
        queue.tail = vehicle.ahead
    else:
        world.vehicles[vehicle.behind].ahead = vehicle.ahead


@inlined
def _send_gap(world: World, lane: Queue, length_m: float, now_s: float, due_s: float) -> None:
    _collect_gaps(world, lane, now_s)
    fresh = lane.gaps < lane.ring
    lane.gaps += fresh
    gap = world.gaps[lane.first_gap + (lane.oldest_gap + lane.gaps - 1) % lane.ring]
    gap.due_s, gap.length_m = due_s, length_m + (0.0 if fresh else gap.length_m)
    lane.gaps_m += length_m


@inlined
def _collect_gaps(world: World, lane: Queue, now_s: float) -> None:
    while lane.gaps and world.gaps[lane.first_gap + lane.oldest_gap].due_s <= now_s:
        lane.gaps_m -= world.gaps[lane.first_gap + lane.oldest_gap].length_m
        lane.gaps -= 1
        lane.oldest_gap = lane.oldest_gap + 1 if lane.gaps and lane.oldest_gap + 1 < lane.ring else 0


@inlined
def room_s(world: World, lane: Queue, driver: Driver, beyond_m: float, now_s: float) -> float:
    """`now_s` if a vehicle's front fits on a lane with `beyond_m` more storage, or else when to check again.

    No gap arrives sooner than the backward wave, so a check by that time misses none.
    """
    storage_m = lane.length_m + beyond_m
    if lane.occupied_m + lane.gaps_m >= storage_m:
        _collect_gaps(world, lane, now_s)
    if lane.occupied_m + lane.gaps_m < storage_m:
        return now_s
    if lane.gaps:
        return world.gaps[lane.first_gap + lane.oldest_gap].due_s
    wave_s = driver.reaction_s * lane.length_m / driver.spacing_m
    return now_s + min(max(wave_s / 2, _LOOK_AGAIN_S[0]), _LOOK_AGAIN_S[1])
