"""Builds the network from a .net.xml and the signal programs of additional files."""

from collections.abc import Callable, Sequence
from itertools import repeat
from pathlib import Path

import numpy as np

from federation.errors import InputError, choose_from
from scenarios.formats.sumo.files import read_elements, read_files
from scenarios.formats.sumo.junctions import REBUILD, foes_of, internal_paths
from scenarios.formats.sumo.net_file import Columns, NetFile
from scenarios.road.conflict_points import foes_table
from scenarios.road.network import CLASS_BIT, Connection, Lane, Link, Network, Point, Rule
from scenarios.road.network_tables import NetworkParts, Signal, assemble_network, starts
from scenarios.tables import Table, ranges
from scenarios.text.faults import Faults
from scenarios.text.notices import Notices
from scenarios.text.xml_columns import Element, Rows

NOT_MODELLED = {
    "rerouter": "rerouters are ignored",
    "variableSpeedSign": "variable speed signs are ignored",
    "calibrator": "calibrators are ignored",
    "vaporizer": "vaporizers are ignored",
    "railSignalConstraints": "rail signal constraints are ignored",
}
SIGNAL_TAGS = ("tlLogic", "WAUT", "wautJunction")
_RAILWAY = {
    "rail_signal": "rail signals keep one train in a block, and lock no routes",
    "rail_crossing": "level crossings have no barriers: road traffic gives way to trains",
}
_ON_FOOT = CLASS_BIT["pedestrian"]
_CROSSING_VISIBILITY_M = 100.0


def read_network(net: Path, additional: Sequence[Path], notices: Notices) -> Network:
    file = NetFile(notices)
    read_files([net], lambda top_level, _: file.read(top_level), notices)
    layout = _Layout(file, str(net), notices)

    def read_additional(element: Element) -> None:
        match element.tag:
            case "tlLogic" if element.get("id") not in layout.railway_junctions:
                file.programs.read_logic(element, may_be_new=False)
            case "WAUT":
                file.programs.read_schedule(element)
            case "wautJunction":
                file.programs.read_scheduled_signal(element)
            case tag if tag in NOT_MODELLED:
                notices.add(NOT_MODELLED[tag], element.get("id", ""))

    def read_batch(top_level: Rows, faults: Faults) -> None:
        read_elements(top_level.where(top_level.are(*SIGNAL_TAGS, *NOT_MODELLED)), read_additional, faults)

    read_files(additional, read_batch, notices)
    return layout.build()


