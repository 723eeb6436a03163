"""The road network, as record arrays that compiled models read directly.

A link runs from one junction's edge to the next one's stop line. The way across a junction is a connection
from lane to lane, with its own length; a turn is the set of connections from one link to another.
"""

from dataclasses import dataclass
from enum import IntEnum
from functools import cached_property

from scenarios.tables import Array, Int8, Int32, Record, Table, Tables

VEHICLE_CLASSES = (
    "ignoring", "private", "emergency", "authority", "army", "vip", "pedestrian", "passenger", "hov", "taxi",
    "bus", "coach", "delivery", "truck", "trailer", "motorcycle", "moped", "bicycle", "evehicle", "tram",
    "rail_urban", "rail", "rail_electric", "rail_fast", "ship", "container", "cable_car", "subway",
    "aircraft", "wheelchair", "scooter", "drone", "custom1", "custom2",
)  # fmt: skip
CLASS_BIT = {name: 1 << place for place, name in enumerate(VEHICLE_CLASSES)}
"""A vehicle may use a lane if `lane.allow & type.vclass`. Every lane allows the class `ignoring`."""
ALL_CLASSES = sum(CLASS_BIT.values())

# Each is a row of the Network's table of that name.
NodeIndex = Int32
LinkIndex = Int32
LaneIndex = Int32
TurnIndex = Int32
ConnectionIndex = Int32
SignalIndex = Int32


class Rule(IntEnum):
    """Right of way on a connection that has no signal, or whose signal is off."""

    MAJOR = 0
    MINOR = 1
    EQUAL = 2  # right before left
    STOP = 3
    ALL_WAY_STOP = 4
    ZIPPER = 5


class Direction(IntEnum):
    STRAIGHT = 0
    RIGHT = 1
    LEFT = 2
    BACK = 3


class Light(IntEnum):
    RED = 0
    AMBER = 1
    GREEN = 2  # protected
    GREEN_YIELD = 3  # permissive: give way to the foes that the conflicts name
    STOP_THEN_GO = 4  # turn on red
    OFF = 5  # the connection's rule holds


class Point(Record):
    """A position in metres: that of a node, or a corner of a link's shape."""

    x: float
    y: float


class Link(Record):
    """One direction of a road, between two junctions."""

    length_m: float
    speed_mps: float  # of its fastest lane
    from_node: NodeIndex
    to_node: NodeIndex
    first_lane: LaneIndex  # the outermost; the others follow towards the middle of the road
    lanes: Int32
    first_turn: TurnIndex
    turns: Int32
    first_point: Int32  # its shape
    points: Int32
    priority: Int32  # the higher, the more important the road
    roundabout: bool


class Lane(Record):
    """A lane of a link, with the connections that leave it."""

    speed_mps: float
    allow: int  # the vehicle classes that may use it, as bits of CLASS_BIT
    link: LinkIndex
    first_connection: ConnectionIndex
    connections: Int32


class Turn(Record):
    """All the connections from one link to another."""

    time_s: float  # across the junction at the speed limit, on its quickest connection
    allow: int  # the vehicle classes that may use any of its connections
    from_link: LinkIndex
    to_link: LinkIndex
    direction: Int8  # a Direction


class Connection(Record):
    """A path across a junction, from one lane to another."""

    length_m: float  # 0 in a network without internal lanes
    speed_mps: float
    wait_m: float  # how far past the stop line a vehicle may wait for a gap; 0 for not at all
    visibility_m: float  # from this far before the stop line a driver who must yield sees the foes
    allow: int  # both lanes' permissions included
    from_lane: LaneIndex
    to_lane: LaneIndex
    turn: TurnIndex
    signal: SignalIndex  # -1 for none
    light: Int32  # it shows lights[phase.first_light + light]
    first_conflict: Int32
    conflicts: Int32
    rule: Int8  # a Rule
    keep_clear: bool  # a vehicle enters only if it can also leave the junction
    block: bool  # a rail signal: the track up to the next one holds one train


class Conflict(Record):
    """Where a connection crosses another, its foe, or merges with it."""

    at_m: float  # where the two paths meet, along this connection
    foe_at_m: float  # and along the foe
    foe: ConnectionIndex  # a connection of the same junction
    yields: bool  # this connection gives way to the foe
    merges: bool  # both end in one lane


class Signal(Record):
    """The program of a traffic signal: a cycle of phases."""

    offset_s: float  # the first phase begins at this time, and whole cycles before and after
    max_gap_s: float  # actuated: a longer gap between vehicles ends the green
    detector_gap_s: float  # actuated: the detectors' distance from the stop line, in travel time
    first_phase: Int32
    phases: Int32
    actuated: bool


class Phase(Record):
    """A period in which a signal's lights do not change."""

    duration_s: float
    min_s: float  # actuated: it lasts between these two times
    max_s: float
    first_light: Int32  # in `lights`, which has a Light for each of the signal's heads


@dataclass(eq=False)
class Network(Tables):
    node_ids: list[str]
    link_ids: list[str]
    signal_ids: list[str]
    nodes: Array[Point]
    links: Array[Link]
    lanes: Array[Lane]
    turns: Array[Turn]
    connections: Array[Connection]
    conflicts: Array[Conflict]
    signals: Array[Signal]
    phases: Array[Phase]
    lights: Array[int]
    points: Array[Point]  # the links' shapes
    street_names: list[str]  # by link; empty for one that has none

    @cached_property
    def link_index(self) -> dict[str, int]:
        return {name: index for index, name in enumerate(self.link_ids)}

    @cached_property
    def turn_index(self) -> dict[tuple[int, int], int]:
        """The turn for each pair of links that is joined by one."""
        pairs = zip(self.turns["from_link"].tolist(), self.turns["to_link"].tolist(), strict=True)
        return {pair: index for index, pair in enumerate(pairs)}

    @cached_property
    def free_time_s(self) -> Table:
        """The time to drive each link at its speed limit."""
        return self.links["length_m"] / self.links["speed_mps"]
