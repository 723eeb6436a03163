"""The tables of the microscopic model. An index of -1 stands for none."""

from enum import IntEnum
from typing import NamedTuple

import numpy as np

from federates.base.signal_records import Detector, SignalState
from scenarios.road.demand import TripStop
from scenarios.road.network import CLASS_BIT, LinkIndex, Phase, Signal, SignalIndex
from scenarios.tables import Array, Int8, Int16, Int32, Record

FAR = 1e18
STANDING_MPS = 0.1
MARGIN_M = 0.1
TRAINS = sum(CLASS_BIT[name] for name in ("rail", "rail_urban", "rail_electric", "rail_fast", "subway"))

# Each is a row of the World's table of that name.
VehicleIndex = Int32
TrackIndex = Int32
RouteLaneIndex = Int32


class State(IntEnum):
    UNUSED = 0
    WAITING = 1  # to depart
    DRIVING = 2
    DWELLING = 3  # at a stop on the road
    PARKED = 4
    JUMPING = 5  # it was stuck, and is off the road until a later link has space
    SHADOW = 6  # handed over; it drives a little further so that those behind keep their distance


class Event(IntEnum):
    DEPARTED = 0
    ARRIVED = 1
    HANDED_OVER = 2


class Vehicle(Record):
    """A vehicle in the model. Those on one track form a doubly linked list."""

    pos_m: float  # of its front on its track; negative while it queues for an entry
    speed_mps: float
    next_mps: float  # the speed chosen for this step
    advice_mps: float  # a limit for the next step, to let a lane change happen
    odometer_m: float
    length_m: float
    min_gap_m: float
    accel_mps2: float
    decel_mps2: float
    tau_s: float
    sigma: float
    max_speed_mps: float
    speed_factor: float
    stood_s: float  # how long it has been standing
    arrival_m: float
    random: np.uint64  # the state of its own random stream
    ahead: VehicleIndex  # on the same track
    behind: VehicleIndex
    track: TrackIndex
    route_lane: RouteLaneIndex  # of its lane, or of the lane that its connection leads to
    index: Int32  # its own row
    moved: Int32  # the last step in which it moved
    changed: Int32  # the last step in which it considered a lane change
    state: Int8  # a State
    giving_way: bool  # it has yet to be let past the waiting point of its connection
    crawls: bool  # something ahead holds it to a low speed
    wants: Int8  # the side to which it must change but cannot: 1 is towards the middle of the road
    pressed: Int8  # the side to which it would move to let another in
    recent_mps: float  # follows its speed up at once and down slowly
    gain: float  # what a change would have gained of late; positive towards the middle of the road
    keep_out: float  # the urge to return to the outer lane, which acts at 1
    ticket_s: float  # when it entered its connection, or passed the waiting point
    ready_s: float  # when it may depart, leave its stop or jump on
    emergency_decel_mps2: float
    depart_pos_m: float
    depart_speed_mps: float
    vclass: int
    name: int  # its place in the federate's list of vehicle ids
    spell: int  # numbers its stay on the road; a Track.leaver from an earlier stay is void
    depart_lane: Int32
    first_route_lane: RouteLaneIndex
    route_lanes: Int32
    stop: Int32  # its next, unless that is `end_stop`
    end_stop: Int32
    blocker: VehicleIndex  # the vehicle that it gave way to in step `blocked`
    blocked: Int32


class Track(Record):
    """A lane, or a connection across a junction. The lanes come first, in the network's order."""

    length_m: float
    speed_mps: float
    head: VehicleIndex  # the vehicles whose fronts are on it form a list from `head` to `rear`
    rear: VehicleIndex
    leaver: VehicleIndex  # the last whose front left it, so its tail may still be here
    link: LinkIndex  # of a connection: the one that it leads to
    leaver_spell: int  # that vehicle's `spell`
    leaver_odometer_m: float  # at the end of the track
    load_m: float  # the lengths and minimum gaps of its vehicles
    metres: float  # the distance driven and the time spent on it so far
    seconds: float
    detector_m: float  # FAR for none
    active: bool  # it is listed in World.active
    inside: bool  # it is a connection
    closed: bool
    exit: bool  # `link` belongs to another simulator
    watched: bool  # some connection gives way to it
    keep_clear: bool
    block: bool  # a rail signal stands before it
    gates: bool  # a train on its way to it closes the level crossing
    rule: Int8  # a Rule
    signal: SignalIndex
    light: Int32
    first_conflict: Int32
    conflicts: Int32
    approach: Int32  # the latest announced in step `approached`
    approached: Int32
    sought: Int32  # the last step in which a yielding vehicle requested announcements here
    looking: Int32  # the last step in which a vehicle bound for it requested those of its foes
    barred_s: float  # until when a level crossing is closed
    holder: VehicleIndex  # the train that was cleared to enter it in step `held`
    held: Int32
    wait_m: float
    visibility_m: float
    allow: int  # the vehicle classes that may use it
    index: Int32  # its own row
    place: Int32  # of a lane on its link; 0 is the outermost
    lanes: Int32  # of its link
    detector: TrackIndex  # the lane that it detects for
    inward: TrackIndex  # the tracks beside it, to which a vehicle may change
    outward: TrackIndex
    source: TrackIndex  # the lanes that a connection joins
    target: TrackIndex
    first_connection: TrackIndex  # those that leave a lane, as tracks
    connections: Int32
    feeder: TrackIndex  # of a lane: a connection into it; of a connection: the next into the same lane
    refused: Int32  # the last step in which a departure did not fit


