"""Which movements of a junction conflict, and which of them gives way."""

from itertools import combinations
from typing import NamedTuple

from scenarios.formats.native.geometry import Road, angle_deg
from scenarios.formats.native.movements import Movement
from scenarios.formats.native.schema import Control
from scenarios.road.network import Direction, Rule

_OPPOSITE_DEG = 135.0
_PRECEDENCE = (Direction.STRAIGHT, Direction.RIGHT, Direction.LEFT, Direction.BACK)
_FOR_ALL = {"all-way-stop": Rule.ALL_WAY_STOP, "zipper": Rule.ZIPPER}

_Port = tuple[float, int, int, int]


class Foes(NamedTuple):
    """Two conflicting movements, as indices into the junction's list of movements."""

    one: int
    other: int
    one_yields: bool
    other_yields: bool


def right_of_way(moves: list[Movement], control: Control) -> tuple[list[Rule], list[Foes]]:
    if control == "none":
        return [Rule.MAJOR] * len(moves), []
    main = _main_road(moves) if control in ("priority", "signal", "stop") else []
    chords = [sorted(_ports(move)) for move in moves]
    foes, yielding = [], set[int]()
    for (i, one), (j, other) in combinations(enumerate(moves), 2):
        merge = one.target is other.target and one.to_lane == other.to_lane
        (a, b), (c, d) = chords[i], chords[j]
        if merge or a < c < b < d or c < a < d < b:
            both, first = control == "zipper" and merge, _yields(one, other, main)
            foes.append(Foes(i, j, both or first, both or not first))
            yielding.update((i, j) if both else (i,) if first else (j,))

    def rule(place: int) -> Rule:
        if control == "all-way-stop" or (control == "stop" and moves[place].source not in main):
            return _FOR_ALL.get(control, Rule.STOP)
        if place not in yielding:
            return Rule.MAJOR
        return _FOR_ALL.get(control, Rule.MINOR if main else Rule.EQUAL)

    return [rule(place) for place in range(len(moves))], foes


def are_opposite(one: Road, other: Road) -> bool:
    return abs(angle_deg(one.last_heading, other.last_heading)) >= _OPPOSITE_DEG


def _ports(move: Movement) -> tuple[_Port, _Port]:
    """A movement's two ends, as keys that sort anticlockwise round the junction.

    Two movements cross if their ends alternate in that order.
    """
    source, target = move.source, move.target
    return (
        (angle_deg(1, -source.last_heading) % 360, 1, source.index, -move.from_lane),
        (angle_deg(1, target.first_heading) % 360, 0, target.index, move.to_lane),
    )


def _main_road(moves: list[Movement]) -> list[Road]:
    """The best approach, and the one that faces it or that also outranks the rest."""
    bend_deg: dict[Road, float] = {}
    for move in moves:
        angle = abs(angle_deg(move.source.last_heading, move.target.first_heading))
        bend_deg[move.source] = min(angle, bend_deg.get(move.source, angle))

    def rank(road: Road) -> tuple[bool, int, float, int]:
        return road.section.roundabout, road.section.priority, road.section.speed, road.section.lanes

    ranked = sorted(bend_deg, key=lambda road: (rank(road), -bend_deg[road]), reverse=True)
    if len(ranked) > 2 and rank(ranked[0])[:2] == rank(ranked[1])[:2] > rank(ranked[2])[:2]:
        return ranked[:2]
    peers = [road for road in ranked[1:] if rank(road)[:2] == rank(ranked[0])[:2]]
    return ranked[:1] + [road for road in peers if are_opposite(ranked[0], road)][:1]


def _yields(one: Movement, other: Movement, main: list[Road]) -> bool:
    if one.source is other.source:
        return one.from_lane > other.from_lane
    if (one.direction is Direction.BACK) != (other.direction is Direction.BACK):
        return one.direction is Direction.BACK
    if (one.source in main) != (other.source in main):
        return other.source in main
    if are_opposite(one.source, other.source) and one.direction is not other.direction:
        return _PRECEDENCE.index(one.direction) > _PRECEDENCE.index(other.direction)
    return angle_deg(one.source.last_heading, other.source.last_heading) > 0  # it comes from the right
