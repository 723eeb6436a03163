"""The road network, as record arrays that compiled models read directly.

A link runs from one junction's edge to the next one's stop line. The way across a junction is a connection
from lane to lane, with its own length; a turn is the set of connections from one link to another.
"""

from dataclasses import dataclass
from enum import IntEnum
from functools import cached_property

from scenarios.tables import Table, Tables, record

VEHICLE_CLASSES = (
    "ignoring", "private", "emergency", "authority", "army", "vip", "pedestrian", "passenger", "hov", "taxi",
    "bus", "coach", "delivery", "truck", "trailer", "motorcycle", "moped", "bicycle", "evehicle", "tram",
    "rail_urban", "rail", "rail_electric", "rail_fast", "ship", "container", "cable_car", "subway",
    "aircraft", "wheelchair", "scooter", "drone", "custom1", "custom2",
)  # fmt: skip
CLASS_BIT = {name: 1 << place for place, name in enumerate(VEHICLE_CLASSES)}
"""A vehicle may use a lane if `lane.allow & type.vclass`. Every lane allows the class `ignoring`."""
ALL_CLASSES = sum(CLASS_BIT.values())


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


NODE = record(x="f8", y="f8")
LINK = record(
    length_m="f8",
    speed_mps="f8",  # of its fastest lane
    from_node="i4",
    to_node="i4",
    first_lane="i4",  # the outermost; the others follow towards the middle of the road
    lanes="i4",
    first_turn="i4",
    turns="i4",
    first_point="i4",
    points="i4",
    priority="i4",
    roundabout="?",
)
LANE = record(speed_mps="f8", allow="i8", link="i4", first_connection="i4", connections="i4")
TURN = record(
    time_s="f8",  # across the junction at the speed limit, on its quickest connection
    allow="i8",
    from_link="i4",
    to_link="i4",
    direction="i1",
)
CONNECTION = record(
    length_m="f8",  # 0 in a network without internal lanes
    speed_mps="f8",
    wait_m="f8",  # how far past the stop line a vehicle may wait for a gap; 0 for not at all
    visibility_m="f8",  # from this far before the stop line a driver who must yield sees the foes
    allow="i8",  # both lanes' permissions included
    from_lane="i4",
    to_lane="i4",
    turn="i4",
    signal="i4",  # -1 for none
    light="i4",  # it shows lights[phase.first_light + light]
    first_conflict="i4",
    conflicts="i4",
    rule="i1",
    keep_clear="?",
    block="?",  # a rail signal: the track up to the next one holds one train
)
CONFLICT = record(
    at_m="f8",  # where the two paths meet, along this connection
    foe_at_m="f8",  # and along the foe
    foe="i4",  # a connection of the same junction
    yields="?",  # this connection gives way to the foe
    merges="?",  # both end in one lane
)
SIGNAL = record(
    offset_s="f8",  # the first phase begins at this time, and whole cycles before and after
    max_gap_s="f8",  # actuated: a longer gap between vehicles ends the green
    detector_gap_s="f8",  # actuated: the detectors' distance from the stop line, in travel time
    first_phase="i4",
    phases="i4",
    actuated="?",
)
PHASE = record(duration_s="f8", min_s="f8", max_s="f8", first_light="i4")


@dataclass(eq=False)
class Network(Tables):
    node_ids: list[str]
    link_ids: list[str]
    signal_ids: list[str]
    nodes: Table
    links: Table
    lanes: Table
    turns: Table
    connections: Table
    conflicts: Table
    signals: Table
    phases: Table
    lights: Table
    points: Table  # the links' shapes, of type NODE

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
