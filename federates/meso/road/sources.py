"""How vehicles get onto a link other than over a junction: from an origin, a border or a stop."""

import math

from federates.base.calendar_records import as_int64
from federates.kernels import inlined
from federates.meso.road.junctions import next_into_s
from federates.meso.road.lanes import choose
from federates.meso.road.motion import cruise_mps, drive, headway_s
from federates.meso.road.moves import count_in, drive_on, log_event
from federates.meso.road.queues import pop, push, room_s
from federates.meso.road.spillback import block_s
from federates.meso.road.state import NONE, Event, Hold, Journey, Kind, QueueIndex, Vehicle, World
from scenarios.road.demand import DepartLane

_LOOK_AGAIN_S = 0.5


@inlined
def load(world: World, journey: Journey, now_s: float) -> None:
    """Creates the vehicle of a journey, and queues it for its first link."""
    scalars = world.scalars[0]
    number = scalars.free_vehicle
    vehicle = world.vehicles[number]
    scalars.free_vehicle = vehicle.behind
    vehicle.ready_s, vehicle.speed_mps = journey.ready_s, journey.speed_mps
    vehicle.position_m, vehicle.arrival_m = journey.position_m, journey.arrival_m
    vehicle.leg, vehicle.last_leg = journey.leg, journey.last_leg
    vehicle.stop, vehicle.end_stop = journey.stop, journey.end_stop
    vehicle.type, vehicle.trip, vehicle.name = journey.type, journey.trip, journey.name
    vehicle.speed_factor, vehicle.depart_lane = journey.speed_factor, journey.depart_lane
    vehicle.source, vehicle.connection, vehicle.distance_m = journey.source, NONE, 0.0
    vehicle.loaded_s = max(now_s, journey.ready_s)
    scalars.spent_s -= journey.ready_s
    road = world.roads[world.routes[vehicle.leg]]
    if journey.source == Kind.ORIGIN:
        scalars.loaded += 1
        scalars.waiting += 1
    else:
        scalars.running += 1
        count_in(world, vehicle, min(journey.ready_s, now_s))
    source = road.origin if journey.source == Kind.ORIGIN else road.entrance
    push(world, as_int64(source), number, False, now_s)


@inlined
def join(world: World, index: QueueIndex, now_s: float) -> float:
    """Puts the first vehicle of an origin, an entrance or a bay on a lane, or returns when to try again."""
    queue = world.queues[index]
    number = as_int64(queue.head)
    vehicle = world.vehicles[number]
    lane, connection = choose(world, vehicle, as_int64(vehicle.leg), now_s)
    free_s = room_s(world, world.queues[lane], world.drivers[vehicle.type], 0.0, now_s)
    # A vehicle at a stop is already on the link, and the queue behind it lets it in.
    if queue.kind == Kind.BAY:
        free_s = now_s
    if free_s <= now_s and queue.kind == Kind.ORIGIN:
        free_s = _depart(world, vehicle, lane, now_s)
    if free_s > now_s:
        queue.hold = Hold.ROOM
        return free_s
    # One that did not have to wait at the border drives on from when it got there, which may be a step ago.
    if queue.kind != Kind.ENTRANCE or vehicle.loaded_s < now_s:
        vehicle.ready_s = now_s
    pop(world, index, now_s)
    vehicle.connection = connection
    drive_on(world, number, lane, now_s)
    return -math.inf


@inlined
def _depart(world: World, vehicle: Vehicle, best_lane: QueueIndex, now_s: float) -> float:
    """Starts a trip if its lane is clear and nobody must brake hard, or gives when to try again."""
    driver = world.drivers[vehicle.type]
    index = _depart_lane(world, vehicle, best_lane)
    lane = world.queues[index]
    top_mps = cruise_mps(driver, vehicle.speed_factor, lane.speed_mps)
    speed_mps = top_mps if vehicle.speed_mps < 0 else min(vehicle.speed_mps, top_mps)
    free_s = lane.insert_s + driver.reaction_s * speed_mps / top_mps
    if driver.obeys_blocks:
        free_s = max(free_s, block_s(world, vehicle, as_int64(vehicle.leg), now_s))
    if free_s > now_s:
        return free_s
    braking_s = (top_mps**2 - speed_mps**2) / (2 * driver.decel_mps2 * top_mps)
    until_s = now_s + headway_s(driver, top_mps) + braking_s - max(vehicle.position_m, 0.0) / top_mps
    coming_s = next_into_s(world, index, NONE, now_s, until_s)
    if coming_s <= until_s:
        return max(coming_s, now_s + _LOOK_AGAIN_S)

    lane.insert_s = now_s + drive(driver, driver.spacing_m, speed_mps, top_mps, top_mps)[0]
    vehicle.speed_mps = speed_mps
    if vehicle.position_m < 0:
        vehicle.position_m = min(driver.length_m, lane.length_m)
    scalars = world.scalars[0]
    scalars.waiting -= 1
    scalars.running += 1
    count_in(world, vehicle, now_s)
    log_event(world, vehicle, Event.DEPARTED, now_s)
    return now_s


@inlined
def _depart_lane(world: World, vehicle: Vehicle, best_lane: QueueIndex) -> QueueIndex:
    road = world.roads[world.routes[vehicle.leg]]
    if vehicle.depart_lane >= 0:
        return road.first_lane + min(vehicle.depart_lane, road.lanes - 1)
    chosen = best_lane
    if vehicle.depart_lane != DepartLane.BEST:
        for index in range(road.first_lane, road.first_lane + road.lanes):
            if world.queues[index].allow & world.drivers[vehicle.type].vclass:
                if vehicle.depart_lane == DepartLane.FIRST:
                    return index
                if world.queues[index].insert_s < world.queues[chosen].insert_s:
                    chosen = index
    return chosen
