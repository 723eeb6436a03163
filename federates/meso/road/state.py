"""The tables of the queue model. `World` is all that its kernels see."""

from enum import IntEnum
from typing import NamedTuple

from federates.base.calendar_records import Clock, HeapEntry, Timer
from federates.base.signal_records import SignalState
from scenarios.road.network import LinkIndex, Phase, Signal, SignalIndex
from scenarios.tables import Array, Int8, Int16, Int32, Record

NONE = -1
"""In place of an index."""

QueueIndex = Int32
"""A row of `queues`. A lane has the same index there as in the network."""
VehicleIndex = Int32
"""A row of `vehicles`, which is used again once the vehicle has left."""
ConnectionIndex = Int32
"""A row of the World's `connections`, whose order is not the network's."""
Leg = Int32
"""A place in `routes`, and so one link of one route."""


class Kind(IntEnum):
    """What a row of `queues` stands for. Each has at most one event: the next try of its first vehicle."""

    LANE = 0
    POCKET = 1  # inside a junction, where a turning vehicle waits for a gap
    EXIT = 2  # across the last junction, towards a lane of another region
    ORIGIN = 3  # vehicles that wait to depart
    ENTRANCE = 4  # vehicles from another region that do not fit yet
    BAY = 5  # vehicles at a stop where others can pass them
    SIGNAL = 6  # no vehicles: the event is an actuated signal's look at its detectors


class Hold(IntEnum):
    """Why the first vehicle of a queue stands. From GAP on, nobody can tell when it will move."""

    FREE = 0
    LIGHT = 1
    GAP = 2
    ROOM = 3
    CLOSED = 4


class Event(IntEnum):
    DEPARTED = 0
    ARRIVED = 1
    HANDED_OVER = 2


class Driver(Record):
    """The mean behaviour of a vehicle type."""

    length_m: float
    spacing_m: float  # length and gap in a jam; a multiple of 1/64, so that sums of them are exact
    max_speed_mps: float
    dawdle_mps: float  # how far its mean speed stays below the desired one
    accel_mps2: float
    decel_mps2: float
    reaction_s: float
    vclass: int
    obeys_blocks: bool  # it is a train, which rail signals hold


class Journey(Record):
    """A vehicle that is due to appear at `ready_s`."""

    ready_s: float  # when it would reach the end of its queue with nobody in its way
    speed_mps: float  # and how fast; before it departs, the trip's depart speed
    speed_factor: float
    position_m: float  # where it joins its link from an origin or a bay
    arrival_m: float
    leg: Leg  # its link is routes[leg]
    last_leg: Leg
    stop: Int32  # its next row of `stops`
    end_stop: Int32
    type: Int32
    trip: Int32
    name: Int32  # a trip's index, or beyond those a vehicle that came over a border
    depart_lane: Int16
    source: Int8  # Kind.ORIGIN or Kind.ENTRANCE


class Vehicle(Journey):
    """A vehicle in the model. Those of one queue form a doubly linked list."""

    loaded_s: float  # when it got this row
    entered_s: float  # at the stop line before its link
    landed_s: float  # at the start of the link itself
    distance_m: float  # what it drives between `entered_s` and `ready_s`
    connection: ConnectionIndex  # by which it will leave its link; NONE on its last
    queue: QueueIndex  # NONE for a free row
    ahead: VehicleIndex
    behind: VehicleIndex  # also chains the free rows


class Queue(Record):
    """A line of vehicles of which only the first can move on: a lane, or another Kind."""

    length_m: float
    speed_mps: float
    occupied_m: float  # the sum of its vehicles' spacings
    gaps_m: float  # vacated, but not yet at the upstream end
    left_s: float  # the last vehicle to leave: when, how fast and how long
    left_mps: float
    left_m: float
    head_since_s: float  # since when its first vehicle has been the first
    due_s: float  # the time of its next event
    merge_s: float  # from when the next vehicle may drive in
    insert_s: float  # from when a standing one fits behind the last
    allow: int  # the vehicle classes that may use it
    head: VehicleIndex
    tail: VehicleIndex
    count: Int32
    link: LinkIndex  # for Kind.SIGNAL, the signal
    gate: QueueIndex  # the lane by which its vehicles leave: itself, unless it ends or is closed
    spare: QueueIndex  # a neighbouring lane that ends, and lends its storage
    pocket: QueueIndex  # the last that a vehicle of this lane pulled into
    waits_for: QueueIndex  # under Hold.GAP, the standing lane that it gives way to
    first_gap: Int32  # its ring in `gaps`
    ring: Int32  # the rows of that ring
    oldest_gap: Int32
    gaps: Int32  # the rows in use, from `oldest_gap` on
    kind: Int8  # a Kind
    hold: Int8  # a Hold
    closed: bool  # by an incident


