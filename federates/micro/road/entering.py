"""Getting on the road: at departure, at a border, from a parking stop, and after being stuck."""

import numpy as np

from federates.kernels import inlined, inner
from federates.micro.road.following import (
    follow_mps,
    secure_gap_m,
)
from federates.micro.road.moving import log_event
from federates.micro.road.placing import choose_lane, clear_mps, place, try_at, try_lane
from federates.micro.road.routes import list_route_lanes, rate_route_lanes
from federates.micro.road.state import FAR, TRAINS, Event, State, Vehicle, VehicleIndex, World
from federates.micro.road.stuck import jump
from federates.micro.road.tracks import back_of
from federates.micro.road.trains import claim_block
from scenarios.road.demand import Trip, VehicleParameters
from scenarios.road.network import LinkIndex
from scenarios.tables import Array


@inner
def admit(
    world: World, name: int, trip: Trip, kind: VehicleParameters, route: Array[LinkIndex]
) -> VehicleIndex:
    """Creates the vehicle of a trip and returns its row, or -1 if a table is full."""
    scalars = world.scalars[0]
    if scalars.unused == 0:
        return -1
    vehicle = world.vehicles[world.unused[scalars.unused - 1]]
    if not list_route_lanes(world, vehicle, route):
        return -1
    scalars.unused -= 1
    vehicle.length_m, vehicle.min_gap_m, vehicle.vclass = kind.length_m, kind.min_gap_m, kind.vclass
    vehicle.accel_mps2, vehicle.decel_mps2 = kind.accel_mps2, kind.decel_mps2
    vehicle.emergency_decel_mps2, vehicle.max_speed_mps = kind.emergency_decel_mps2, kind.max_speed_mps
    vehicle.tau_s, vehicle.sigma, vehicle.speed_factor = max(kind.tau_s, 1e-3), kind.sigma, trip.speed_factor
    vehicle.depart_lane, vehicle.depart_pos_m = trip.depart_lane, trip.depart_pos_m
    vehicle.depart_speed_mps, vehicle.arrival_m = trip.depart_speed_mps, trip.arrival_pos_m
    vehicle.stop, vehicle.end_stop = trip.first_stop, trip.first_stop + trip.stops
    vehicle.name, vehicle.ready_s, vehicle.track, vehicle.odometer_m = name, trip.depart_s, -1, 0.0
    # Multiplying and folding gives neighbouring names unrelated streams.
    mixed = (scalars.seed + np.uint64(name)) * np.uint64(0x9E3779B97F4A7C15)
    vehicle.random = mixed ^ (mixed >> np.uint64(29))
    rate_route_lanes(world, vehicle)
    return vehicle.index


@inner
def cross_border(world: World, vehicle: Vehicle) -> None:
    """Puts a vehicle from another region on its entry link, as far along as it has driven since `ready_s`.

    If that is not safe it goes further back, even to a negative position. So the queue for an entry is an
    ordinary queue, and discharges at the road's capacity.
    """
    scalars, vehicles = world.scalars[0], world.vehicles
    first, lanes = vehicle.route_lane, world.tracks[world.route_lanes[vehicle.route_lane].lane].lanes
    due_m = vehicle.depart_speed_mps * max(scalars.now_s - vehicle.ready_s, 0.0)
    best, best_m, best_mps = -FAR, 0.0, 0.0
    for row in range(first, first + lanes):
        route_lane = world.route_lanes[row]
        lane = world.tracks[route_lane.lane]
        pos_m = min(due_m, lane.length_m / 2, route_lane.halt_m)
        vehicle.speed_mps = min(vehicle.depart_speed_mps, clear_mps(world, vehicle, row, pos_m))
        leader, back_m = back_of(vehicles, lane, lane.rear)
        if leader >= 0:
            behind_mps = follow_mps(vehicle, vehicles[leader], back_m - pos_m, scalars.step_s)
            vehicle.speed_mps = min(vehicle.speed_mps, max(behind_mps, vehicles[leader].speed_mps))
            pos_m = min(pos_m, back_m - secure_gap_m(vehicle, vehicles[leader], scalars.step_s))
        merit = min(pos_m, 0.0) + vehicle.length_m * (lane.place == vehicle.depart_lane)
        merit -= 1e9 * (route_lane.reach_m < 0) + 1e-3 * abs(route_lane.changes)
        if merit > best:
            best, best_m, best_mps, vehicle.route_lane = merit, pos_m, vehicle.speed_mps, row
    vehicle.pos_m, vehicle.speed_mps = best_m, best_mps
    lane = world.tracks[world.route_lanes[vehicle.route_lane].lane]
    place(world, vehicle, lane.rear)
    lane.metres += max(best_m, 0.0)
    lane.seconds += max(scalars.now_s - vehicle.ready_s, 0.0)
    world.links[lane.link].entered += 1
    scalars.running += 1


@inner
def enter_pending(world: World) -> None:
    """Inserts the pending vehicles that are due and fit. On each lane, departures keep their order."""
    scalars, kept = world.scalars[0], 0
    for row in range(scalars.pending):
        vehicle = world.vehicles[world.pending[row]]
        if vehicle.state == State.JUMPING:
            done = jump(world, vehicle)
        elif vehicle.ready_s > scalars.now_s + 1e-6:
            done = False
        elif vehicle.state == State.PARKED:
            done = try_at(world, vehicle, vehicle.pos_m, 0.0)
        else:
            done = _depart(world, vehicle)
        if not done:
            world.pending[kept] = vehicle.index
            kept += 1
    scalars.pending = kept


@inlined
def _depart(world: World, vehicle: Vehicle) -> bool:
    scalars, first = world.scalars[0], vehicle.first_route_lane
    outermost = world.tracks[world.route_lanes[first].lane]
    link = world.links[outermost.link]
    if link.refused == scalars.step and link.refusals >= link.lanes:
        return False
    vehicle.route_lane = first + choose_lane(world, vehicle, first, vehicle.depart_lane)
    lane = world.tracks[world.route_lanes[vehicle.route_lane].lane]
    if lane.refused == scalars.step:
        return False
    barred = vehicle.vclass & TRAINS != 0 and not claim_block(world, vehicle, vehicle.route_lane, True)
    if barred or not try_lane(world, vehicle, vehicle.depart_pos_m, vehicle.depart_speed_mps):
        link.refusals = link.refusals + 1 if link.refused == scalars.step else 1
        lane.refused = link.refused = scalars.step
        return False
    log_event(world, vehicle, Event.DEPARTED, scalars.now_s)
    link.entered += 1
    scalars.waiting -= 1
    scalars.running += 1
    return True
