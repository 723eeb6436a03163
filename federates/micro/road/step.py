"""The kernels that Python calls."""

from federates.kernels import outer
from federates.micro.positions import Position
from federates.micro.road.driving import choose_speeds
from federates.micro.road.entering import admit, cross_border, enter_pending
from federates.micro.road.gaps import give_way
from federates.micro.road.lane_changing import change_lanes
from federates.micro.road.moving import add_pending, move_all
from federates.micro.road.state import FAR, State, World
from federates.micro.road.stuck import remove_stuck
from scenarios.road.demand import Trip, VehicleParameters
from scenarios.road.network import LinkIndex
from scenarios.tables import Array


@outer
def load(
    world: World,
    trips: Array[Trip],
    names: Array[int],
    types: Array[VehicleParameters],
    route_links: Array[LinkIndex],
    at_border: bool,
) -> int:
    """Admits trips, to depart or to come in at a border, until a table is full. Gives their number."""
    scalars = world.scalars[0]
    for row in range(len(trips)):
        trip = trips[row]
        route = route_links[trip.first_link : trip.first_link + trip.links]
        index = admit(world, names[row], trip, types[trip.type], route)
        if index < 0:
            return row
        if at_border:
            cross_border(world, world.vehicles[index])
        else:
            add_pending(world, world.vehicles[index], State.WAITING)
            scalars.loaded += 1
            scalars.waiting += 1
    return len(trips)


@outer
def step(world: World, begin_s: float, end_s: float) -> int:
    """Gives the number of events, which the next step overwrites."""
    scalars = world.scalars[0]
    scalars.now_s, scalars.step_s, scalars.events = begin_s, end_s - begin_s, 0
    scalars.step += 1
    enter_pending(world)
    choose_speeds(world)
    give_way(world)
    move_all(world)
    change_lanes(world)
    scalars.now_s = end_s
    if scalars.stuck_s < FAR:
        remove_stuck(world)
    return scalars.events


@outer
def locate(world: World, positions: Array[Position]) -> int:
    """Fills in a row for each vehicle on the road. One in a junction is at the end of its lane."""
    scalars, count = world.scalars[0], 0
    for vehicle in world.vehicles:
        if vehicle.track >= 0 and vehicle.state != State.SHADOW:
            track, row = world.tracks[vehicle.track], positions[count]
            lane = world.tracks[track.source if track.inside else track.index]
            row.time_s, row.name, row.link, row.lane = scalars.now_s, vehicle.name, lane.link, lane.place
            row.position_m = lane.length_m if track.inside else max(vehicle.pos_m, 0.0)
            row.speed_mps = vehicle.speed_mps
            count += 1
    return count


@outer
def entry_space(
    world: World, entries: Array[LinkIndex], car_m: float, free: Array[float], waiting: Array[float]
) -> None:
    """For each entry: how many cars fit behind those on it if all close up, and how many queue before it."""
    for row in range(len(entries)):
        link = world.links[entries[row]]
        free[row] = waiting[row] = 0
        for lane in world.tracks[link.first_lane : link.first_lane + link.lanes]:
            free_m, index = lane.length_m, lane.rear
            free_m -= lane.load_m
            while index >= 0 and world.vehicles[index].pos_m < 0:
                free_m += world.vehicles[index].length_m + world.vehicles[index].min_gap_m
                waiting[row] += 1
                index = world.vehicles[index].ahead
            if lane.allow & link.classes:
                free[row] += max(free_m / car_m, 0.0 if lane.head >= 0 else 1.0)
