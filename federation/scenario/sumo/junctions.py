"""Turns the junctions' right-of-way matrices into conflicts between connections."""

from collections.abc import Iterable, Mapping
from typing import NamedTuple

from federation.errors import InputError
from federation.scenario.crossings import meeting_shares
from federation.scenario.network_builder import Conflict, Connection, Point
from federation.scenario.sumo.net_file import NetJunction


class Movement(NamedTuple):
    connection: Connection
    path: list[Point]


def add_conflicts(junctions: Iterable[NetJunction], leaving: Mapping[str, list[Movement | None]]) -> None:
    """`leaving` has the connections from each lane in the file's order, with None for those left out.

    A junction numbers its links by incoming lane and then in that order. Pedestrian crossings come last, so
    leaving them out shifts no index.
    """
    movements: list[Movement] = []
    pairs: list[tuple[int, int]] = []
    yielding: list[tuple[bool, bool]] = []
    for junction in junctions:
        foes, response = junction.foes, junction.response
        if not foes:  # unregulated
            continue
        links = [movement for lane in junction.incoming_lanes for movement in leaving.get(lane, ())]
        if len(links) > len(foes):
            cause = f"the junction has {len(links)} connections but right of way for {len(foes)}"
            raise InputError(junction.where, cause, "Build the network again with netconvert.")
        kept = [(i, len(movements) + n) for n, i in enumerate(i for i, link in enumerate(links) if link)]
        movements += filter(None, links)
        for n, (i, one) in enumerate(kept):
            for j, other in kept[:n]:
                if "1" in (foes[i][j], foes[j][i], response[i][j], response[j][i]):
                    pairs.append((one, other))
                    yielding.append((response[i][j] == "1", response[j][i] == "1"))

    shares = meeting_shares([movement.path for movement in movements], pairs).tolist()
    for (one, other), (a_yields, b_yields), (a_share, b_share) in zip(pairs, yielding, shares, strict=True):
        a, b = movements[one].connection, movements[other].connection
        a_m, b_m = a_share * a.length_m, b_share * b.length_m
        a.conflicts.append(Conflict(b, a_yields, a_m, b_m))
        b.conflicts.append(Conflict(a, b_yields, b_m, a_m))
