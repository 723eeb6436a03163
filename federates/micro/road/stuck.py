"""Takes a vehicle that has stood for too long off the road, and along its route until there is space."""

from typing import Any

from federates.kernels import inlined, inner
from federates.micro.road.moving import finish, hand_over, set_aside, take_off
from federates.micro.road.placing import choose_lane, mean_mps, try_lane
from federates.micro.road.routes import rate_ways
from federates.micro.road.state import State, World
from scenarios.road.demand import DepartLane, DepartPosition, DepartSpeed

_SLOWEST_JUMP_MPS = 1.0


@inner
def lift_stuck(world: World) -> None:
    """Lifts a track's first vehicle if it has stood too long, unless a stop or an incident holds it."""
    tally = world.tally[0]
    for row in range(tally.active):
        track = world.tracks[world.active[row]]
        index = track.head
        while index >= 0 and world.vehicles[index].state == State.DWELLING:
            index = world.vehicles[index].behind
        if index < 0 or track.closed or world.vehicles[index].stood_s <= tally.stuck_s:
            continue
        vehicle = world.vehicles[index]
        take_off(world, vehicle)
        set_aside(world, vehicle, State.JUMPING)
        tally.stuck += 1
        if track.inside:
            _reach_link(world, vehicle)
        else:
            vehicle.ready_s = tally.now_s


@inlined
def jump(world: World, vehicle: Any) -> bool:
    """A stuck vehicle passes link after link at the speed of their traffic, until one has space for it."""
    tally = world.tally[0]
    lane = world.tracks[world.ways[vehicle.way].lane]
    first = vehicle.way - lane.place
    if (
        vehicle.ready_s <= tally.now_s
        and not lane.exit
        and not world.tracks[lane.index - lane.place + lane.lanes - 1].closed
    ):
        if world.ways[first].last:
            finish(world, vehicle, tally.now_s)
            return True
        world.links[lane.link].left += 1
        vehicle.way = first = first + lane.lanes
        _reach_link(world, vehicle)
        lane = world.tracks[world.ways[first].lane]
    vehicle.way = first + choose_lane(world, vehicle, first, DepartLane.BEST.value)
    if lane.exit:
        hand_over(world, vehicle, tally.now_s)
        finish(world, vehicle, tally.now_s)
        return True
    return try_lane(world, vehicle, float(DepartPosition.FREE.value), float(DepartSpeed.MAX.value))


@inner
def _reach_link(world: World, vehicle: Any) -> None:
    way = world.ways[vehicle.way]
    lane = world.tracks[way.lane]
    world.links[lane.link].entered += 1
    passing_s = lane.length_m / max(mean_mps(world.vehicles, lane), _SLOWEST_JUMP_MPS)
    vehicle.ready_s = world.tally[0].now_s + passing_s
    while vehicle.stop < vehicle.end_stop and world.stops[vehicle.stop].leg < way.leg:
        vehicle.stop += 1
        rate_ways(world, vehicle)
