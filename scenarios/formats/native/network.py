"""Builds the network that a scenario file describes."""

from collections import defaultdict
from functools import partial
from itertools import groupby

from federation.errors import InputError, choose_from
from scenarios.formats.native.geometry import Road, junction_radius_m
from scenarios.formats.native.grid import grid_layout
from scenarios.formats.native.movements import Movement, movements
from scenarios.formats.native.right_of_way import right_of_way
from scenarios.formats.native.schema import LinkSection, NetworkKeys, NodeSection, SignalSection
from scenarios.formats.native.signal_plans import signal_plan
from scenarios.road.network import ALL_CLASSES, CLASS_BIT, Direction, Network, Rule
from scenarios.road.network_builder import Connection, Lane, NetworkBuilder
from scenarios.text.faults import Faults
from scenarios.text.notices import Notices
from scenarios.text.yaml_file import Document

MAX_LINKS_AT_NODE = 32
_MIRRORED = {Direction.LEFT: Direction.RIGHT, Direction.RIGHT: Direction.LEFT}
_VISIBILITY_M = {Rule.ZIPPER: 100.0}
_ACROSS_ONCOMING = (Direction.LEFT, Direction.BACK)
_WAITING_SHARE = 0.25
"""How far into the junction a vehicle draws up to turn across oncoming traffic."""


def build_network(section: NetworkKeys, document: Document, notices: Notices) -> Network:
    return _Layout(section, document, notices).build()


class _Layout:
    """A network that keeps to the left is laid out as its mirror image, and mirrored back."""

    def __init__(self, section: NetworkKeys, document: Document, notices: Notices) -> None:
        self._section, self._notices = section, notices
        self._place = partial(document.place, "network")
        self._nodes, self._links = (
            grid_layout(section.grid) if section.grid else (section.nodes, section.links)
        )
        self._flip = -1.0 if section.left_hand else 1.0
        self._builder = NetworkBuilder()
        self._roads: dict[str, Road] = {}
        self._arriving: dict[str, list[Road]] = defaultdict(list)
        self._leaving: dict[str, list[Road]] = defaultdict(list)
        self._faults = Faults()

    def build(self) -> Network:
        for name, link in self._links.items():
            self._draw(name, link)
        self._faults.raise_any()
        self._check_turns()
        radius_m = {name: self._add_node(name, node) for name, node in self._nodes.items()}
        self._faults.raise_any()
        for road in self._roads.values():
            road.set_back(radius_m[road.start], radius_m[road.end])
            self._add_link(road)
        for name, node in self._nodes.items():
            with self._faults.noting():
                self._add_junction(name, node)
        self._faults.raise_any()
        return self._builder.build()

    def _fault(self, cause: str, remedy: str, *keys: str) -> None:
        self._faults.add(InputError(self._place(*keys), cause, remedy))

    def _draw(self, name: str, link: LinkSection) -> None:
        ends = {"from": link.start, "to": link.to}
        if unknown := {key: node for key, node in ends.items() if node not in self._nodes}:
            for key, node in unknown.items():
                self._fault(f"there is no node '{node}'", choose_from(node, self._nodes), "links", name, key)
            return
        start, end = self._nodes[link.start], self._nodes[link.to]
        points = [(start.x, start.y), *link.shape, (end.x, end.y)]
        line = [
            point for point, _ in groupby(complex(round(x, 3), round(y, 3) * self._flip) for x, y in points)
        ]
        if len(line) < 2:
            self._fault("the link ends where it begins", "Move a node, or give it a shape.", "links", name)
            return
        self._add_road(Road(name, len(self._roads), link, link.start, link.to, line))
        if link.two_way:
            back = name[1:] if name.startswith("-") else f"-{name}"
            if back in self._links or not back:
                self._fault(f"its opposite, '{back}', is taken", "Rename one of the two.", "links", name)
            else:
                self._add_road(Road(back, len(self._roads), link, link.to, link.start, line[::-1]))

    def _add_road(self, road: Road) -> None:
        self._roads[road.id] = road
        self._leaving[road.start].append(road)
        self._arriving[road.end].append(road)

    def _check_turns(self) -> None:
        for name, turns in self._section.turns.items():
            if name not in self._roads:
                self._fault(f"there is no link '{name}'", choose_from(name, self._roads), "turns", name)
                continue
            road = self._roads[name]
            onward = [target.id for target in self._leaving[road.end]]
            for target, lanes in turns.items():
                keys = "turns", name, target
                if target not in onward:
                    self._fault(f"no link '{target}' leaves '{road.end}'", choose_from(target, onward), *keys)
                elif max(lanes, default=0) >= road.section.lanes:
                    self._fault(f"'{name}' has no lane {max(lanes)}", "Count from 0, the outermost.", *keys)

    def _add_node(self, name: str, node: NodeSection) -> float:
        roads = self._arriving[name] + self._leaving[name]
        if not roads:
            self._notices.add("nodes have no link and are left out", name)
            return 0.0
        if len(roads) > MAX_LINKS_AT_NODE:
            remedy = f"Split it: the limit is {MAX_LINKS_AT_NODE}."
            self._fault(f"{len(roads)} links meet at the node", remedy, "nodes", name)
        self._builder.add_node(name, node.x, node.y)
        return junction_radius_m(name, roads)

    def _add_link(self, road: Road) -> None:
        link, nodes = road.section, self._builder.node_index
        classes = [link.reserved.get(lane, link.allow) for lane in range(link.lanes)]
        allow = [sum(CLASS_BIT[name] for name in set(names)) if names else ALL_CLASSES for names in classes]
        self._builder.add_link(
            road.id,
            nodes[road.start],
            nodes[road.end],
            road.length_m,
            [Lane(link.speed, bits) for bits in allow],
            [(point.real, point.imag * self._flip) for point in road.shape()],
            link.priority,
            link.roundabout,
            link.name or "",
        )

    def _add_junction(self, name: str, node: NodeSection) -> None:
        control = node.control or ("signal" if node.signal else "priority")
        moves = list(movements(self._arriving[name], self._leaving[name], self._section.turns))
        rules, foes = right_of_way(moves, control)
        if control == "signal" and moves:
            keys = ("grid",) if self._section.grid else ("nodes", name)
            section = node.signal or SignalSection.model_validate({})
            self._builder.signals[name] = signal_plan(
                section, moves, foes, partial(self._place, *keys, "signal")
            )
        elif control == "signal":
            self._notices.add("signals stand where no link leads to another, and are left out", name)
        connections = [self._connection(move, rule) for move, rule in zip(moves, rules, strict=True)]
        for light, connection in enumerate(connections if control == "signal" else ()):
            connection.signal, connection.light = name, light
            if moves[light].direction in _ACROSS_ONCOMING:
                connection.wait_m = _WAITING_SHARE * connection.length_m
        self._builder.add_junction(connections, [move.path for move in moves], foes)

    def _connection(self, move: Movement, rule: Rule) -> Connection:
        direction = _MIRRORED.get(move.direction, move.direction) if self._flip < 0 else move.direction
        connection = Connection(
            move.source.index, move.from_lane, move.target.index, move.to_lane,
            move.length_m, move.speed_mps, direction, rule,
        )  # fmt: skip
        connection.visibility_m = _VISIBILITY_M.get(rule, connection.visibility_m)
        return connection
