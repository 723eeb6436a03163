"""All that the macro model knows and remembers, as record arrays. Counts are cumulative, in vehicles."""

from typing import NamedTuple

from scenarios.tables import Table, record

NONE = -1
"""In place of a link: where departures and border traffic come from, and arrivals and exit traffic go."""

LEAST_SUPPLY = 2.0**-6
"""A smaller gap admits nothing. Otherwise a gridlock would creep for ever around a crumb of space."""

WORD_BITS = 32

LINK = record(
    capacity_vps="f8",
    storage="f8",
    open_share="f8",  # of its lanes, during an incident
    entered="f8",
    reached="f8",  # has had the time to reach the end
    sorted="f8",  # of that, has joined the queue of its movement
    left="f8",
    queued_s="f8",  # vehicle seconds between reaching the end and leaving
    first_passage="i8",
    passages="i8",
    first_movement="i4",  # the ways out
    movements="i4",
    first_feeder="i4",  # the ways in
    feeders="i4",
    closed_lanes="i4",
    exit="i4",  # for the junction before an exit, that link of the network; else NONE
    short="?",  # traffic can enter and leave in one step; the links that it feeds come later in the table
    full="?",  # it was last offered all that it could take, or more
)
MOVEMENT = record(
    capacity_vps="f8",
    storage="f8",
    headway_s="f8",  # in each lane
    group_lanes="f8",
    group_load_s="f8",  # in a group's first row: the lane seconds that its offers need in this step
    queue="f8",
    passed="f8",
    opening="f8",  # what signals, priority and incidents let through in this step
    offer="f8",
    flow="f8",  # in the last step in which it had a queue
    recent_vps="f8",  # its smoothed flow at `recent_s`
    recent_s="f8",
    progress="f8",  # `passed` at `progress_s`, when its queue formed or a whole vehicle had last left
    progress_s="f8",
    from_link="i4",
    to_link="i4",
    group="i4",  # the first of the movements with which it shares lanes, directly or not
    first_gate="i4",
    gates="i4",
    departures="?",
    never_green="?",
)
GATE = record(
    capacity_vps="f8",
    least_gap_s="f8",  # the shortest gap in a priority stream that is of any use
    connection="i4",
    lane="i4",  # the index on the link
    first_foe="i4",
    foes="i4",
)
"""A connection that a movement uses."""
FOE = record(share="f8", movement="i4")
"""A stream that a gate gives way to: a share of a movement's flow."""

DUE = record(time_s="f8", movement="i4")
EVENT = record(time_s="f8", number="i8", movement="i4")
"""Half of a vehicle has departed or arrived. It has `number` others before it on the movement."""
OUTFLOW = record(volume="f8", link="i4", held_back="?")
TALLY = record(
    waiting="f8",
    running="f8",
    arrived="f8",
    stuck="f8",
    released="i8",  # rows of `due`
    events="i8",
    outflows="i8",
    moving="?",  # in the last step something moved, or waited for a green light
)


class Flows(NamedTuple):
    links: Table
    movements: Table
    feeders: Table  # movements, by the link that they enter
    passages: Table  # the movement that each vehicle in turn takes out of a link
    lines: Table  # row 2 i carries traffic down link i, and row 2 i + 1 carries gaps back up
    parcels: Table
    awake: Table  # a bit for each link that holds traffic or is offered some, WORD_BITS to a word
    due: Table
    events: Table
    outflows: Table
    tally: Table  # one row


class Controls(NamedTuple):
    """Signals and right of way. The last six are the network's tables or come from federates.base.signals."""

    gates: Table
    foes: Table
    connections: Table
    signals: Table
    phases: Table
    lights: Table
    signal_states: Table
    detectors: Table
