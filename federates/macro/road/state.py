"""All that the macro model knows and remembers, as record arrays. Links are numbered as in the network."""

from enum import IntEnum
from typing import NamedTuple

from federates.base.calendar_records import Clock, HeapEntry, Timer
from federates.base.signal_records import Detector, SignalState
from scenarios.road.demand import TripStop
from scenarios.road.network import LaneIndex, LinkIndex, Phase, Signal, SignalIndex
from scenarios.tables import Array, Int8, Int32, Record

NONE = -1
INSTANT_S = 1e-4
"""Events that are closer than this count as simultaneous. It covers rounding at the latest time of a run."""
LAST_LANE_BIT = 62
"""A set of lanes has a bit for each lane of a link. Lanes beyond this one share its bit."""

StreamIndex = Int32
VehicleIndex = Int32


class Kind(IntEnum):
    """Where a stream leads. The first three end at a stop line, and the first four count against storage."""

    TURN = 0  # to the next link
    SIDE_QUEUE = 1  # the same, for those of a turn who queue in the lanes of one exit further on
    ARRIVAL = 2  # to the end of the trip
    EXIT = 3  # over the junction before a border link, and out of the region
    ORIGIN = 4  # onto a link, at the start of the trip
    ENTRANCE = 5  # onto a link, from another region
    DWELL = 6  # back onto a link, after a stop


class Link(Record):
    """A link with its cumulative counts. An exit has no length, and stands for the junction before it."""

    length_m: float
    speed_mps: float
    wave_s: float  # the time that the backward wave takes from its end to its start
    headway_s: float  # at capacity, over all lanes
    abreast_s: float  # how much sooner than `headway_s` vehicles may follow, since they enter side by side
    next_entry_s: float
    served_s: float  # the `share_s` of the stream that last entered
    metres: float  # driven by the vehicles that have left
    queued_s: float  # and their time between reaching the end and leaving
    entered: int
    left: int
    first_gap: int  # it has a ring of `storage` gaps, of which `gaps` from `oldest_gap` on are under way
    oldest_gap: Int32
    gaps: Int32
    storage: Int32
    vehicles: Int32  # on it now, and not at a stop
    first_stream: StreamIndex  # its turns, its ARRIVAL or EXIT stream, and then its side queues
    streams: Int32
    first_waiting: StreamIndex  # a list of the streams that wait for a vehicle to leave it
    dwell: StreamIndex  # NONE if no vehicle stops on it


class Gap(Record):
    """The place that a vehicle has left, on its way back to the start of the link."""

    arrives_s: float
    stream: StreamIndex


class Stream(Record):
    """A cumulative count, with a list of the vehicles that it has yet to pass, in order."""

    # The count rises at `rate_vps`, and at `since_s` it lacked `owed` of the next whole number.
    owed: float
    rate_vps: float
    since_s: float
    review_s: float  # when the rate may change
    recent_vps: float  # its smoothed flow at `recent_s`
    recent_s: float
    first_s: float  # when its first vehicle passed
    memory_s: float  # over how long that is smoothed; 0 if none gives way to it
    share_s: float  # in a merge, the stream with the least goes first
    refused_s: float  # since when its first vehicle has found no room; else infinity
    junction_s: float  # across the junction, with the time lost in slowing
    halt_s: float  # and what is lost besides by a turn on red
    lane_time_s: float  # how long a vehicle takes up the lanes of the `group`
    abreast_s: float  # as for a link
    lanes_free_s: float  # in a group's first stream, and in an origin: when the next vehicle can go
    slot_s: float  # the time on those lanes that its first vehicle has booked; else infinity
    # A simple stream gives way to nobody, and has one green in a fixed cycle or no signal. It flows at
    # `capacity_vps` from `opens_s` to `closes_s`, so its gates are read only while some lane is blocked.
    capacity_vps: float
    opens_s: float
    closes_s: float
    cycle_s: float
    lane_share: float  # of its turn's lanes; less than 1 only in a side queue
    lane_bits: int
    first: VehicleIndex
    last: VehicleIndex
    vehicles: Int32
    taken: Int32  # its vehicles, and their gaps that are still under way
    storage: Int32
    kept_free: Int32  # places on the next link: one on joining a roundabout, so that the ring cannot lock
    passable: Int32  # so many of its vehicles can wait at the stop line without blocking its lanes
    link: LinkIndex
    to_link: LinkIndex  # NONE for an arrival or an exit
    turn: StreamIndex  # itself, or the turn of a side queue
    side_queue: StreamIndex  # of a turn with several lanes; else NONE
    bound_for: StreamIndex  # of a side queue: the full stream on the next link
    group: StreamIndex  # the first of the streams with which it shares lanes, directly or not
    first_gate: Int32
    gates: Int32
    waits_on: LinkIndex  # it is in that link's list of waiting streams; else NONE
    next_waiting: StreamIndex
    kind: Int8  # a Kind
    simple: bool
    split: bool  # its side queue has vehicles
    inside: bool  # its first vehicle waits beyond the stop line, where the light no longer holds it
    on_red: bool  # it flows only by turning on red


