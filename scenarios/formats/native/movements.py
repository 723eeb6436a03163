"""Which lanes lead where at a junction, and along which paths."""

import math
from collections.abc import Iterator, Mapping
from itertools import pairwise
from typing import NamedTuple

from scenarios.formats.native.geometry import Road, angle_deg
from scenarios.road.network import Direction

_STRAIGHT_DEG = 46.0
_BACK_DEG = 160.0
_SIDEWAYS_MPS2 = 5.5  # what drivers accept in a turn; netconvert's value
_SLOWEST_TURN_MPS = 3.0


class Movement(NamedTuple):
    """From a lane to a lane. The path is seen from the junction's node."""

    source: Road
    from_lane: int
    target: Road
    to_lane: int
    direction: Direction
    path: tuple[complex, ...]
    length_m: float
    speed_mps: float


def movements(
    arriving: list[Road], leaving: list[Road], turns: Mapping[str, Mapping[str, list[int]]]
) -> Iterator[Movement]:
    """The lane-to-lane movements of one junction. `turns` has those that the user has listed."""
    exits = {road: _exits(road, leaving, turns.get(road.id)) for road in arriving}
    onward = {road: _through(angles) for road, angles in exits.items()}
    for road, angles in exits.items():
        through = onward[road]
        rivals = [other for other in arriving if other is not road and onward[other] is through]
        joined_from_outside = any(angle_deg(road.last_heading, other.last_heading) > 0 for other in rivals)
        for place, target in enumerate(sorted(angles, key=angles.__getitem__)):
            direction = _direction(angles[target], angles[through] if through else 0.0, target is through)
            given = sorted(set(turns.get(road.id, {}).get(target.id, ())))
            lanes = given or _default_lane_use(road, target, direction, through, place, len(angles))
            inside = direction in (Direction.LEFT, Direction.BACK) or (
                target is through and joined_from_outside
            )
            widens = target is through and direction is not Direction.BACK and not rivals and not given
            for from_lane, to_lane in _lane_pairs(lanes, road, target, inside, widens):
                yield _movement(road, from_lane, target, to_lane, direction)


def _exits(road: Road, leaving: list[Road], given: Mapping[str, list[int]] | None) -> dict[Road, float]:
    """The roads that a road leads to, with their angles: by default all, with a U-turn only at a dead end."""
    angles = {target: _turn_deg(road, target) for target in leaving}
    if given is not None:
        return {target: angle for target, angle in angles.items() if target.id in given}
    return {target: angle for target, angle in angles.items() if angle < 180} or angles


def _through(angles: dict[Road, float]) -> Road | None:
    """The exit in which the road goes on: the only one, or one that lies about straight ahead."""
    straightest = min(angles, key=lambda target: abs(angles[target]), default=None)
    return (
        straightest
        if straightest and (len(angles) == 1 or abs(angles[straightest]) < _STRAIGHT_DEG)
        else None
    )


def _turn_deg(road: Road, target: Road) -> float:
    angle = angle_deg(road.last_heading, target.first_heading)
    return 180.0 if abs(angle) > (_BACK_DEG if target.end == road.start else 179.0) else angle


def _direction(angle: float, through_angle: float, is_through: bool) -> Direction:
    if angle == 180:
        return Direction.BACK
    if is_through:
        if abs(angle) < _STRAIGHT_DEG:
            return Direction.STRAIGHT
        through_angle = 0.0
    return Direction.LEFT if angle > through_angle else Direction.RIGHT


def _default_lane_use(
    road: Road, target: Road, direction: Direction, through: Road | None, place: int, turns: int
) -> list[int]:
    """The default lane use: all lanes go straight on, and the outer ones also turn.

    On the stem of a T-junction the lanes are divided between left and right.
    """
    lanes = road.section.lanes
    if direction is Direction.BACK:
        return [lanes - 1]
    if target is through:
        return list(range(lanes))
    if through is None:
        chosen = list(range(place * lanes // turns, math.ceil((place + 1) * lanes / turns)))
    else:
        chosen = [0 if direction is Direction.RIGHT else lanes - 1]
    general = [lane for lane in range(lanes) if lane not in road.section.reserved]
    if general and not set(chosen) & set(general):  # other traffic turns from beside a reserved lane
        chosen.append(min(general, key=lambda lane: abs(lane - chosen[0])))
    return sorted(chosen)


def _lane_pairs(
    lanes: list[int], road: Road, target: Road, inside: bool, widens: bool
) -> list[tuple[int, int]]:
    """Pairs lanes from the outer edge, or from the `inside`, so that no paths cross. Surplus lanes end."""
    ahead = list(range(target.section.lanes))
    if inside:
        lanes, ahead = lanes[::-1], ahead[::-1]
    pairs = list(zip(lanes, ahead, strict=False))
    if widens:
        pairs += [(lanes[-1], lane) for lane in ahead[len(lanes) :]]
    sources = [lane for lane in lanes if lane not in road.section.reserved]
    targets = [lane for lane in ahead if lane not in target.section.reserved]
    if sources and targets and not any(one in sources and other in targets for one, other in pairs):
        pairs.append((sources[0], targets[0]))
    return pairs


def _movement(road: Road, from_lane: int, target: Road, to_lane: int, direction: Direction) -> Movement:
    speed_mps = min(road.section.speed, target.section.speed)
    start, end = road.exit(from_lane), target.entry(to_lane)
    if not road.setback_m[1] and direction is not Direction.BACK:
        return Movement(road, from_lane, target, to_lane, direction, (start, end), 0.0, speed_mps)
    reach_m = 0.4 * abs(end - start)
    lead, tail = start + reach_m * road.last_heading, end - reach_m * target.first_heading
    path = tuple(
        (1 - t) ** 3 * start + 3 * t * (1 - t) * ((1 - t) * lead + t * tail) + t**3 * end
        for t in (0.0, 0.25, 0.5, 0.75, 1.0)
    )
    length_m = sum(abs(b - a) for a, b in pairwise(path))
    if direction is not Direction.STRAIGHT:
        radius_m = length_m / math.radians(max(abs(_turn_deg(road, target)), 1.0))
        speed_mps = min(speed_mps, max(math.sqrt(_SIDEWAYS_MPS2 * radius_m), _SLOWEST_TURN_MPS))
    return Movement(road, from_lane, target, to_lane, direction, path, length_m, speed_mps)
