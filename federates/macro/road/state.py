"""All that the macro model knows and remembers, as record arrays. Counts are cumulative, in vehicles."""

from typing import NamedTuple

from federates.base.signal_records import Detector, SignalState
from federates.macro.road.fluid import Line, Parcel
from scenarios.road.network import Connection, Phase, Signal
from scenarios.tables import Array, Int32, Record

NONE = -1
"""In place of a link: where departures and border traffic come from, and arrivals and exit traffic go."""

LEAST_SUPPLY = 2.0**-6
"""A smaller gap admits nothing. Otherwise a gridlock would creep for ever around a crumb of space."""

WORD_BITS = 32


class Link(Record):
    """A link of the model, with its cumulative counts."""

    capacity_vps: float
    storage: float
    open_share: float  # of its lanes, during an incident
    entered: float
    reached: float  # has had the time to reach the end
    sorted: float  # of that, has joined the queue of its movement
    left: float
    queued_s: float  # vehicle seconds between reaching the end and leaving
    first_passage: int
    passages: int
    first_movement: Int32  # the ways out
    movements: Int32
    first_feeder: Int32  # the ways in
    feeders: Int32
    closed_lanes: Int32
    exit: Int32  # for the junction before an exit, that link of the network; else NONE
    short: bool  # traffic can enter and leave in one step; the links that it feeds come later in the table
    full: bool  # it was last offered all that it could take, or more


class Movement(Record):
    """A stream from one link to the next, with its queue."""

    capacity_vps: float
    storage: float
    headway_s: float  # in each lane
    group_lanes: float
    group_load_s: float  # in a group's first row: the lane seconds that its offers need in this step
    queue: float
    passed: float
    opening: float  # what signals, priority and incidents let through in this step
    offer: float
    flow: float  # in the last step in which it had a queue
    recent_vps: float  # its smoothed flow at `recent_s`
    recent_s: float
    progress: float  # `passed` at `progress_s`, when its queue formed or a whole vehicle had last left
    progress_s: float
    from_link: Int32
    to_link: Int32
    group: Int32  # the first of the movements with which it shares lanes, directly or not
    first_gate: Int32
    gates: Int32
    departures: bool
    never_green: bool


class Gate(Record):
    """A connection that a movement uses."""

    capacity_vps: float
    least_gap_s: float  # the shortest gap in a priority stream that is of any use
    connection: Int32
    lane: Int32  # the index on the link
    first_foe: Int32
    foes: Int32


class Foe(Record):
    """A stream that a gate gives way to: a share of a movement's flow."""

    share: float
    movement: Int32


class Due(Record):
    """A departure."""

    time_s: float
    movement: Int32


class Event(Record):
    """Half of a vehicle has departed or arrived. It has `number` others before it on the movement."""

    time_s: float
    number: int
    movement: Int32


class Outflow(Record):
    """What entered an exit in one step."""

    volume: float
    link: Int32
    held_back: bool


class Tally(Record):
    """The model's counters."""

    waiting: float
    running: float
    arrived: float
    stuck: float
    released: int  # rows of `due`
    events: int
    outflows: int
    moving: bool  # in the last step something moved, or waited for a green light


class Flows(NamedTuple):
    links: Array[Link]
    movements: Array[Movement]
    feeders: Array[int]  # movements, by the link that they enter
    passages: Array[int]  # the movement that each vehicle in turn takes out of a link
    lines: Array[Line]  # row 2 i carries traffic down link i, and row 2 i + 1 carries gaps back up
    parcels: Array[Parcel]
    awake: Array[int]  # a bit for each link that holds traffic or is offered some, WORD_BITS to a word
    due: Array[Due]
    events: Array[Event]
    outflows: Array[Outflow]
    tally: Array[Tally]  # one row


class Controls(NamedTuple):
    """Signals and right of way. The last six are the network's tables or come from federates.base.signals."""

    gates: Array[Gate]
    foes: Array[Foe]
    connections: Array[Connection]
    signals: Array[Signal]
    phases: Array[Phase]
    lights: Array[int]
    signal_states: Array[SignalState]
    detectors: Array[Detector]
