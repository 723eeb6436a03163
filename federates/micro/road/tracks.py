"""The order of vehicles on a track, and who is ahead of and behind a place."""

from typing import Any

from federates.micro.road.following import secure_gap_m
from federates.micro.road.state import FAR, World, inlined, inner
from federation.scenario.tables import Table

DIVERGING_M = 6.0
"""Two paths out of one lane are less than a car's width apart for about this long."""
_SEARCH_BACK_S = 5.0
"""A follower that is further off than this, at the speed limit, has time to react."""


@inlined
def put(world: World, vehicle: Any, index: int, ahead: int) -> None:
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
        world.active[world.tally[0].active] = index
        world.tally[0].active += 1


@inlined
def lift(vehicles: Table, track: Any, vehicle: Any) -> None:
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
def tail_m(vehicles: Table, track: Any) -> float:
    """Where the back of the track's leaver is, or FAR once it is out of everyone's way."""
    if track.leaver >= 0:
        leaver = vehicles[track.leaver]
        beyond_m = leaver.odometer_m - track.leaver_odometer_m - leaver.length_m
        if leaver.spell == track.leaver_spell and beyond_m < (0.0 if track.inside else DIVERGING_M):
            return track.length_m + beyond_m
        track.leaver = -1
    return FAR


@inlined
def back_of(vehicles: Table, track: Any, ahead: int) -> tuple[int, float]:
    """The vehicle `ahead` on a track, or else its leaver, and where its back is."""
    if ahead >= 0:
        return ahead, vehicles[ahead].pos_m - vehicles[ahead].length_m
    back_m = tail_m(vehicles, track)
    return track.leaver, back_m


@inlined
def last_ahead_of(vehicles: Table, track: Any, pos_m: float) -> int:
    """The rearmost vehicle of a track whose front is at or beyond a position."""
    ahead = track.rear
    while ahead >= 0 and vehicles[ahead].pos_m < pos_m:
        ahead = vehicles[ahead].ahead
    return ahead


@inner
def leader_on(world: World, way: int, ahead: int, pos_m: float, within_m: float) -> tuple[int, float]:
    """The next vehicle along a way from a position behind `ahead`, and the gap to its back."""
    vehicles, track = world.vehicles, world.tracks[world.ways[way].lane]
    leader, back_m = back_of(vehicles, track, ahead)
    start_m = -pos_m
    while leader < 0:
        start_m += track.length_m
        following = world.ways[way].lane if track.inside else world.ways[way].connection
        if following < 0 or start_m > within_m:
            return -1, FAR
        if not track.inside:
            way += world.ways[way].onward
        track = world.tracks[following]
        leader, back_m = back_of(vehicles, track, track.rear)
    return leader, start_m + back_m


@inner
def follower_on(world: World, vehicle: Any, lane: int, ahead: int) -> tuple[int, float]:
    """Who would follow a vehicle placed on a lane behind `ahead`, and the gap to its back.

    Of several on their way into the lane, it is the one with the least distance to spare.
    """
    vehicles, tracks, branches = world.vehicles, world.tracks, world.branches
    back_m = vehicle.pos_m - vehicle.length_m
    behind = vehicles[ahead].behind if ahead >= 0 else tracks[lane].head
    if behind >= 0:
        return behind, back_m - vehicles[behind].pos_m

    follower, gap_m, least_m = -1, FAR, FAR
    branches[0].lane, branches[0].distance_m = lane, back_m
    searched, found = 0, 1
    while searched < found:
        feeder, start_m = tracks[branches[searched].lane].feeder, branches[searched].distance_m
        searched += 1
        while feeder >= 0:
            connection = tracks[feeder]
            source = tracks[connection.source]
            comer, from_m = connection.head, start_m + connection.length_m
            if comer < 0 and from_m < source.speed_mps * _SEARCH_BACK_S:
                comer, from_m = source.head, from_m + source.length_m
                if comer < 0 and found < len(branches):
                    branches[found].lane, branches[found].distance_m = connection.source, from_m
                    found += 1
                elif comer >= 0 and world.ways[vehicles[comer].way].connection != feeder:
                    comer = -1
            if comer >= 0 and comer != vehicle.index:
                between_m = from_m - vehicles[comer].pos_m
                spare_m = between_m - secure_gap_m(vehicles[comer], vehicle, world.tally[0].step_s)
                if spare_m < least_m:
                    follower, gap_m, least_m = comer, between_m, spare_m
            feeder = connection.feeder
    return follower, gap_m
