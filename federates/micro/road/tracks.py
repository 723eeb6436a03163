"""The order of vehicles on a track, and who is ahead of and behind a place."""

from federates.kernels import inlined, inner
from federates.micro.road.following import secure_gap_m
from federates.micro.road.state import FAR, RouteLaneIndex, Track, TrackIndex, Vehicle, VehicleIndex, World
from scenarios.tables import Array

DIVERGING_M = 6.0
"""Two paths out of one lane are less than a car's width apart for about this long."""
_SEARCH_BACK_S = 5.0
"""A follower that is further off than this, at the speed limit, has time to react."""


@inlined
def put(world: World, vehicle: Vehicle, index: TrackIndex, ahead: VehicleIndex) -> None:
    """Puts a vehicle on a track, behind `ahead` or else at its head."""
    track, vehicles = world.tracks[index], world.vehicles
    vehicle.track, vehicle.ahead = index, ahead
    if ahead >= 0:
        vehicle.behind = vehicles[ahead].behind
        vehicles[ahead].behind = vehicle.index
    else:
        vehicle.behind = track.head
        track.head = vehicle.index
    if vehicle.behind >= 0:
        vehicles[vehicle.behind].ahead = vehicle.index
    else:
        track.rear = vehicle.index
    track.load_m += vehicle.length_m + vehicle.min_gap_m
    if not track.active:
        track.active = True
        world.active[world.scalars[0].active] = index
        world.scalars[0].active += 1


@inlined
def unlink(vehicles: Array[Vehicle], track: Track, vehicle: Vehicle) -> None:
    """Takes a vehicle out of its track's list."""
    if vehicle.ahead >= 0:
        vehicles[vehicle.ahead].behind = vehicle.behind
    else:
        track.head = vehicle.behind
    if vehicle.behind >= 0:
        vehicles[vehicle.behind].ahead = vehicle.ahead
    else:
        track.rear = vehicle.ahead
    track.load_m = track.load_m - vehicle.length_m - vehicle.min_gap_m if track.head >= 0 else 0.0


@inlined
def neighbour(track: Track, side: int) -> TrackIndex:
    """A side is 1 towards the middle of the road, and -1 away from it."""
    return track.inward if side > 0 else track.outward


@inlined
def tail_m(vehicles: Array[Vehicle], track: Track) -> float:
    """The position of the rear of the last vehicle to leave a track, or FAR once that has cleared it."""
    if track.leaver >= 0:
        leaver = vehicles[track.leaver]
        beyond_m = leaver.odometer_m - track.leaver_odometer_m - leaver.length_m
        if leaver.spell == track.leaver_spell and beyond_m < (0.0 if track.inside else DIVERGING_M):
            return track.length_m + beyond_m
        track.leaver = -1
    return FAR


@inlined
def back_of(vehicles: Array[Vehicle], track: Track, ahead: VehicleIndex) -> tuple[VehicleIndex, float]:
    """The vehicle `ahead` on a track, or else its leaver, and where its back is."""
    if ahead >= 0:
        return ahead, vehicles[ahead].pos_m - vehicles[ahead].length_m
    back_m = tail_m(vehicles, track)
    return track.leaver, back_m


@inlined
def last_ahead_of(vehicles: Array[Vehicle], track: Track, pos_m: float) -> VehicleIndex:
    """The rearmost vehicle of a track whose front is at or beyond a position."""
    ahead = track.rear
    while ahead >= 0 and vehicles[ahead].pos_m < pos_m:
        ahead = vehicles[ahead].ahead
    return ahead


@inner
def leader_on(
    world: World, track: Track, route_lane: RouteLaneIndex, ahead: VehicleIndex, pos_m: float, within_m: float
) -> tuple[VehicleIndex, float]:
    """The leader of a position behind `ahead`, searched along the route, and the gap to its rear."""
    vehicles = world.vehicles
    leader, back_m = back_of(vehicles, track, ahead)
    start_m = -pos_m
    while leader < 0:
        start_m += track.length_m
        following = (
            world.route_lanes[route_lane].lane if track.inside else world.route_lanes[route_lane].connection
        )
        if following < 0 or start_m > within_m:
            return -1, FAR
        if not track.inside:
            route_lane += world.route_lanes[route_lane].onward
        track = world.tracks[following]
        leader, back_m = back_of(vehicles, track, track.rear)
    return leader, start_m + back_m


@inner
def follower_on(
    world: World, vehicle: Vehicle, track: Track, ahead: VehicleIndex
) -> tuple[VehicleIndex, float]:
    """Who would follow a vehicle placed on a track behind `ahead`, and the gap to its back.

    Of several on their way to the track, it is the one with the least distance to spare.
    """
    vehicles, branches = world.vehicles, world.branches
    back_m = vehicle.pos_m - vehicle.length_m
    behind = vehicles[ahead].behind if ahead >= 0 else track.head
    if behind >= 0:
        return behind, back_m - vehicles[behind].pos_m

    follower, gap_m, least_m = -1, FAR, FAR
    branches[0].track, branches[0].distance_m = track.index, back_m
    searched, found = 0, 1
    while searched < found:
        empty, start_m = world.tracks[branches[searched].track], branches[searched].distance_m
        searched += 1
        index = empty.source if empty.inside else empty.feeder
        while index >= 0 and start_m < max(empty.speed_mps, track.speed_mps) * _SEARCH_BACK_S:
            before = world.tracks[index]
            comer = before.head
            if comer < 0 and found < len(branches):
                branches[found].track, branches[found].distance_m = index, start_m + before.length_m
                found += 1
            elif comer >= 0 and (
                before.inside or world.route_lanes[vehicles[comer].route_lane].connection == empty.index
            ):
                between_m = start_m + before.length_m - vehicles[comer].pos_m
                spare_m = between_m - secure_gap_m(vehicles[comer], vehicle, world.scalars[0].step_s)
                if spare_m < least_m and comer != vehicle.index:
                    follower, gap_m, least_m = comer, between_m, spare_m
            index = before.feeder if before.inside else -1
    return follower, gap_m
