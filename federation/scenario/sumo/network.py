"""Builds the network from a .net.xml and the signal programs of additional files."""

from collections import defaultdict
from collections.abc import Sequence
from pathlib import Path

from federation.errors import InputError, choose_from
from federation.notices import Notices
from federation.scenario.network import CLASS_BIT, Network, Rule
from federation.scenario.network_builder import Connection, Lane, NetworkBuilder, Point
from federation.scenario.sumo.files import read_each
from federation.scenario.sumo.junctions import Movement, add_conflicts
from federation.scenario.sumo.net_file import NetConnection, NetEdge, NetFile, NetLane
from federation.scenario.xml_file import Element

_ON_FOOT = CLASS_BIT["pedestrian"]
_REBUILD = "Build the network again with netconvert."
_CROSSING_VISIBILITY_M = 100.0
NOT_MODELLED = {
    "rerouter": "rerouters are ignored",
    "variableSpeedSign": "variable speed signs are ignored",
    "calibrator": "calibrators are ignored",
    "vaporizer": "vaporizers are ignored",
    "railSignalConstraints": "rail signal constraints are ignored",
}


def read_network(net: Path, additional: Sequence[Path], notices: Notices) -> Network:
    file = NetFile(notices)
    read_each([net], file.read, notices)

    def read_additional(element: Element) -> None:
        match element.tag:
            case "tlLogic":
                if (junction := file.junctions.get(element.get("id", ""))) and junction.kind.startswith(
                    "rail"
                ):
                    return
                file.programs.read_logic(element, may_be_new=False)
            case "WAUT":
                file.programs.read_schedule(element)
            case "wautJunction":
                file.programs.read_scheduled_signal(element)
            case tag if tag in NOT_MODELLED:
                notices.add(NOT_MODELLED[tag], element.get("id", ""))

    layout = _Layout(file, net, notices)
    read_each(additional, read_additional, notices)
    return layout.build()


class _Layout:
    """Joins the file's records up. Links that only pedestrians may use are left out."""

    def __init__(self, file: NetFile, path: Path, notices: Notices) -> None:
        self._file, self._path, self._notices = file, path, notices
        self._builder = NetworkBuilder()
        self._internal: dict[str, tuple[NetLane, str | None]] = {}
        self._lights: dict[str, int] = {}
        for name, edge in file.edges.items():
            if edge.function:
                for index, lane in enumerate(edge.lanes):
                    self._internal[lane.id] = lane, file.onward.get((name, index))
            elif any(lane.allow != _ON_FOOT for lane in edge.lanes):
                self._add_link(name, edge)
        if not self._builder.link_index:
            raise InputError(str(path), "the file has no roads", "Give a SUMO network, a .net.xml.")

    def build(self) -> Network:
        leaving: dict[str, list[Movement | None]] = defaultdict(list)
        for given in self._file.connections:
            if self._edge(given.to_edge, given).function != "walkingarea":  # these have no link index
                leaving[self._lane(given.from_edge, given.from_lane, given).id].append(self._movement(given))
        junctions = [self._file.junctions[name] for name in self._builder.node_index]
        add_conflicts(junctions, leaving)
        for name, lights in self._lights.items():
            self._builder.signals[name] = self._file.programs.running(name, lights)
        return self._builder.build()

    def _add_link(self, name: str, edge: NetEdge) -> None:
        ends = [self._node(junction, edge) for junction in (edge.from_junction, edge.to_junction)]
        middle = edge.lanes[len(edge.lanes) // 2]
        # A sidewalk's speed is not the road's.
        top_mps = max(lane.speed_mps for lane in edge.lanes if lane.allow != _ON_FOOT)
        lanes = [Lane(min(lane.speed_mps, top_mps), lane.allow) for lane in edge.lanes]
        roundabout = name in self._file.roundabout_edges
        self._builder.add_link(
            name, ends[0], ends[1], edge.lanes[0].length_m, lanes, middle.shape, edge.priority, roundabout
        )

    def _node(self, name: str, edge: NetEdge) -> int:
        if name in self._builder.node_index:
            return self._builder.node_index[name]
        if name not in self._file.junctions:
            raise InputError(edge.where, f"the network has no junction '{name}'", _REBUILD)
        junction = self._file.junctions[name]
        if junction.kind == "rail_signal":
            self._notices.add("rail signals keep one train in a block, and lock no routes", name)
        elif junction.kind == "rail_crossing":
            self._notices.add("level crossings have no barriers: road traffic gives way to trains", name)
        return self._builder.add_node(name, *junction.point)

    def _movement(self, given: NetConnection) -> Movement | None:
        from_lane, to_lane = (
            self._lane(given.from_edge, given.from_lane, given),
            self._lane(given.to_edge, given.to_lane, given),
        )
        links = self._builder.link_index
        if (
            _ON_FOOT in (from_lane.allow, to_lane.allow)
            or given.from_edge not in links
            or given.to_edge not in links
        ):
            return None
        across = self._across(given)
        length_m, time_s, allow = 0.0, 0.0, given.allow
        path: list[Point] = []
        for lane in across:
            length_m += lane.length_m
            time_s += lane.length_m / lane.speed_mps
            allow &= lane.allow
            path += lane.shape[1:] if path else lane.shape
        connection = Connection(
            links[given.from_edge],
            given.from_lane,
            links[given.to_edge],
            given.to_lane,
            length_m,
            round(length_m / time_s, 6) if across else min(from_lane.speed_mps, to_lane.speed_mps),
            given.direction,
            given.rule,
            across[0].length_m if len(across) > 1 else 0.0,
            given.visibility_m,
            allow,
            given.keep_clear,
        )
        if given.signal and given.light >= 0:
            self._control(connection, given.signal, given)
        self._builder.connections.append(connection)
        return Movement(connection, path or [from_lane.shape[-1], to_lane.shape[0]])

    def _across(self, given: NetConnection) -> list[NetLane]:
        """The internal lanes of a connection. There are two if vehicles may wait inside the junction."""
        lanes: list[NetLane] = []
        via = given.via
        while via:
            if via not in self._internal or len(lanes) > 8:
                raise self._fault(
                    given, f"the internal lane '{via}' is missing or leads in a circle", _REBUILD
                )
            lane, via = self._internal[via]
            lanes.append(lane)
        return lanes

    def _control(self, connection: Connection, signal: str, given: NetConnection) -> None:
        kind = self._file.junctions[self._file.edges[given.from_edge].to_junction].kind
        if kind == "rail_crossing":
            connection.rule, connection.visibility_m = Rule.MINOR, _CROSSING_VISIBILITY_M
        elif signal in self._file.programs:
            connection.signal, connection.light = signal, given.light
            self._lights[signal] = max(self._lights.get(signal, 0), given.light + 1)
        elif kind != "rail_signal":
            raise self._fault(given, f"the signal '{signal}' has no program", _REBUILD)
        connection.block = kind == "rail_signal"

    def _edge(self, name: str, given: NetConnection) -> NetEdge:
        if name not in self._file.edges:
            raise self._fault(given, f"the network has no edge '{name}'", choose_from(name, self._file.edges))
        return self._file.edges[name]

    def _lane(self, edge: str, index: int, given: NetConnection) -> NetLane:
        lanes = self._edge(edge, given).lanes
        if index >= len(lanes):
            raise self._fault(given, f"the edge '{edge}' has no lane {index}", _REBUILD)
        return lanes[index]

    def _fault(self, given: NetConnection, cause: str, remedy: str) -> InputError:
        return InputError(f"{self._path}:{given.line}", cause, remedy)
