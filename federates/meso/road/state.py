"""The tables of the queue model. `World` is all that its kernels see."""

from enum import IntEnum
from typing import Any, NamedTuple

import numpy as np

from scenarios.tables import Table, record

NONE = -1
"""In place of an index."""
IN_WHEEL = -2
widened: Any = np.int64
"""For an index read from a table, so that the kernel that it is passed to is compiled for one type only."""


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


DRIVER = record(
    length_m="f8",
    spacing_m="f8",  # length and gap in a jam; a multiple of 1/64, so that sums of them are exact
    max_speed_mps="f8",
    dawdle_mps="f8",  # how far its mean speed stays below the desired one
    accel_mps2="f8",
    decel_mps2="f8",
    reaction_s="f8",
    vclass="i8",
    obeys_blocks="?",
)
_JOURNEY = {
    "ready_s": "f8",  # when it would reach the end of its queue with nobody in its way
    "speed_mps": "f8",  # and how fast; before it departs, the trip's depart speed
    "speed_factor": "f8",
    "position_m": "f8",  # where it joins its link from an origin or a bay
    "arrival_m": "f8",
    "leg": "i4",  # its link is routes[leg]
    "last_leg": "i4",
    "stop": "i4",  # its next row of `stops`
    "end_stop": "i4",
    "type": "i4",
    "trip": "i4",
    "name": "i4",  # a trip's index, or beyond those a vehicle that came over a border
    "depart_lane": "i2",
    "source": "i1",  # Kind.ORIGIN or Kind.ENTRANCE
}
JOURNEY = record(**_JOURNEY)
"""A vehicle that is due to appear at `ready_s`."""
VEHICLE = record(
    **_JOURNEY,
    loaded_s="f8",
    entered_s="f8",  # at the stop line before its link
    landed_s="f8",  # at the start of the link itself
    distance_m="f8",  # what it drives between `entered_s` and `ready_s`
    way="i4",  # by which it will leave its link
    queue="i4",  # NONE for a free row
    ahead="i4",
    behind="i4",  # also chains the free rows
)
QUEUE = record(
    length_m="f8",
    speed_mps="f8",
    occupied_m="f8",
    gaps_m="f8",  # vacated, but not yet at the upstream end
    left_s="f8",  # the last vehicle to leave: when, how fast and how long
    left_mps="f8",
    left_m="f8",
    head_since_s="f8",
    due_s="f8",
    merge_s="f8",  # from when the next vehicle may drive in
    insert_s="f8",  # from when a standing one fits behind the last
    allow="i8",
    head="i4",
    tail="i4",
    count="i4",
    link="i4",  # for Kind.SIGNAL, the signal
    gate="i4",  # the lane by which its vehicles leave: itself, unless it ends or is closed
    spare="i4",  # a neighbouring lane that ends, and lends its storage
    pocket="i4",  # the last that a vehicle of this lane pulled into
    waits_for="i4",  # under Hold.GAP, the standing lane that it gives way to
    first_gap="i4",  # its ring in `gaps`
    ring="i4",
    oldest_gap="i4",
    gaps="i4",
    kind="i1",
    hold="i1",
    closed="?",
)
GAP = record(due_s="f8", length_m="f8")
ROAD = record(
    length_m="f8",
    free_s="f8",
    first_lane="i4",
    lanes="i4",
    first_turn="i4",
    turns="i4",
    first_feeder="i4",
    feeders="i4",
    origin="i4",  # rows of `queues`
    entrance="i4",
    bay="i4",
    overtaking="?",
)
TURN = record(to_link="i4", first_way="i4", ways="i4")
WAY = record(
    length_m="f8",
    speed_mps="f8",
    wait_m="f8",
    visibility_m="f8",
    allow="i8",
    from_lane="i4",
    to_lane="i4",
    signal="i4",
    light="i4",
    pocket="i4",
    first_foe="i4",
    foes="i4",
    rule="i1",
    keep_clear="?",
    block="?",
)
"""A connection. They are sorted by turn."""
FOE = record(way="i4", merges="?")
FEEDER = record(before_s="f8", link="i4", hops="i4")
"""A link whose end lies `hops` junctions and `before_s` upstream of the start of another."""
CALL = record(position_m="f8", duration_s="f8", until_s="f8", link="i4", to_go="i4", parking="?")
"""A stop, made on `link` when `to_go` more links are left."""
LOOP = record(signal="i4", lane="i4", before_m="f8", phases="i8")
ALARM = record(due_s="f8", before="i4", after="i4", place="i4")
"""A queue's event: its neighbours in a slot of the wheel, or its place in the heap."""
DUE = record(due_s="f8", queue="i4")
TOTAL = record(entered="f8", left="f8", metres="f8", seconds="f8")
"""`seconds` is the sum of leaving times less that of entering times, `metres` what those who left drove."""
LOG = record(time_s="f8", name="i4", trip="i4", type="i4", leg="i4", last_leg="i4", link="i4", event="i1")
TALLY = record(
    now_s="f8",
    stuck_s="f8",
    moving_until_s="f8",
    spent_s="f8",  # the sum of the times at which vehicles went, less that at which they were due
    slots_per_s="f8",  # a power of two, like the number of slots
    next_journey="i8",
    slot="i8",  # the first whose events are still in the wheel
    in_wheel="i8",
    in_heap="i8",
    logged="i8",
    free_vehicle="i8",
    loaded="i8",
    waiting="i8",
    running="i8",
    arrived="i8",
    stuck="i8",
)


class World(NamedTuple):
    # These never change, and clones share them.
    drivers: Table
    roads: Table
    turns: Table
    ways: Table
    foes: Table
    feeders: Table
    calls: Table
    signals: Table
    lights: Table
    loops: Table  # sorted by signal
    # These are replaced or appended to, but never written over.
    routes: Table
    phases: Table
    # These change.
    tally: Table
    queues: Table  # the network's lanes come first, under their own indices
    vehicles: Table
    gaps: Table
    alarms: Table
    wheel: Table
    heap: Table
    cleared_s: Table  # for each way, when its last vehicle is off the junction
    signal_states: Table
    totals: Table
    room: Table
    log: Table


CHANGING = World._fields[World._fields.index("tally") :]
