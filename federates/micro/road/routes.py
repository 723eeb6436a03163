"""Which lanes lead along a vehicle's route, worked out backwards from its end or its next stop."""

from typing import Any

from federates.kernels import inlined, inner
from federates.micro.road.state import FAR, World
from scenarios.tables import Table

_LINKS_BEYOND_EXIT = 4
"""So that a vehicle reaches the border in a lane that suits what follows."""
_FORESIGHT_M, _FORESIGHT_LINKS, _LEAST_FORESIGHT_M = 3000.0, 8, 200.0
"""A lane that leads this far, or over this many links, is as good as any."""


@inner
def lay_ways(world: World, vehicle: Any, route: Table) -> bool:
    """Gives a vehicle a way for each lane of its route, or says that the table is full."""
    tally = world.tally[0]
    row, last_leg = tally.ways, len(route) - 1
    for leg in range(len(route)):
        link = world.links[route[leg]]
        if leg > last_leg + _LINKS_BEYOND_EXIT:
            break
        if not link.owned:
            last_leg = min(last_leg, leg)
        if row + link.lanes > len(world.ways):
            return False
        for lane in range(link.first_lane, link.first_lane + link.lanes):
            way = world.ways[row]
            way.lane, way.leg, way.last = lane, leg, leg == last_leg
            row += 1
    vehicle.way = vehicle.first_way = tally.ways
    vehicle.ways, tally.ways = row - tally.ways, row
    return True


@inner
def rate_ways(world: World, vehicle: Any) -> None:
    """Fills in the ways from the vehicle's link on. It is due again whenever its next stop changes."""
    ways, tracks = world.ways, world.tracks
    stop_leg = world.stops[vehicle.stop].leg if vehicle.stop < vehicle.end_stop else -1
    end = after = vehicle.first_way + vehicle.ways
    while end > vehicle.way:
        first = end - tracks[ways[end - 1].lane].lanes
        for row in range(first, end):
            way, lane = ways[row], tracks[ways[row].lane]
            way.connection, way.links, way.halt_m, way.circles = -1, 0, FAR, False
            way.reach_m = lane.length_m if lane.allow & vehicle.vclass else -1.0
            if way.leg == stop_leg and not lane.exit:
                stop = world.stops[vehicle.stop]
                way.halt_m = min(stop.end_m, lane.length_m)
                way.reach_m = min(way.reach_m, way.halt_m) + (lane.place == stop.lane and way.reach_m >= 0)
            elif end < after:
                _connect(world, vehicle, row, end)
        _count_changes(ways, first, end)
        end = first


@inlined
def _connect(world: World, vehicle: Any, row: int, next_first: int) -> None:
    """Chooses the connection to the next link that leads furthest."""
    way, tracks = world.ways[row], world.tracks
    lane, next_link = tracks[way.lane], tracks[world.ways[next_first].lane].link
    best = -FAR
    for index in range(lane.first_connection, lane.first_connection + lane.connections):
        connection = tracks[index]
        if connection.link == next_link and connection.allow & vehicle.vclass:
            onward = next_first + tracks[connection.target].place
            after = world.ways[onward]
            if _merit(after) - abs(after.changes) > best:
                best = _merit(after) - abs(after.changes)
                way.connection, way.onward, way.links = index, onward - row, min(after.links + 1, 99)
                way.reach_m = lane.length_m + after.reach_m
                way.circles = _goes_round(world, after)
                if way.circles:
                    way.reach_m = _FORESIGHT_M
    if way.last:
        way.connection = -1
    elif way.connection < 0:
        way.halt_m = lane.length_m


@inlined
def _goes_round(world: World, way: Any) -> bool:
    """Whether a way stays in a roundabout. Until its last links there, an inner lane is as good as any."""
    if way.connection < 0 or not world.links[world.tracks[way.lane].link].roundabout:
        return False
    return world.links[world.tracks[way.connection].link].roundabout


@inlined
def _merit(way: Any) -> float:
    if way.links > _FORESIGHT_LINKS and way.reach_m > _LEAST_FORESIGHT_M:
        return _FORESIGHT_M
    return min(way.reach_m, _FORESIGHT_M) if way.links else way.reach_m - _FORESIGHT_M * 1e3


@inlined
def _worth(ways: Table, row: int) -> float:
    """Of lanes that lead equally far, the one that leaves fewer changes for later is better."""
    way = ways[row]
    later = abs(ways[row + way.onward].changes) if way.connection >= 0 and _merit(way) < _FORESIGHT_M else 0
    return _merit(way) - 1e-3 * later


@inlined
def _count_changes(ways: Table, first: int, end: int) -> None:
    best = -FAR
    for row in range(first, end):
        best = max(best, _worth(ways, row))
    for row in range(first, end):
        changes = end - first
        for other in range(first, end):
            if _worth(ways, other) > best - 1e-6 and abs(other - row) < abs(changes):
                changes = other - row
        ways[row].changes = changes
