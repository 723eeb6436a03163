"""Collects a network piece by piece, in any order."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import chain
from typing import NamedTuple

import numpy as np

from scenarios.road import network as net
from scenarios.road.conflict_points import foes_table
from scenarios.road.network import Direction, Network, Rule
from scenarios.road.network_tables import NetworkParts, Phase, Signal, assemble_network, columns, starts
from scenarios.tables import Table

__all__ = ["Connection", "Lane", "NetworkBuilder", "Phase", "Point", "Signal"]

Point = tuple[float, float]


class Lane(NamedTuple):
    speed_mps: float
    allow: int = net.ALL_CLASSES


@dataclass(eq=False)
class Connection:
    """See network.Connection. Links are indices that `add_link` gave, lanes are indices on their link."""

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
    signal: str | None = None
    light: int = 0


class _Link(NamedTuple):
    from_node: int
    to_node: int
    length_m: float
    lanes: int
    points: int
    priority: int
    roundabout: bool


class NetworkBuilder:
    """It trusts its caller: a reader checks its file, because only it can name the line."""

    def __init__(self) -> None:
        self.node_index: dict[str, int] = {}
        self.link_index: dict[str, int] = {}
        self.signals: dict[str, Signal] = {}
        self.connections: list[Connection] = []
        self._nodes: list[Point] = []
        self._links: list[_Link] = []
        self._street_names: list[str] = []
        self._lanes: list[Lane] = []
        self._points: list[Point] = []
        self._paths: dict[int, Sequence[complex]] = {}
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
        street_name: str = "",
    ) -> int:
        link = self.link_index[name] = len(self._links)
        shape = shape or (self._nodes[from_node], self._nodes[to_node])
        self._links.append(_Link(from_node, to_node, length_m, len(lanes), len(shape), priority, roundabout))
        self._points.extend(shape)
        self._lanes.extend(lanes)
        self._street_names.append(street_name)
        return link

    def add_junction(
        self,
        connections: Sequence[Connection],
        paths: Sequence[Sequence[complex]],
        foes: Sequence[tuple[int, int, bool, bool]],
    ) -> None:
        """Each of `foes` is two places in `connections`, and for each of the two whether it gives way."""
        first = len(self.connections)
        self.connections += connections
        if foes:
            self._paths.update(enumerate(paths, first))
            self._foes.append(np.array(foes, np.int32) + np.array([first, first, 0, 0], np.int32))

    def build(self) -> Network:
        drafts, links = self.connections, columns(net.Link, self._links, *_Link._fields)
        paths = [self._paths.get(place, (0, 0)) for place in range(len(drafts))]
        points = np.fromiter(chain.from_iterable(paths), complex)
        counts, foes = np.fromiter(map(len, paths), int), np.concatenate(self._foes)
        parts = NetworkParts(
            list(self.node_index),
            list(self.link_index),
            net.Point.array(self._nodes),
            links,
            columns(net.Lane, self._lanes, *Lane._fields),
            net.Point.array(self._points),
            connections := self._connections(starts(links["lanes"])),
            np.array([draft.direction for draft in drafts], np.int8),
            self.signals,
            foes_table(points, counts, connections["length_m"], foes[:, :2], foes[:, 2:]),
            self._street_names,
        )
        return assemble_network(parts)

    def _connections(self, first_lane: Table) -> Table:
        drafts = self.connections
        given = ("length_m", "speed_mps", "wait_m", "visibility_m", "from_lane", "to_lane", "light", "rule")
        table = columns(net.Connection, drafts, *given)
        table["allow"], table["keep_clear"] = net.ALL_CLASSES, True
        table["from_lane"] += first_lane[[draft.from_link for draft in drafts]]
        table["to_lane"] += first_lane[[draft.to_link for draft in drafts]]
        signal_index = {name: index for index, name in enumerate(self.signals)}
        table["signal"] = [-1 if draft.signal is None else signal_index[draft.signal] for draft in drafts]
        return table