class _Layout:
    """Joins the file's columns up. Links that only pedestrians may use are left out."""

    def __init__(self, file: NetFile, path: str, notices: Notices) -> None:
        self._file, self._path = file, path
        edges, lanes = self._edges, self._lanes = file.take("edges"), file.take("lanes")
        self._junctions, self._points = file.take("junctions"), file.take("points")["point"]
        self._edge_index, self._lane_index = _index(edges["id"]), _index(lanes["id"])
        if len(self._edge_index) < len(edges["id"]):
            twice = _find(self._edge_index, edges["id"]) != np.arange(len(edges["id"]))
            self._refuse(edges, twice, lambda at: f"the edge '{edges['id'][at]}' is defined twice")
        edges["first_lane"] = starts(edges["lanes"])
        lanes["edge"] = np.repeat(np.arange(len(edges["id"])), edges["lanes"])
        drivable = np.bincount(lanes["edge"], lanes["allow"] != _ON_FOOT, len(edges["id"])) > 0
        edges["is_link"] = edges["is_road"] & drivable
        if not edges["is_link"].any():
            raise InputError(path, "the file has no roads", "Give a SUMO network, a .net.xml.")
        junction_index = _index(self._junctions["id"])
        self._find_junctions("start", junction_index)
        self._find_junctions("end", junction_index)

        ends = np.column_stack([edges["start"], edges["end"]])[edges["is_link"]].ravel()
        self._nodes = ends[np.sort(np.unique(ends, return_index=True)[1])]
        self.railway_junctions: set[str] = set()
        for kind, what in _RAILWAY.items():
            names = self._junctions["id"][self._nodes[self._junctions["kind"][self._nodes] == kind]].tolist()
            notices.add(what, "".join(names[:1]), len(names))
            self.railway_junctions.update(names)

    def _find_junctions(self, side: str, index: dict[str, int]) -> None:
        names = self._edges[side]
        found = self._edges[side] = _find(index, names)
        missing = self._edges["is_link"] & (found < 0)
        self._refuse(self._edges, missing, lambda at: f"the network has no junction '{names[at]}'")

    def build(self) -> Network:
        given = self._connections()
        is_lane = self._edges["is_link"][self._lanes["edge"]]
        drivable = is_lane & (self._lanes["allow"] != _ON_FOOT)
        kept = drivable[given["from_lane"]] & drivable[given["to_lane"]]
        requests = self._file.take("requests")
        foes = foes_of(self._junctions, requests, self._lane_index, given["from_lane"], kept, self._path)
        given = {name: column[kept] for name, column in given.items()}

        def circles(endless: Table) -> None:
            self._refuse(given, endless, lambda _: "the connection's internal lanes lead in a circle")

        self._lanes["onward"] = self._onward()
        via = self._internal_lanes(given, given["via"])
        ways = internal_paths(self._lanes, self._points, (given["from_lane"], given["to_lane"]), via, circles)
        connections = Connection.zeros(len(via))
        for name in ("rule", "visibility_m", "keep_clear"):
            connections[name] = given[name]
        for name in ("length_m", "speed_mps", "wait_m"):
            connections[name] = getattr(ways, name)
        for name in ("from_lane", "to_lane"):
            connections[name] = (np.cumsum(is_lane) - 1)[given[name]]
        connections["allow"] = given["allow"] & ways.allow
        signals = self._control(connections, given)

        nodes = Point.zeros(len(self._nodes))
        nodes["x"], nodes["y"] = self._junctions["x"][self._nodes], self._junctions["y"][self._nodes]
        ids = self._junctions["id"][self._nodes].tolist(), self._edges["id"][self._edges["is_link"]].tolist()
        meetings = foes_table(ways.points, ways.counts, ways.length_m, *foes)
        streets = [name or "" for name in self._edges["name"][self._edges["is_link"]].tolist()]
        tables = nodes, *self._links(is_lane), connections, given["direction"]
        return assemble_network(NetworkParts(*ids, *tables, signals, meetings, streets))

    def _links(self, is_lane: Table) -> tuple[Table, Table, Table]:
        """With their lanes and points."""
        edges = {name: column[self._edges["is_link"]] for name, column in self._edges.items()}
        node_of = np.zeros(len(self._junctions["id"]), int)
        node_of[self._nodes] = np.arange(len(self._nodes))
        middle = edges["first_lane"] + edges["lanes"] // 2
        links = Link.zeros(len(middle))
        links["from_node"], links["to_node"] = node_of[edges["start"]], node_of[edges["end"]]
        links["lanes"], links["priority"] = edges["lanes"], edges["priority"]
        links["length_m"] = self._lanes["length_m"][edges["first_lane"]]
        links["roundabout"] = [name in self._file.roundabout_edges for name in edges["id"]]
        links["points"] = self._lanes["points"][middle]
        points = self._points[ranges(starts(self._lanes["points"])[middle], links["points"])].view(
            Point.dtype
        )

        lanes = Lane.zeros(np.count_nonzero(is_lane))
        lanes["allow"], speed_mps = self._lanes["allow"][is_lane], self._lanes["speed_mps"][is_lane]
        # A sidewalk's speed is not the road's.
        top_mps = np.maximum.reduceat(speed_mps * (lanes["allow"] != _ON_FOOT), starts(links["lanes"]))
        lanes["speed_mps"] = np.minimum(speed_mps, np.repeat(top_mps, links["lanes"]))
        return links, lanes, points

    def _connections(self) -> Columns:
        """Those that a junction numbers, with lanes as rows of the file's."""
        given = self._file.take("connections")
        numbered = ~self._edges["is_walking_area"][self._edges_named(given, "target")]
        given = {name: column[numbered] for name, column in given.items()}
        given["from_lane"] = self._lanes_named(given, "source", "from_lane")
        given["to_lane"] = self._lanes_named(given, "target", "to_lane")
        return given

    def _edges_named(self, given: Columns, key: str) -> Table:
        found = _find(self._edge_index, given[key])
        for name, line in zip(given[key][found < 0], given["line"][found < 0], strict=True):
            remedy = choose_from(name, self._edge_index)
            raise InputError(f"{self._path}:{line}", f"the network has no edge '{name}'", remedy)
        return found

    def _lanes_named(self, given: Columns, edge_key: str, lane_key: str) -> Table:
        edge, lane = self._edges_named(given, edge_key), given[lane_key]
        missing = lane >= self._edges["lanes"][edge]
        self._refuse(given, missing, lambda at: f"the edge '{given[edge_key][at]}' has no lane {lane[at]}")
        return self._edges["first_lane"][edge] + lane

    def _onward(self) -> Table:
        """For each lane, the internal lane that follows it, or -1."""
        given, onward = self._file.take("onward"), np.full(len(self._lanes["id"]), -1)
        onward[self._lanes_named(given, "edge", "lane")] = self._internal_lanes(given, given["via"])
        return onward

    def _internal_lanes(self, given: Columns, names: Table) -> Table:
        found = _find(self._lane_index, names)
        missing = names.astype(bool) & (found < 0)
        self._refuse(given, missing, lambda at: f"the internal lane '{names[at]}' is missing")
        return found

    def _control(self, connections: Table, given: Columns) -> dict[str, Signal]:
        """Puts the connections under their signals, and gives the programs of those."""
        programs, signalled = self._file.programs, given["light"] >= 0
        kind = self._junctions["kind"][self._edges["end"][self._lanes["edge"][given["from_lane"]]]]
        crossing, connections["block"] = (signalled & (kind == k) for k in ("rail_crossing", "rail_signal"))
        connections["rule"][crossing] = Rule.MINOR
        connections["visibility_m"][crossing] = _CROSSING_VISIBILITY_M
        names = [name for name in dict.fromkeys(given["signal"][signalled & ~crossing]) if name in programs]
        signal = connections["signal"] = np.where(
            signalled & ~crossing, _find(_index(names), given["signal"]), -1
        )
        missing = signalled & ~crossing & ~connections["block"] & (signal < 0)
        self._refuse(given, missing, lambda at: f"the signal '{given['signal'][at]}' has no program")
        connections["light"] = np.where(signal < 0, 0, given["light"])
        lights = np.zeros(len(names), int)
        np.maximum.at(lights, signal[signal >= 0], given["light"][signal >= 0] + 1)
        return {
            name: programs.active_program(name, count)
            for name, count in zip(names, lights.tolist(), strict=True)
        }

    def _refuse(self, table: Columns, wrong: Table, cause: Callable[[int], str]) -> None:
        if wrong.any():
            at = int(wrong.argmax())
            raise InputError(f"{self._path}:{table['line'][at]}", cause(at), REBUILD)


def _index(names: Table | list[str]) -> dict[str, int]:
    return dict(zip(names, range(len(names)), strict=True))


def _find(index: dict[str, int], names: Table) -> Table:
    """-1 for a name that is not there."""
    return np.fromiter(map(index.get, names.tolist(), repeat(-1)), int, len(names))
