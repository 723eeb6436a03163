"""Teleports a vehicle that has stood for too long along its route, to the first link with space."""

from federates.kernels import inlined, inner
from federates.micro.road.moving import add_pending, finish, hand_over, remove_from_road
from federates.micro.road.placing import choose_lane, mean_mps, try_lane
from federates.micro.road.routes import rate_route_lanes
from federates.micro.road.state import State, Vehicle, World
from scenarios.road.demand import DepartLane, DepartPosition, DepartSpeed

_SLOWEST_JUMP_MPS = 1.0


@inner
def remove_stuck(world: World) -> None:
    """Removes each track's first vehicle if it has stood too long, unless a stop or an incident holds it."""
    scalars = world.scalars[0]
    for row in range(scalars.active):
        track = world.tracks[world.active[row]]
        index = track.head
        while index >= 0 and world.vehicles[index].state == State.DWELLING:
            index = world.vehicles[index].behind
        if index < 0 or track.closed or world.vehicles[index].stood_s <= scalars.stuck_s:
            continue
        vehicle = world.vehicles[index]
        remove_from_road(world, vehicle)
        add_pending(world, vehicle, State.JUMPING)
        scalars.stuck += 1
        if track.inside:
            _reach_link(world, vehicle)
        else:
            vehicle.ready_s = scalars.now_s


@inlined
def jump(world: World, vehicle: Vehicle) -> bool:
    """A stuck vehicle passes link after link at the speed of their traffic, until one has space for it."""
    scalars = world.scalars[0]
    lane = world.tracks[world.route_lanes[vehicle.route_lane].lane]
    first = vehicle.route_lane - lane.place
    if (
        vehicle.ready_s <= scalars.now_s
        and not lane.exit
        and not world.tracks[lane.index - lane.place + lane.lanes - 1].closed
    ):
        if world.route_lanes[first].last:
            finish(world, vehicle, scalars.now_s)
            return True
        world.links[lane.link].left += 1
        vehicle.route_lane = first = first + lane.lanes
        _reach_link(world, vehicle)
        lane = world.tracks[world.route_lanes[first].lane]
    vehicle.route_lane = first + choose_lane(world, vehicle, first, DepartLane.BEST.value)
    if lane.exit:
        hand_over(world, vehicle, scalars.now_s)
        finish(world, vehicle, scalars.now_s)
        return True
    return try_lane(world, vehicle, float(DepartPosition.FREE.value), float(DepartSpeed.MAX.value))


@inner
def _reach_link(world: World, vehicle: Vehicle) -> None:
    route_lane = world.route_lanes[vehicle.route_lane]
    lane = world.tracks[route_lane.lane]
    world.links[lane.link].entered += 1
    passing_s = lane.length_m / max(mean_mps(world.vehicles, lane), _SLOWEST_JUMP_MPS)
    vehicle.ready_s = world.scalars[0].now_s + passing_s
    while vehicle.stop < vehicle.end_stop and world.stops[vehicle.stop].leg < route_lane.leg:
        vehicle.stop += 1
        rate_route_lanes(world, vehicle)
