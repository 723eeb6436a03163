"""The elements of a .net.xml as columns, checked one by one but not yet against each other."""

import re
from collections import defaultdict
from itertools import repeat

import numpy as np

from federation.errors import InputError
from scenarios.formats.sumo.signals import Programs
from scenarios.formats.sumo.vehicle_types import vehicle_class
from scenarios.road.network import ALL_CLASSES, CLASS_BIT, Direction, Rule
from scenarios.tables import Table
from scenarios.text.notices import Notices
from scenarios.text.xml_attributes import (
    LARGEST,
    bad_value,
    flag,
    integer,
    number,
    numbers,
    text,
    texts,
    word,
)
from scenarios.text.xml_columns import Element, Rows, place

Columns = dict[str, Table]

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
_HEIGHT = re.compile(r"(,[^ ,]+),[^ ,]+")


class NetFile:
    """Its tables are `edges`, `lanes`, `points`, `junctions`, `requests`, `connections` and `onward`.

    Lanes go edge after edge, points lane after lane, and requests junction after junction.
    """

    def __init__(self, notices: Notices) -> None:
        self.roundabout_edges: set[str] = set()
        self.programs = Programs(notices)
        self._notices = notices
        self._pieces: dict[str, list[Columns]] = defaultdict(list)

    def take(self, table: str) -> Columns:
        pieces = self._pieces.pop(table)
        return {name: np.concatenate([piece.pop(name) for piece in pieces]) for name in list(pieces[0])}

    def read(self, top_level: Rows) -> None:
        self._edges(top_level.where(top_level.are("edge")))
        self._junctions(top_level.where(top_level.are("junction") & (top_level["type"] != "internal")))
        self._connections(top_level.where(top_level.are("connection")))
        self._notice_parts(top_level.where(top_level.are("type")))
        for element in top_level.where(top_level.are("tlLogic")).elements():
            self.programs.read_logic(element, may_be_new=True)
        for names in filter(None, top_level.where(top_level.are("roundabout"))["edges"]):
            self.roundabout_edges.update(names.split())

    def _add(self, table: str, **columns: Table) -> None:
        self._pieces[table].append(columns)

    def _edges(self, edges: Rows) -> None:
        function = edges["function"]
        on_foot = (function == "walkingarea") | (function == "crossing")
        is_road = ~on_foot & (function != "internal")
        lanes, edge = edges.children("lane")
        lanes, count = lanes.where(~on_foot[edge]), np.bincount(edge, minlength=len(edges)) * ~on_foot
        for element in edges.where(is_road & (count == 0)).elements():
            remedy = "Give a network that netconvert or netedit has built."
            raise InputError(place(element), f"the edge '{element.get('id')}' has no lanes", remedy)
        roads = edges.where(is_road)
        ends, priority = np.empty((2, len(edges)), object), np.zeros(len(edges), int)
        ends[0, is_road], ends[1, is_road] = texts(roads, "from"), texts(roads, "to")
        priority[is_road] = roads.read(lambda element: number(element, "priority", 0), "priority")
        self._add(
            "edges", id=texts(edges, "id"), is_road=is_road, is_walking_area=function == "walkingarea",
            start=ends[0], end=ends[1], priority=priority, lanes=count, line=edges.lines, name=edges["name"],
        )  # fmt: skip
        self._lanes(lanes)
        self._notice_roads(roads)

    def _lanes(self, lanes: Rows) -> None:
        points, counts = _shapes(lanes)
        self._add("points", point=points)
        self._add(
            "lanes",
            id=texts(lanes, "id"),
            speed_mps=np.maximum(numbers(lanes, "speed", least=0), _LEAST),
            length_m=np.maximum(numbers(lanes, "length", least=0), _LEAST),
            allow=_permissions(lanes),
            points=counts,
        )

    def _notice_roads(self, roads: Rows) -> None:
        self._notice_parts(roads)
        shared = roads.have(["bidi"])
        self._notice("links share their track with the opposite one, which is ignored", roads.where(shared))
        lanes, road = roads.children("lane")
        limited = road[lanes.have(["changeLeft", "changeRight"])]
        self._notice("lanes restrict lane changes, which is ignored", roads.where(limited))
        for tag, what in _NOT_MODELLED.items():
            self._notice(what, roads.where(road[lanes.children(tag)[1]]))

    def _notice_parts(self, rows: Rows) -> None:
        for tag, what in _NOT_MODELLED.items():
            self._notice(what, rows.where(rows.children(tag)[1]))

    def _notice(self, what: str, rows: Rows) -> None:
        if len(rows):
            self._notices.add(what, rows["id"][0] or "", len(rows))

    def _junctions(self, junctions: Rows) -> None:
        requests, junction = junctions.children("request")
        count = np.bincount(junction, minlength=len(junctions))
        self._add(
            "junctions", id=texts(junctions, "id"), kind=junctions["type"], incoming=junctions["incLanes"],
            x=numbers(junctions, "x"), y=numbers(junctions, "y"), requests=count, line=junctions.lines,
        )  # fmt: skip
        index = _integers(requests, "index")
        order = np.lexsort((index, junction))
        foes, response = (_bits(requests, name, count[junction])[order] for name in ("foes", "response"))
        self._add("requests", foes=foes, response=response)

    def _connections(self, connections: Rows) -> None:
        source = texts(connections, "from")
        internal = source.astype("U1") == ":"
        onward = connections.where(internal & connections.have(["via"]))
        self._add(
            "onward",
            edge=onward["from"],
            lane=_integers(onward, "fromLane"),
            via=onward["via"],
            line=onward.lines,
        )
        given = connections.where(~internal)
        self._add(
            "connections",
            source=source[~internal],
            from_lane=_integers(given, "fromLane"),
            target=texts(given, "to"),
            to_lane=_integers(given, "toLane"),
            via=given["via"],
            signal=given["tl"],
            light=_lights(given),
            direction=given.read(
                lambda one: word(one, "dir", _DIRECTIONS, Direction.STRAIGHT), "dir", dtype=int
            ),
            rule=given.read(_rule, "state", dtype=int),
            visibility_m=given.read(_visibility_m, "visibility", "state", dtype=float),
            keep_clear=given.read(lambda one: flag(one, "keepClear", True), "keepClear", dtype=bool),
            allow=_permissions(given),
            line=given.lines,
        )