class Conflict(Record):
    """The stretches of two connections that cannot both be occupied."""

    enter_m: float  # where the zone begins on the own connection
    foe_enter_m: float  # and where it begins and ends on the foe
    foe_leave_m: float
    foe: TrackIndex
    yields: bool
    merges: bool


class Link(Record):
    """A link of the network, with its vehicle counts."""

    entered: float
    left: float
    classes: int  # only lanes that allow one of these count as room
    first_lane: TrackIndex
    lanes: Int32
    refused: Int32  # the last step in which departures did not fit
    refusals: Int32  # and on how many lanes
    owned: bool  # it lies in this region
    roundabout: bool


class RouteLane(Record):
    """One lane of one link of a vehicle's route, rated by how far it leads along that route."""

    halt_m: float  # where it must halt on this lane, for a stop or for want of a connection; FAR for nowhere
    reach_m: float  # how far the lane leads along the route, from its start
    lane: TrackIndex
    connection: TrackIndex  # the one to the next link that leads furthest
    onward: Int32  # the row for the lane after the connection, counted from this row
    leg: Int32  # the place of its link in the route
    links: Int16  # how many `reach_m` spans
    changes: Int16  # to the nearest best lane; positive towards the middle of the road
    circles: bool  # it leads far round a roundabout
    last: bool  # the route, or this region's part of it, ends on this link


class Approach(Record):
    """A vehicle's announcement, valid for one step, that it means to cross a junction."""

    arrive_s: float  # from now
    leave_s: float
    leave_mps: float
    distance_m: float  # to the stop line or the waiting point
    merge_m: float  # to the end of the connection
    vehicle: VehicleIndex
    connection: TrackIndex
    earlier: Int32  # the one announced before it at this connection
    asks: bool  # it needs a gap, and can still stop if there is none


class LogEntry(Record):
    """A departure, an arrival or a hand-over."""

    time_s: float
    speed_mps: float
    name: int
    link: LinkIndex
    leg: Int32
    lane: Int32  # the index on the link
    kind: Int8  # an Event


class Branch(Record):
    """An empty track that the search for a follower has reached."""

    distance_m: float
    track: TrackIndex


class Scalars(Record):
    """The model's clock, settings and counters."""

    now_s: float
    step_s: float
    stuck_s: float  # a vehicle that stands this long is moved on
    last_activity_s: float  # the last time at which a vehicle moved, or the end of the latest stop
    seed: np.uint64
    step: int
    spells: int  # the latest Vehicle.spell
    loaded: int
    waiting: int
    running: int
    arrived: int
    stuck: int
    lane_changes: int
    emergency_stops: int
    # The rows in use of the World's tables of the same names:
    route_lanes: int
    unused: int
    pending: int
    active: int
    approaches: int
    events: int


class World(NamedTuple):
    scalars: Array[Scalars]  # one row
    vehicles: Array[Vehicle]
    tracks: Array[Track]
    route_lanes: Array[RouteLane]
    conflicts: Array[Conflict]
    links: Array[Link]
    room: Array[float]  # by link
    stops: Array[TripStop]
    unused: Array[VehicleIndex]  # rows of `vehicles`
    pending: Array[
        VehicleIndex
    ]  # the vehicles that are off the road, in the order in which they try to get on
    active: Array[TrackIndex]  # the tracks that have vehicles, and some that just had
    approaches: Array[Approach]
    events: Array[LogEntry]
    branches: Array[Branch]  # scratch for searching upstream
    signals: Array[Signal]
    signal_states: Array[SignalState]
    phases: Array[Phase]
    lights: Array[int]
    detectors: Array[Detector]
