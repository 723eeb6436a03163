"""The model's tables. They lie in three blocks of bytes, so that a clone is one copy and a call is cheap.

The *layout* never changes. The *state* is what a clone copies. The *log* is empty in a clone.
"""

from enum import IntEnum
from typing import Any, NamedTuple

import numpy as np

from federates.base import rail_results
from federates.meso.rail.blocks import compile_as_addresses, view
from scenarios.tables import Table, record

NONE = -1
WAIT, YIELD = -1, -2
"""The variants that set no route: to wait for the planned track, and to let a rival go first."""
NEVER = np.inf


class Phase(IntEnum):
    PLANNED = 0  # not yet due
    EXPECTED = 1  # due, and its delay is not yet known
    READY = 2  # waits for its train or its first track
    RUNNING = 3  # moves, or stands at a signal
    DWELLING = 4
    ARRIVED = 5  # still on its last track
    COMING = 6  # in another region, and will enter this one
    LEAVING = 7  # handed over, with its rear still here
    DONE = 8


def _record(**columns: str) -> np.dtype[Any]:
    """Of a kind that allows `train.speed_mps` also in Python."""
    return np.dtype((np.record, record(**columns)))


TRACK = _record(
    length_m="f8",
    speed_mps="f8",
    first_foe="i8",  # the other routes over its switches
    foes="i8",
    owned="?",
    two_way="?",
    harmless="?",  # plain, one-way and fed by one track: to move onto it stands in nobody's way
)
STEP = _record(
    free_s="f8",  # when the front reaches its end in the fastest run
    leave_s="f8",  # the same, after any dwell
    track="i8",
    next="i8",
    number="i8",  # within the planned route
    call="i8",  # within the trip
    choice="i8",  # the call whose detours may be taken in place of this step
    forward="?",
    signal="?",  # a route ends here
    stops="?",
)
TRIP = _record(
    length_m="f8",
    speed_mps="f8",
    acceleration_mps2="f8",
    braking_mps2="f8",
    weight="f8",
    delay_probability="f8",
    delay_mean_s="f8",
    known_delay_s="f8",
    departure_s="f8",
    arrival_s="f8",
    run_s="f8",  # the fastest run
    turn_s="f8",  # after the trip before
    first_step="i8",
    first_call="i8",
    next="i8",
    next_unlike="i8",  # the next trip that the train stays for, of those that are the last on their route
    stays="?",
)
CALL = _record(
    departure_s="f8", dwell_s="f8", cruise_mps="f8", on_time_s="f8", first_detour="i8", detours="i8"
)

CLOCK = _record(
    now_s="f8",
    approach_s="f8",
    overtaking_s="f8",  # how far behind a train its rival may be
    cost_s="f8",  # the weighted delay increments of the trains that have left
    admitted="i8",  # trips before this one are due
    active="i8",
    loaded="i8",
    waiting="i8",
    running="i8",
    arrived="i8",
    conflicts="i8",
    passings="i8",
    handed="i8",  # rows of `handovers` that the federate has yet to send
    conflict="i8",  # the train that waits for a decision
    rival="i8",  # what it is in conflict with, if its planned route can be set
    variants="i8",
    stop_after="i8",  # the simulation ends when this train has left
    first_mover="i8",  # of the deadlock check,
    first_place="i8",  # and where it went, or NONE if to its end
    escorted="i8",  # a train that is on its way through such a move
    escorted_to="i8",
    avoids_deadlock="?",
    forecasts="?",  # a clone, which hears nothing of its neighbours
)
TRAIN = _record(
    next_s="f8",  # its next event
    retry_s="f8",  # when its request is next looked at
    asked_s="f8",  # since when it has been asking for a route
    time_s="f8",  # of its position and speed
    span_s="f8",  # from then to next_s, without the rounding of clock times
    front_m="f8",
    speed_mps="f8",
    acceleration_mps2="f8",
    cruise_mps="f8",  # its own limit up to the next stop
    entry_delay_s="f8",
    not_before_s="f8",
    lag_s="f8",  # the clock time less the fastest run's, when it last entered a track
    departed_s="f8",
    arrived_s="f8",
    yields_until_s="f8",
    yields_to="i8",
    rear="i8",  # it holds the tracks from rear over front to head
    front="i8",
    head="i8",
    entry="i8",  # the step at which it next enters the region
    probe="i8",  # its place in the deadlock check
    phase="i1",
    listed="?",  # in `active`
    here="?",
    halts="?",  # at the end of head
    committed="?",  # to wait for its planned track
    moved="?",  # in the deadlock check
)
LOCK = _record(
    end_m="f8",  # of the track, along its holder's way
    token_s="f8",  # from when an exit may be entered, or in a clone is expected to allow it
    holder="i8",
    next="i8",  # the holder's next track
    step="i8",
    passing="i8",
    parked="i8",  # of the deadlock check: the train moved here,
    wanted_forward="i8",  # and how many are yet to pass each way
    wanted_backward="i8",
    token="?",
)
HANDOVER = _record(entered_s="f8", speed_mps="f8", trip="i8", step="i8")
SERVED, PASSING = (np.dtype((np.record, row)) for row in (rail_results.SERVED, rail_results.PASSING))


class World(NamedTuple):
    tracks: Table
    foes: Table
    steps: Table
    detours: Table  # the first step of each
    trips: Table
    calls: Table
    clock: Table
    trains: Table
    locks: Table
    active: Table  # the trains that may have an event, oldest first
    options: Table  # the variants of the conflict: a route's first step, WAIT or YIELD
    served: Table
    passings: Table
    handovers: Table


_INDEX = np.dtype(np.int64)
_CONTENTS = (
    {"tracks": TRACK, "foes": _INDEX, "steps": STEP, "detours": _INDEX, "trips": TRIP, "calls": CALL},
    {"clock": CLOCK, "options": _INDEX, "active": _INDEX, "trains": TRAIN, "locks": LOCK},
    {"served": SERVED, "passings": PASSING, "handovers": HANDOVER},
)


def unpack(layout: Table, state: Table, log: Table) -> World:
    return World(
        **{
            name: view(block, number, dtype)
            for block, tables in zip((layout, state, log), _CONTENTS, strict=True)
            for number, (name, dtype) in enumerate(tables.items())
        }
    )


compile_as_addresses(unpack, _CONTENTS)