class Gate(Record):
    """A way out of a lane: a connection of a turn, or the end of a trip."""

    capacity_vps: float
    least_gap_s: float  # the shortest gap in a priority stream that is of any use
    on_red_capacity_vps: float  # the same two for vehicles that turn on red
    on_red_gap_s: float
    lanes: float  # how much of a lane it is worth
    lane: int  # its bit in a set of lanes
    to_lane: int
    signal: SignalIndex
    light: Int32
    detector: LaneIndex  # NONE on a lane without one
    first_foe: Int32
    foes: Int32
    yields: bool  # where there is no signal, or it is off
    waits_inside: bool  # a vehicle may wait for its gap beyond the stop line
    never_green: bool
    closed: bool


class Foe(Record):
    """A flow that a gate gives way to: a share of a turn's."""

    share: float
    stream: StreamIndex


class Vehicle(Record):
    """A place in a count."""

    ready_s: float  # when it reaches the end of its stream if nothing holds it up
    late_s: float  # by how much the model heard of it too late; it makes that up
    distance_m: float  # that it drives on this link
    leg: int  # its link, as a row of `routes`
    last_leg: int
    stop_leg: int  # that of its next stop, or NONE
    ahead: VehicleIndex
    behind: VehicleIndex


class Journey(Record):
    """The rest of what is known about the vehicle in the same row. It is read only at ends and stops."""

    start_m: float  # on its first link, and later that of its last stop
    arrival_m: float
    start_loss_s: float  # in getting up to speed
    clear_s: float  # for so long it keeps the next vehicle from departing
    departed_s: float  # NaN until then, and for a vehicle from another region
    ended_s: float  # when it arrived or left the region; NaN until then
    speed_mps: float  # at which it left the region
    first_leg: int  # the row of `routes` from which the legs of its stops count
    stop: Int32  # its next, as a row of `stops`
    end_stop: Int32
    type: Int32
    trip: Int32
    source: StreamIndex
    arrived: bool


class Diagram(Record):
    """The fundamental diagram of a link."""

    speed_mps: float
    spacing_m: float
    tau_s: float
    accel_mps2: float
    decel_mps2: float
    lanes: float
    capacity_vps: float


class Scout(Record):
    """The streams in each stage of prefetching, and the slot of the calendar in which the first was found."""

    slot: int
    first: StreamIndex
    second: StreamIndex
    third: StreamIndex
    joined: StreamIndex  # by the vehicle that was last in the third stage


class Tally(Clock):
    """The model's counters, and its one setting."""

    scout: Scout
    stuck_s: float
    moving_until_s: float  # when the last vehicle reaches the end of its link
    known: int  # the rows of `vehicles` in use
    queued: int  # of those, the ones that have been put in their source
    departed: int
    arrived: int
    handed_over: int
    stuck: int
    last_out: VehicleIndex  # a list, through `ahead`, of those that have left the region since it was read


class World(NamedTuple):
    links: Array[Link]
    diagrams: Array[Diagram]
    gaps: Array[Gap]
    streams: Array[Stream]
    to_links: Array[LinkIndex]  # that column of `streams`, which is quicker to search by itself
    gates: Array[Gate]
    foes: Array[Foe]
    vehicles: Array[Vehicle]
    journeys: Array[Journey]
    routes: Array[LinkIndex]
    stops: Array[TripStop]
    timers: Array[Timer]  # the event calendar, in which each stream is a queue
    wheel: Array[StreamIndex]
    heap: Array[HeapEntry]
    room: Array[float]  # as RoadFederate.room
    tally: Array[Tally]  # one row
    signals: Array[Signal]
    phases: Array[Phase]
    lights: Array[int]
    signal_states: Array[SignalState]
    detectors: Array[Detector]
