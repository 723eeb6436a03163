"""The elements of a .net.xml as plain records, checked one by one but not yet against each other."""

import math
from typing import NamedTuple

from federation.errors import InputError
from federation.notices import Notices
from federation.scenario.network import ALL_CLASSES, CLASS_BIT, Direction, Rule
from federation.scenario.network_builder import Point
from federation.scenario.sumo.attributes import bad_value, flag, integer, number, text, vehicle_class, word
from federation.scenario.sumo.signals import Programs
from federation.scenario.xml_file import Element, line_of, place

_LEAST = 0.1  # metres, and metres a second: SUMO allows 0 for both, and the models divide by them
_DIRECTIONS = {
    **dict.fromkeys(("s", "invalid"), Direction.STRAIGHT),
    **dict.fromkeys("rR", Direction.RIGHT),
    **dict.fromkeys("lL", Direction.LEFT),
    **dict.fromkeys("tT", Direction.BACK),
}
_RULES = {
    **dict.fromkeys("MOG-", Rule.MAJOR),
    **dict.fromkeys("mogyYru", Rule.MINOR),
    "=": Rule.EQUAL,
    "s": Rule.STOP,
    "w": Rule.ALL_WAY_STOP,
    "Z": Rule.ZIPPER,
}
_NOT_MODELLED = {
    "neigh": "lanes allow overtaking on the opposite side, which is not simulated",
    "stopOffset": "stop lines are set back, which is ignored",
    "restriction": "speed limits for single vehicle classes are ignored",
}


class NetLane(NamedTuple):
    id: str
    speed_mps: float
    length_m: float
    allow: int
    shape: list[Point]


class NetEdge(NamedTuple):
    function: str  # "" for a road
    from_junction: str
    to_junction: str
    priority: int
    lanes: list[NetLane]
    where: str


class NetJunction(NamedTuple):
    """Character j of `foes[i]` is 1 if links i and j conflict, and of `response[i]` if i gives way to j."""

    kind: str
    point: Point
    incoming_lanes: list[str]
    foes: list[str]
    response: list[str]
    where: str


class NetConnection(NamedTuple):
    from_edge: str
    from_lane: int
    to_edge: str
    to_lane: int
    via: str | None
    signal: str | None
    light: int
    direction: Direction
    rule: Rule
    visibility_m: float
    keep_clear: bool
    allow: int
    line: int


class NetFile:
    def __init__(self, notices: Notices) -> None:
        self.edges: dict[str, NetEdge] = {}
        self.junctions: dict[str, NetJunction] = {}
        self.connections: list[NetConnection] = []
        self.onward: dict[tuple[str, int], str] = {}
        """For an internal edge and lane, the internal lane that follows it."""
        self.roundabout_edges: set[str] = set()
        self.programs = Programs(notices)
        self._notices = notices
        self._permissions: dict[tuple[str | None, str | None], int] = {}

    def read(self, element: Element) -> None:
        match element.tag:
            case "connection":
                self._connection(element)
            case "edge":
                self._edge(element)
            case "junction" if element.get("type") != "internal":
                self._junction(element)
            case "tlLogic":
                self.programs.read_logic(element, may_be_new=True)
            case "roundabout":
                self.roundabout_edges.update(element.get("edges", "").split())
            case "type":
                self._notice_parts(element)

    def _edge(self, element: Element) -> None:
        name, function = text(element, "id"), element.get("function")
        if name in self.edges:
            raise InputError(place(element), f"the edge '{name}' is defined twice", "Remove one of them.")
        if function in ("walkingarea", "crossing"):
            self.edges[name] = NetEdge(function, "", "", 0, [], "")
            return
        lanes = [self._lane(child) for child in element if child.tag == "lane"]
        if function == "internal":
            self.edges[name] = NetEdge(function, "", "", 0, lanes, "")
            return
        if not lanes:
            remedy = "Give a network that netconvert or netedit has built."
            raise InputError(place(element), f"the edge '{name}' has no lanes", remedy)
        priority = int(number(element, "priority", 0))
        self.edges[name] = NetEdge(
            "", text(element, "from"), text(element, "to"), priority, lanes, place(element)
        )
        self._notice_parts(element)
        if element.get("bidi"):
            self._notices.add("links share their track with the opposite one, which is ignored", name)
        limited = sum(1 for child in element if child.get("changeLeft") or child.get("changeRight"))
        self._notices.add("lanes restrict lane changes, which is ignored", name, limited)

    def _notice_parts(self, element: Element) -> None:
        for part in element.iter(*_NOT_MODELLED):
            self._notices.add(_NOT_MODELLED[part.tag], element.get("id", ""))

    def _lane(self, element: Element) -> NetLane:
        speed_mps, length_m = number(element, "speed", least=0), number(element, "length", least=0)
        return NetLane(
            text(element, "id"),
            max(speed_mps, _LEAST),
            max(length_m, _LEAST),
            self._allow(element),
            _shape(element),
        )

    def _allow(self, element: Element) -> int:
        key = allow, disallow = element.get("allow"), element.get("disallow")
        if key not in self._permissions:
            names = (allow or disallow or "").split()
            bits = {
                ALL_CLASSES if name == "all" else CLASS_BIT[vehicle_class(name, element)] for name in names
            }
            named = min(sum(bits), ALL_CLASSES)
            self._permissions[key] = named if allow else ALL_CLASSES & ~named
        return self._permissions[key]

    def _junction(self, element: Element) -> None:
        requests = sorted(element.iterchildren("request"), key=lambda request: integer(request, "index"))
        foes, response = (
            [_bits(one, name, len(requests)) for one in requests] for name in ("foes", "response")
        )
        point = number(element, "x"), number(element, "y")
        lanes = element.get("incLanes", "").split()
        self.junctions[text(element, "id")] = NetJunction(
            element.get("type", ""), point, lanes, foes, response, place(element)
        )

    def _connection(self, element: Element) -> None:
        from_edge, via = text(element, "from"), element.get("via")
        if from_edge[0] == ":":
            if via:
                self.onward[from_edge, integer(element, "fromLane")] = via
            return
        rule, signal = word(element, "state", _RULES, Rule.MAJOR), element.get("tl")
        self.connections.append(
            NetConnection(
                from_edge,
                integer(element, "fromLane"),
                text(element, "to"),
                integer(element, "toLane"),
                via,
                signal,
                integer(element, "linkIndex", least=-1) if signal else -1,
                word(element, "dir", _DIRECTIONS, Direction.STRAIGHT),
                rule,
                number(element, "visibility", 100.0 if rule is Rule.ZIPPER else 4.5, least=0),
                flag(element, "keepClear", True),
                self._allow(element),
                line_of(element),
            )
        )


def _bits(request: Element, name: str, links: int) -> str:
    written = text(request, name)
    if len(written) != links or written.strip("01"):
        raise bad_value(request, name, f"Give {links} digits of 0 or 1, or build the network again.")
    return written[::-1]


def _shape(lane: Element) -> list[Point]:
    try:
        points = [(float(xy[0]), float(xy[1])) for xy in (p.split(",") for p in text(lane, "shape").split())]
    except (ValueError, IndexError):
        points = [(math.nan, math.nan)]
    if not abs(sum(map(sum, points))) < 1e15:
        raise bad_value(lane, "shape", "Give points as x,y with spaces between them.")
    return points if len(points) > 1 else points * 2