def _integers(rows: Rows, name: str, least: int = 0) -> Table:
    return rows.read(lambda element: integer(element, name, least=least), name, dtype=int)


def _lights(connections: Rows) -> Table:
    lights, signalled = np.full(len(connections), -1), connections["tl"].astype(bool)
    lights[signalled] = _integers(connections.where(signalled), "linkIndex", least=-1)
    return lights


def _rule(connection: Element) -> Rule:
    return word(connection, "state", _RULES, Rule.MAJOR)


def _visibility_m(connection: Element) -> float:
    return number(connection, "visibility", 100.0 if _rule(connection) is Rule.ZIPPER else 4.5, least=0)


def _permissions(rows: Rows) -> Table:
    def classes(element: Element) -> int:
        allow, disallow = element.get("allow"), element.get("disallow")
        names = (allow or disallow or "").split()
        bits = {ALL_CLASSES if name == "all" else CLASS_BIT[vehicle_class(name, element)] for name in names}
        named = min(sum(bits), ALL_CLASSES)
        return named if allow else ALL_CLASSES & ~named

    return rows.read(classes, "allow", "disallow", dtype=np.int64)


def _bits(requests: Rows, name: str, links: Table) -> Table:
    written = texts(requests, name)
    wrong = np.fromiter(map(len, written), int) != links
    if "".join(written).encode().translate(None, b"01"):
        wrong |= [bool(one.strip("01")) for one in written]
    for request, count in zip(requests.where(wrong).elements(), links[wrong], strict=True):
        raise bad_value(request, name, f"Give {count} digits of 0 or 1, or build the network again.")
    return written


def _shapes(lanes: Rows) -> tuple[Table, Table]:
    """All their points as complex numbers, and how many each lane has."""
    shapes = texts(lanes, "shape").tolist()
    try:
        return _points(shapes)
    except ValueError:
        shapes = lanes.read(_flat_shape, "shape", dtype=object).tolist()
    return _points(shapes)


def _flat_shape(lane: Element) -> str:
    shape = _HEIGHT.sub(r"\1", " ".join(text(lane, "shape").split()))
    shape = shape if " " in shape else f"{shape} {shape}"
    try:
        _points([shape])
    except ValueError:
        raise bad_value(lane, "shape", "Give points as x,y with spaces between them.") from None
    return shape


def _points(shapes: list[str]) -> tuple[Table, Table]:
    """A ValueError unless each is two or more pairs x,y with single spaces between them."""
    counts = np.fromiter(map(str.count, shapes, repeat(" ")), int) + 1
    written = " ".join(shapes)
    if written.count(",") == 2 * counts.sum():
        written = _HEIGHT.sub(r"\1", written)
    marks = written.encode().translate(None, b"0123456789.+-eE")
    values = np.array(written.replace(",", " ").split(), float)
    is_sound = marks == (b", " * counts.sum())[:-1] and len(values) == 2 * counts.sum() and (counts > 1).all()
    if not (is_sound and (np.abs(values) <= LARGEST).all()):
        raise ValueError
    return values.view(complex), counts
