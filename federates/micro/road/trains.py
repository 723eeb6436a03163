"""Trains in a road network: rail signals keep one in a block, and level crossings close for them."""

from federates.kernels import inlined, inner
from federates.micro.road.state import RouteLaneIndex, Track, Vehicle, World
from federates.micro.road.tracks import back_of

WARNING_S = 20.0
"""How long before a train a level crossing closes."""
_REOPENING_S = 6.0


@inner
def claim_block(world: World, train: Vehicle, first: RouteLaneIndex, departing: bool) -> bool:
    """Reserves the block from route lane `first` to the next rail signal, if it is free, for two steps.

    A train departs on sight where no signal lies ahead.
    """
    row, free = first, True
    while True:
        route_lane = world.route_lanes[row]
        free = free and _is_free(world, train, world.tracks[route_lane.lane])
        if route_lane.connection < 0 or world.tracks[route_lane.connection].block:
            break
        free = free and _is_free(world, train, world.tracks[route_lane.connection])
        row += route_lane.onward
    if departing:
        return free or route_lane.connection < 0
    while free and first <= row:
        lane = world.tracks[world.route_lanes[first].lane]
        lane.holder, lane.held = train.index, world.scalars[0].step
        first += world.route_lanes[first].onward if first < row else 1
    return free


@inlined
def _is_free(world: World, train: Vehicle, track: Track) -> bool:
    other = back_of(world.vehicles, track, track.rear)[0]
    reserved = track.held >= world.scalars[0].step - 1 and track.holder != train.index
    return not reserved and (other < 0 or other == train.index)


@inner
def close_crossing(world: World, connection: Track, for_s: float) -> None:
    """Bars the roads that cross a railway's connection."""
    for row in range(connection.first_conflict, connection.first_conflict + connection.conflicts):
        road = world.tracks[world.conflicts[row].foe]
        if not road.gates:
            road.barred_s = max(road.barred_s, world.scalars[0].now_s + for_s + _REOPENING_S)
