"""Collects a network piece by piece, in any order, and lays it out as tables."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np

from federation.scenario import network as net
from federation.scenario.crossings import Point, meeting_shares
from federation.scenario.network import CLASS_BIT, Direction, Light, Network, Rule
from federation.scenario.tables import Table

__all__ = ["Conflict", "Connection", "Lane", "NetworkBuilder", "Phase", "Point", "Signal"]


class Lane(NamedTuple):
    speed_mps: float
    allow: int = net.ALL_CLASSES


class Phase(NamedTuple):
    duration_s: float
    min_s: float
    max_s: float
    lights: Sequence[Light]


@dataclass
class Signal:
    phases: Sequence[Phase]
    offset_s: float = 0.0
    actuated: bool = False
    max_gap_s: float = 3.0
    detector_gap_s: float = 2.0


@dataclass(eq=False)
class Connection:
    """See network.CONNECTION. Links are indices that `add_link` gave, lanes are indices on their link."""

    from_link: int
    from_lane: int
    to_link: int
    to_lane: int
    length_m: float
    speed_mps: float
    direction: Direction = Direction.STRAIGHT
    rule: Rule = Rule.MAJOR
    wait_m: float = 0.0
    visibility_m: float = 4.5
    allow: int = net.ALL_CLASSES
    keep_clear: bool = True
    block: bool = False
    signal: str | None = None
    light: int = 0
    conflicts: list["Conflict"] = field(default_factory=list, repr=False)


class Conflict(NamedTuple):
    foe: Connection
    yields: bool
    at_m: float
    foe_at_m: float


class NetworkBuilder:
    """It trusts its caller: a reader checks its file, because only it can name the line."""

    def __init__(self) -> None:
        self.node_index: dict[str, int] = {}
        self.link_index: dict[str, int] = {}
        self.signals: dict[str, Signal] = {}
        self.connections: list[Connection] = []
        self._nodes: list[Point] = []
        self._links: list[dict[str, Any]] = []
        self._lanes: list[dict[str, Any]] = []
        self._points: list[Point] = []
        self._paths: list[Sequence[Point]] = []
        self._path_owners: list[int] = []
        self._foes: list[Table] = [np.zeros((0, 4), np.int32)]

    def add_node(self, name: str, x: float, y: float) -> int:
        self.node_index[name] = len(self._nodes)
        self._nodes.append((x, y))
        return self.node_index[name]

    def add_link(
        self,
        name: str,
        from_node: int,
        to_node: int,
        length_m: float,
        lanes: Sequence[Lane],
        shape: Sequence[Point] = (),
        priority: int = 0,
        roundabout: bool = False,
    ) -> int:
        link = self.link_index[name] = len(self._links)
        shape = shape or (self._nodes[from_node], self._nodes[to_node])
        self._links.append(
            {
                "length_m": length_m,
                "speed_mps": max(lane.speed_mps for lane in lanes),
                "from_node": from_node,
                "to_node": to_node,
                "first_lane": len(self._lanes),
                "lanes": len(lanes),
                "first_point": len(self._points),
                "points": len(shape),
                "priority": priority,
                "roundabout": roundabout,
            }
        )
        self._points.extend(shape)
        self._lanes.extend(
            {"speed_mps": lane.speed_mps, "allow": lane.allow | CLASS_BIT["ignoring"], "link": link}
            for lane in lanes
        )
        return link

    def add_foes(
        self,
        members: Sequence[int],
        paths: Sequence[Sequence[Point]],
        foes: Sequence[tuple[int, int, bool, bool]],
    ) -> None:
        """The conflicts of one junction, whose `members` are places in `connections` and follow `paths`.

        Each of `foes` is two places in `members`, and for each of the two whether it gives way.
        """
        if len(foes):
            self._foes.append(np.array(foes, np.int32) + np.array([len(self._paths)] * 2 + [0, 0], np.int32))
            self._paths += paths
            self._path_owners += members

    def build(self) -> Network:
        links, lanes = _table(net.LINK, self._links), _table(net.LANE, self._lanes)
        keys = [(c.from_link, c.from_lane, c.to_link, c.to_lane) for c in self.connections]
        order = sorted(range(len(keys)), key=keys.__getitem__)
        drafts = [self.connections[place] for place in order]
        connections = self._connections(drafts, links, lanes)
        turns = _turns(drafts, connections)
        conflicts = self._conflicts(drafts, np.argsort(order), connections)
        lanes["first_connection"], lanes["connections"] = _slices(connections["from_lane"], len(lanes))
        links["first_turn"], links["turns"] = _slices(turns["from_link"], len(links))

        programs = list(self.signals.values())
        phases = [phase for program in programs for phase in program.phases]
        signal_table = _columns(net.SIGNAL, programs, "offset_s", "max_gap_s", "detector_gap_s", "actuated")
        signal_table["phases"] = [len(program.phases) for program in programs]
        signal_table["first_phase"] = _starts(signal_table["phases"])
        phase_table = _columns(net.PHASE, phases, "duration_s", "min_s", "max_s")
        phase_table["first_light"] = _starts([len(phase.lights) for phase in phases])
        return Network(
            node_ids=list(self.node_index),
            link_ids=list(self.link_index),
            signal_ids=list(self.signals),
            nodes=np.array(self._nodes, net.NODE),
            links=links,
            lanes=lanes,
            turns=turns,
            connections=connections,
            conflicts=conflicts,
            signals=signal_table,
            phases=phase_table,
            lights=np.array([light for phase in phases for light in phase.lights], np.int8),
            points=np.array(self._points, net.NODE),
        )

    def _connections(self, drafts: list[Connection], links: Table, lanes: Table) -> Table:
        table = _columns(
            net.CONNECTION, drafts, "length_m", "speed_mps", "wait_m", "visibility_m", "allow",
            "from_lane", "to_lane", "light", "rule", "keep_clear", "block",
        )  # fmt: skip
        table["from_lane"] += links["first_lane"][[draft.from_link for draft in drafts]]
        table["to_lane"] += links["first_lane"][[draft.to_link for draft in drafts]]
        table["allow"] |= CLASS_BIT["ignoring"]
        table["allow"] &= lanes["allow"][table["from_lane"]] & lanes["allow"][table["to_lane"]]
        signal_index = {name: index for index, name in enumerate(self.signals)}
        table["signal"] = [-1 if draft.signal is None else signal_index[draft.signal] for draft in drafts]
        return table

    def _conflicts(self, drafts: list[Connection], row_of: Table, connections: Table) -> Table:
        """Sorted by connection, each of which is told its own."""
        foes = np.concatenate(self._foes)
        pairs = row_of[np.array(self._path_owners, np.int64)[foes[:, :2]]]
        at_m = meeting_shares(self._paths, foes[:, :2]) * connections["length_m"][pairs]
        found = np.zeros(pairs.size, net.CONFLICT)
        found["at_m"], found["foe_at_m"] = at_m.ravel(), at_m[:, ::-1].ravel()
        found["foe"], found["yields"] = pairs[:, ::-1].ravel(), foes[:, 2:].ravel()
        owners, listed = _listed_conflicts(drafts)
        owners, table = np.append(owners, pairs), np.append(listed, found).astype(net.CONFLICT)
        table["merges"] = connections["to_lane"][owners] == connections["to_lane"][table["foe"]]
        connections["first_conflict"], connections["conflicts"] = _slices(owners, len(connections))
        return table[np.argsort(owners, kind="stable")]


def _turns(drafts: list[Connection], connections: Table) -> Table:
    """Groups the connections into turns, and tells each connection its own."""
    pairs = np.array([(draft.from_link, draft.to_link) for draft in drafts], np.int32).reshape(-1, 2)
    pairs, turn = np.unique(pairs, axis=0, return_inverse=True)
    connections["turn"] = turn
    turns = np.zeros(len(pairs), net.TURN)
    turns["from_link"], turns["to_link"] = pairs.T
    turns["direction"][turn] = [draft.direction for draft in drafts]
    turns["time_s"] = np.inf
    np.minimum.at(turns["time_s"], turn, connections["length_m"] / connections["speed_mps"])
    np.bitwise_or.at(turns["allow"], turn, connections["allow"])
    return turns


def _listed_conflicts(drafts: list[Connection]) -> tuple[Table, Table]:
    index = {draft: place for place, draft in enumerate(drafts)}
    owners = np.repeat(np.arange(len(drafts)), [len(draft.conflicts) for draft in drafts] or 0)
    rows = [(c.at_m, c.foe_at_m, index[c.foe], c.yields, False) for draft in drafts for c in draft.conflicts]
    return owners, np.array(rows, net.CONFLICT)


def _table(dtype: np.dtype[Any], rows: list[dict[str, Any]]) -> Table:
    table = np.zeros(len(rows), dtype)
    for name in rows[0] if rows else ():
        table[name] = [row[name] for row in rows]
    return table


def _columns(dtype: np.dtype[Any], items: Sequence[Any], *names: str) -> Table:
    table = np.zeros(len(items), dtype)
    for name in names:
        table[name] = [getattr(item, name) for item in items]
    return table


def _starts(counts: Sequence[int] | Table) -> Table:
    return np.cumsum(counts) - counts


def _slices(owner_of_row: Table, owners: int) -> tuple[Table, Table]:
    counts = np.bincount(owner_of_row, minlength=owners)
    return _starts(counts), counts
