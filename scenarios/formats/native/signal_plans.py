"""The program of a junction's signal, with one light for each movement."""

from collections.abc import Callable

from federation.errors import InputError, choose_from
from scenarios.formats.native.geometry import Road
from scenarios.formats.native.movements import Movement
from scenarios.formats.native.right_of_way import Foes, are_opposite
from scenarios.formats.native.schema import PhaseSection, SignalSection
from scenarios.road.network import Light
from scenarios.road.network_tables import Phase, Signal

_SHORTEST_GREEN_S = 5.0

_Stage = tuple[PhaseSection, set[int]]  # and the movements that have green in it


def signal_plan(
    section: SignalSection, moves: list[Movement], foes: list[Foes], place: Callable[..., str]
) -> Signal:
    """`place` takes the keys within `section`."""
    stages = _given(section, moves, place) if section.phases else _default_phases(section, moves, place)
    phases = []
    for (phase, green), (_, following) in zip(stages, stages[1:] + stages[:1], strict=True):
        lights = [Light.GREEN if move in green else Light.RED for move in range(len(moves))]
        for one, other, *yields in foes:
            for move, gives_way in zip((one, other), yields, strict=True):
                if gives_way and one in green and other in green:
                    lights[move] = Light.GREEN_YIELD
        min_s = max_s = phase.duration
        if section.actuated and green:
            min_s = phase.min or min(_SHORTEST_GREEN_S, phase.duration)
            max_s = max(phase.max or 2 * phase.duration, min_s)
        phases.append(Phase(phase.duration, min_s, max_s, lights))
        if section.amber and (ending := green - following):
            amber = [Light.AMBER if move in ending else light for move, light in enumerate(lights)]
            phases.append(Phase(section.amber, section.amber, section.amber, amber))
    return Signal(phases, section.offset, section.actuated)


def _given(section: SignalSection, moves: list[Movement], place: Callable[..., str]) -> list[_Stage]:
    named: dict[str, set[int]] = {}
    for index, move in enumerate(moves):
        for name in (move.source.id, f"{move.source.id} > {move.target.id}"):
            named.setdefault(name, set()).add(index)
    stages = []
    for number, phase in enumerate(section.phases):
        green: set[int] = set()
        for written in phase.green:
            name = written if written in named else " > ".join(map(str.strip, written.split(">")))
            if name not in named:
                cause = f"'{written}' is no link or turn into this node"
                raise InputError(place("phases", number, "green"), cause, choose_from(name, named))
            green |= named[name]
        stages.append((phase, green))
    for name, members in named.items():
        if not any(members & green for _, green in stages):
            remedy = "Add it to a phase, or forbid the turn under network.turns."
            raise InputError(place("phases"), f"'{name}' never has green", remedy)
    return stages


def _default_phases(section: SignalSection, moves: list[Movement], place: Callable[..., str]) -> list[_Stage]:
    """The default phases: one for each pair of opposite approaches.

    If there is only one pair, as at a pedestrian crossing, it is green for half the cycle.
    """
    groups: list[list[Road]] = []
    for road in dict.fromkeys(move.source for move in moves):
        facing = next((group for group in groups if len(group) == 1 and are_opposite(road, group[0])), None)
        if facing is None:
            groups.append([road])
        else:
            facing.append(road)
    if len(groups) == 1:
        groups.append([])
    share_s = section.cycle / len(groups)
    if share_s < section.amber + 1:
        cause = f"a cycle of {section.cycle:g} s leaves no green for {len(groups)} phases"
        raise InputError(place("cycle"), cause, "Lengthen it, or shorten the amber time.")
    return [
        (
            PhaseSection.model_construct(duration=share_s - section.amber * bool(group), green=[]),
            {index for index, move in enumerate(moves) if move.source in group},
        )
        for group in groups
    ]