class Gap(Record):
    """Vacated space that travels upstream along a lane."""

    due_s: float  # when it reaches the start of the lane
    length_m: float


class Road(Record):
    """A link of the network."""

    length_m: float
    free_s: float  # the travel time at the speed limit
    first_lane: QueueIndex
    lanes: Int32
    first_turn: Int32
    turns: Int32
    first_feeder: Int32
    feeders: Int32
    origin: QueueIndex  # rows of `queues`
    entrance: QueueIndex
    bay: QueueIndex
    overtaking: bool  # it has several lanes for cars


class Turn(Record):
    """The connections from one link to the next."""

    to_link: LinkIndex
    first_connection: ConnectionIndex
    connections: Int32


class Connection(Record):
    """A connection of the network, in a table that is sorted by turn."""

    length_m: float
    speed_mps: float
    wait_m: float
    visibility_m: float
    allow: int
    from_lane: QueueIndex
    to_lane: QueueIndex
    signal: SignalIndex
    light: Int32
    pocket: QueueIndex  # where its vehicles wait inside the junction, or NONE
    first_foe: Int32
    foes: Int32
    rule: Int8
    keep_clear: bool
    block: bool


class Foe(Record):
    """A connection to which another must give way."""

    connection: ConnectionIndex
    merges: bool  # both end in one lane


class Feeder(Record):
    """A link whose end lies `hops` junctions and `before_s` upstream of the start of another."""

    before_s: float
    link: LinkIndex
    hops: Int32


class Stop(Record):
    """A scheduled stop."""

    position_m: float
    duration_s: float
    until_s: float
    link: LinkIndex
    to_go: Int32  # how many links of the route follow `link`
    parking: bool


class LoopDetector(Record):
    """A signals.Detector, with its lane."""

    signal: SignalIndex
    lane: QueueIndex
    before_m: float
    phases: int


class LinkSums(Record):
    """Running sums, from which the totals of a link follow."""

    entered: float
    left: float
    metres: float  # driven by the vehicles that have left
    seconds: float  # the sum of leaving times less the sum of entering times


class LogEntry(Record):
    """A departure, an arrival or a hand-over."""

    time_s: float
    name: Int32
    trip: Int32
    type: Int32
    leg: Leg
    last_leg: Leg
    link: LinkIndex
    event: Int8  # an Event


class Scalars(Clock):
    """The model's clock, settings and counters."""

    now_s: float
    stuck_s: float  # a vehicle that is blocked this long is moved on
    moving_until_s: float  # some vehicle moves until this time
    spent_s: float  # the sum of the times at which vehicles went, less that at which they were due
    next_journey: int
    logged: int  # the rows of `log` in use
    free_vehicle: int  # the first free row of `vehicles`
    loaded: int
    waiting: int
    running: int
    arrived: int
    stuck: int


class World(NamedTuple):
    # These never change, and clones share them.
    drivers: Array[Driver]
    roads: Array[Road]
    turns: Array[Turn]
    connections: Array[Connection]
    foes: Array[Foe]
    feeders: Array[Feeder]
    stops: Array[Stop]
    signals: Array[Signal]
    lights: Array[int]
    loops: Array[LoopDetector]  # sorted by signal
    # These are replaced or appended to, but never written over.
    routes: Array[LinkIndex]
    phases: Array[Phase]
    # These change.
    scalars: Array[Scalars]
    queues: Array[Queue]  # the network's lanes come first, under their own indices
    vehicles: Array[Vehicle]
    gaps: Array[Gap]
    timers: Array[Timer]
    wheel: Array[QueueIndex]
    heap: Array[HeapEntry]
    cleared_s: Array[float]  # for each connection, when its last vehicle is off the junction
    signal_states: Array[SignalState]
    totals: Array[LinkSums]
    room: Array[float]
    log: Array[LogEntry]


CHANGING = World._fields[World._fields.index("scalars") :]
