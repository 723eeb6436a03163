"""The tables of the microscopic model. An index of -1 stands for none."""

from enum import IntEnum
from typing import NamedTuple

from scenarios.road.network import CLASS_BIT
from scenarios.tables import Table, record

FAR = 1e18
STANDING_MPS = 0.1
MARGIN_M = 0.1
TRAINS = sum(CLASS_BIT[name] for name in ("rail", "rail_urban", "rail_electric", "rail_fast", "subway"))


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


VEHICLE = record(
    pos_m="f8",  # of its front on its track; negative while it queues for an entry
    speed_mps="f8",
    next_mps="f8",  # the speed chosen for this step
    advice_mps="f8",  # a limit for the next step, to let a lane change happen
    odometer_m="f8",
    length_m="f8",
    min_gap_m="f8",
    accel_mps2="f8",
    decel_mps2="f8",
    tau_s="f8",
    sigma="f8",
    max_speed_mps="f8",
    speed_factor="f8",
    stood_s="f8",
    arrival_m="f8",
    random="u8",
    ahead="i4",  # on the same track
    behind="i4",
    track="i4",
    way="i4",  # of its lane, or of the lane that its connection leads to
    index="i4",
    moved="i4",  # the last step in which it did
    changed="i4",  # the last step in which it considered a lane change
    state="i1",
    giving_way="?",  # it has yet to be let past the waiting point of its connection
    crawls="?",  # something ahead holds it to a low speed
    wants="i1",  # the side to which it must change but cannot: 1 is towards the middle of the road
    pressed="i1",  # the side to which it would move to let another in
    recent_mps="f8",  # follows its speed up at once and down slowly
    gain="f8",  # what a change would have gained of late; positive towards the middle of the road
    keep_out="f8",  # the urge to return to the outer lane, which acts at 1
    ticket_s="f8",  # when it entered its connection, or passed the waiting point
    ready_s="f8",  # when it may depart, leave its stop or jump on
    emergency_decel_mps2="f8",
    depart_pos_m="f8",
    depart_speed_mps="f8",
    vclass="i8",
    name="i8",  # the model's owner knows what it stands for
    spell="i8",  # changes whenever it leaves the road, which voids the references to its tail
    depart_lane="i4",
    first_way="i4",
    ways="i4",
    stop="i4",  # its next, unless that is `end_stop`
    end_stop="i4",
    blocker="i4",  # the vehicle that it gave way to in step `blocked`
    blocked="i4",
)
TRACK = record(  # a lane, or a connection across a junction; the lanes come first, in the network's order
    length_m="f8",
    speed_mps="f8",
    head="i4",  # the vehicles whose fronts are on it form a list from `head` to `rear`
    rear="i4",
    leaver="i4",  # the last whose front left it, so its tail may still be here
    link="i4",  # of a connection: the one that it leads to
    leaver_spell="i8",
    leaver_odometer_m="f8",  # at the end of the track
    load_m="f8",  # the lengths and minimum gaps of its vehicles
    metres="f8",
    seconds="f8",
    detector_m="f8",  # FAR for none
    active="?",  # it is listed in World.active
    inside="?",  # it is a connection
    closed="?",
    exit="?",  # `link` belongs to another simulator
    watched="?",  # some connection gives way to it
    keep_clear="?",
    block="?",  # a rail signal stands before it
    gates="?",  # a train on its way to it closes the level crossing
    rule="i1",
    signal="i4",
    light="i4",
    first_conflict="i4",
    conflicts="i4",
    approach="i4",  # the latest announced in step `approached`
    approached="i4",
    sought="i4",  # the last step in which a vehicle that gives way to it looked out for others
    looking="i4",  # and in which one of its own did
    barred_s="f8",  # until when a level crossing is closed
    holder="i4",  # the train that was cleared to enter it in step `held`
    held="i4",
    wait_m="f8",
    visibility_m="f8",
    allow="i8",
    index="i4",
    place="i4",  # of a lane on its link; 0 is the outermost
    lanes="i4",  # of its link
    detector="i4",  # the lane that it detects for
    inward="i4",  # the tracks beside it, to which a vehicle may change
    outward="i4",
    source="i4",  # the lanes that a connection joins
    target="i4",
    first_connection="i4",  # those that leave a lane, as tracks
    connections="i4",
    feeder="i4",  # of a lane: a connection into it; of a connection: the next into the same lane
    refused="i4",  # the last step in which a departure did not fit
)
CONFLICT = record(  # the stretches of two connections that cannot both be occupied
    enter_m="f8", foe_enter_m="f8", foe_leave_m="f8", foe="i4", yields="?", merges="?"
)
LINK = record(
    entered="f8",
    left="f8",
    classes="i8",  # only lanes that allow one of these count as room
    first_lane="i4",
    lanes="i4",
    refused="i4",  # the last step in which departures did not fit
    refusals="i4",  # and on how many lanes
    owned="?",
    roundabout="?",
)
WAY = record(  # what one lane of one link of a route means to one vehicle
    halt_m="f8",  # where it must halt on this lane, for a stop or for want of a connection; FAR for nowhere
    reach_m="f8",  # how far the lane leads along the route, from its start
    lane="i4",
    connection="i4",
    onward="i4",  # the way after the connection, counted from this one
    leg="i4",
    links="i2",  # how many `reach_m` spans
    changes="i2",  # to the nearest best lane; positive towards the middle of the road
    circles="?",  # it leads far round a roundabout
    last="?",  # the route, or this region's part of it, ends on this link
)
APPROACH = record(  # a vehicle's announcement, for one step, that it means to cross a junction
    arrive_s="f8",  # from now
    leave_s="f8",
    leave_mps="f8",
    distance_m="f8",  # to the stop line or the waiting point
    merge_m="f8",  # to the end of the connection
    vehicle="i4",
    connection="i4",
    earlier="i4",  # the one announced before it at this connection
    asks="?",  # it needs a gap, and can still stop if there is none
)
EVENT = record(time_s="f8", speed_mps="f8", name="i8", link="i4", leg="i4", lane="i4", kind="i1")
BRANCH = record(distance_m="f8", track="i4")
TALLY = record(
    now_s="f8",
    step_s="f8",
    stuck_s="f8",
    lively_s="f8",  # the last time at which a vehicle moved, or the end of the latest stop
    seed="u8",
    step="i8",
    spells="i8",
    loaded="i8",
    waiting="i8",
    running="i8",
    arrived="i8",
    stuck="i8",
    lane_changes="i8",
    emergency_stops="i8",
    # The rows in use of the World's tables of the same names:
    ways="i8",
    unused="i8",
    pending="i8",
    active="i8",
    approaches="i8",
    events="i8",
)


class World(NamedTuple):
    tally: Table  # one row
    vehicles: Table
    tracks: Table
    ways: Table
    conflicts: Table
    links: Table
    room: Table  # by link
    stops: Table
    unused: Table  # rows of `vehicles`
    pending: Table  # the vehicles that are off the road, in the order in which they try to get on
    active: Table  # the tracks that have vehicles, and some that just had
    approaches: Table
    events: Table
    branches: Table  # scratch for searching upstream
    signals: Table
    signal_states: Table
    phases: Table
    lights: Table
    detectors: Table
