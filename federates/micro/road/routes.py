"""Which lanes lead along a vehicle's route, worked out backwards from its end or its next stop."""

from federates.kernels import inlined, inner
from federates.micro.road.state import FAR, RouteLane, RouteLaneIndex, Vehicle, World
from scenarios.road.network import LinkIndex
from scenarios.tables import Array

_LINKS_BEYOND_EXIT = 4
"""So that a vehicle reaches the border in a lane that suits what follows."""
_FORESIGHT_M, _FORESIGHT_LINKS, _LEAST_FORESIGHT_M = 3000.0, 8, 200.0
"""A lane that leads this far, or over this many links, is as good as any."""


@inner
def list_route_lanes(world: World, vehicle: Vehicle, route: Array[LinkIndex]) -> bool:
    """Gives a vehicle a RouteLane for each lane of its route. False if the table is full."""
    scalars = world.scalars[0]
    row, last_leg = scalars.route_lanes, len(route) - 1
    for leg in range(len(route)):
        link = world.links[route[leg]]
        if leg > last_leg + _LINKS_BEYOND_EXIT:
            break
        if not link.owned:
            last_leg = min(last_leg, leg)
        if row + link.lanes > len(world.route_lanes):
            return False
        for lane in range(link.first_lane, link.first_lane + link.lanes):
            route_lane = world.route_lanes[row]
            route_lane.lane, route_lane.leg, route_lane.last = lane, leg, leg == last_leg
            row += 1
    vehicle.route_lane = vehicle.first_route_lane = scalars.route_lanes
    vehicle.route_lanes, scalars.route_lanes = row - scalars.route_lanes, row
    return True


@inner
def rate_route_lanes(world: World, vehicle: Vehicle) -> None:
    """Rates the route lanes from the vehicle's link on. Call it again whenever its next stop changes."""
    route_lanes, tracks = world.route_lanes, world.tracks
    stop_leg = world.stops[vehicle.stop].leg if vehicle.stop < vehicle.end_stop else -1
    end = after = vehicle.first_route_lane + vehicle.route_lanes
    while end > vehicle.route_lane:
        first = end - tracks[route_lanes[end - 1].lane].lanes
        for row in range(first, end):
            route_lane, lane = route_lanes[row], tracks[route_lanes[row].lane]
            route_lane.connection, route_lane.links, route_lane.halt_m, route_lane.circles = -1, 0, FAR, False
            route_lane.reach_m = lane.length_m if lane.allow & vehicle.vclass else -1.0
            if route_lane.leg == stop_leg and not lane.exit:
                stop = world.stops[vehicle.stop]
                route_lane.halt_m = min(stop.end_m, lane.length_m)
                route_lane.reach_m = min(route_lane.reach_m, route_lane.halt_m) + (
                    lane.place == stop.lane and route_lane.reach_m >= 0
                )
            elif end < after:
                _connect(world, vehicle, row, end)
        _count_changes(route_lanes, first, end)
        end = first


@inlined
def _connect(world: World, vehicle: Vehicle, row: RouteLaneIndex, next_first: RouteLaneIndex) -> None:
    """Chooses the connection to the next link that leads furthest."""
    route_lane, tracks = world.route_lanes[row], world.tracks
    lane, next_link = tracks[route_lane.lane], tracks[world.route_lanes[next_first].lane].link
    best = -FAR
    for index in range(lane.first_connection, lane.first_connection + lane.connections):
        connection = tracks[index]
        if connection.link == next_link and connection.allow & vehicle.vclass:
            onward = next_first + tracks[connection.target].place
            after = world.route_lanes[onward]
            if _merit(after) - abs(after.changes) > best:
                best = _merit(after) - abs(after.changes)
                route_lane.connection, route_lane.onward, route_lane.links = (
                    index,
                    onward - row,
                    min(after.links + 1, 99),
                )
                route_lane.reach_m = lane.length_m + after.reach_m
                route_lane.circles = _goes_round(world, after)
                if route_lane.circles:
                    route_lane.reach_m = _FORESIGHT_M
    if route_lane.last:
        route_lane.connection = -1
    elif route_lane.connection < 0:
        route_lane.halt_m = lane.length_m


@inlined
def _goes_round(world: World, route_lane: RouteLane) -> bool:
    """Whether a route lane stays in a roundabout. Until the last links there, an inner lane is as good."""
    if route_lane.connection < 0 or not world.links[world.tracks[route_lane.lane].link].roundabout:
        return False
    return world.links[world.tracks[route_lane.connection].link].roundabout


@inlined
def _merit(route_lane: RouteLane) -> float:
    if route_lane.links > _FORESIGHT_LINKS and route_lane.reach_m > _LEAST_FORESIGHT_M:
        return _FORESIGHT_M
    return (
        min(route_lane.reach_m, _FORESIGHT_M) if route_lane.links else route_lane.reach_m - _FORESIGHT_M * 1e3
    )


@inlined
def _worth(route_lanes: Array[RouteLane], row: RouteLaneIndex) -> float:
    """Of lanes that lead equally far, the one that leaves fewer changes for later is better."""
    route_lane = route_lanes[row]
    later = (
        abs(route_lanes[row + route_lane.onward].changes)
        if route_lane.connection >= 0 and _merit(route_lane) < _FORESIGHT_M
        else 0
    )
    return _merit(route_lane) - 1e-3 * later


@inlined
def _count_changes(route_lanes: Array[RouteLane], first: RouteLaneIndex, end: RouteLaneIndex) -> None:
    best = -FAR
    for row in range(first, end):
        best = max(best, _worth(route_lanes, row))
    for row in range(first, end):
        changes = end - first
        for other in range(first, end):
            if _worth(route_lanes, other) > best - 1e-6 and abs(other - row) < abs(changes):
                changes = other - row
        route_lanes[row].changes = changes
