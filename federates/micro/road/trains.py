"""Trains in a road network: rail signals keep one in a block, and level crossings close for them."""

from typing import Any

from federates.kernels import inlined, inner
from federates.micro.road.state import World
from federates.micro.road.tracks import back_of

WARNING_S = 20.0
"""How long before a train a level crossing closes."""
_REOPENING_S = 6.0


@inner
def claim_block(world: World, train: Any, first: int, departing: bool) -> bool:
    """Reserves the lanes from a way up to the next rail signal, for this step and the next, if all are free.

    A train departs on sight where no signal lies ahead.
    """
    row, free = first, True
    while True:
        way = world.ways[row]
        free = free and _is_free(world, train, world.tracks[way.lane])
        if way.connection < 0 or world.tracks[way.connection].block:
            break
        free = free and _is_free(world, train, world.tracks[way.connection])
        row += way.onward
    if departing:
        return free or way.connection < 0
    while free and first <= row:
        lane = world.tracks[world.ways[first].lane]
        lane.holder, lane.held = train.index, world.tally[0].step
        first += world.ways[first].onward if first < row else 1
    return free


@inlined
def _is_free(world: World, train: Any, track: Any) -> bool:
    other = back_of(world.vehicles, track, track.rear)[0]
    reserved = track.held >= world.tally[0].step - 1 and track.holder != train.index
    return not reserved and (other < 0 or other == train.index)


@inner
def close_crossing(world: World, connection: Any, for_s: float) -> None:
    """Bars the roads that cross a railway's connection."""
    for row in range(connection.first_conflict, connection.first_conflict + connection.conflicts):
        road = world.tracks[world.conflicts[row].foe]
        if not road.gates:
            road.barred_s = max(road.barred_s, world.tally[0].now_s + for_s + _REOPENING_S)
