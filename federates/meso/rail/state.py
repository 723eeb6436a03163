"""The model's tables. They lie in three blocks of bytes, so that a clone is one copy and a call is cheap.

The *layout* never changes. The *state* is what a clone copies. The *log* is empty in a clone.
"""

from enum import IntEnum
from typing import NamedTuple

import numpy as np

from federates.base import rail_results
from federates.meso.rail.blocks import Contents, compile_as_addresses, view
from scenarios.tables import Array, Int8, Record, Table

NONE = -1
WAIT, YIELD = -1, -2
"""The variants that set no route: to wait for the planned track, and to let a rival go first."""
NEVER = np.inf

TrackIndex = int
"""A row of `tracks` and of `locks`."""
TripIndex = int
"""A row of `trips` and of `trains`."""
StepIndex = int
"""A row of `steps`."""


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


class Track(Record, attributes=True):
    """A block, or a route through a station's switches."""

    length_m: float
    speed_mps: float
    first_foe: int  # the other routes over its switches
    foes: int
    owned: bool  # it lies in this region
    two_way: bool
    harmless: bool  # plain, one-way and fed by one track: to move onto it stands in nobody's way


class Step(Record, attributes=True):
    """One track of a route or a detour."""

    free_s: float  # when the front reaches its end in the fastest run
    leave_s: float  # the same, after any dwell
    track: TrackIndex
    next: int  # the step that follows, or NONE
    number: int  # within the planned route
    call: int  # within the trip
    choice: int  # the call whose detours may be taken in place of this step
    forward: bool
    signal: bool  # a route ends here
    stops: bool


class Trip(Record, attributes=True):
    """A trip of the timetable, with the parameters of its train type."""

    length_m: float
    speed_mps: float
    acceleration_mps2: float
    braking_mps2: float
    weight: float
    delay_probability: float
    delay_mean_s: float
    known_delay_s: float
    departure_s: float
    arrival_s: float
    run_s: float  # the fastest run
    turn_s: float  # after the trip before
    first_step: StepIndex
    first_call: int
    next: int
    next_unlike: (
        TripIndex  # the next trip that the train stays for, of those that are the last on their route
    )
    stays: bool


class Call(Record, attributes=True):
    """The part of a railway.Call that the kernels need."""

    departure_s: float
    dwell_s: float
    cruise_mps: float
    on_time_s: float
    first_detour: int
    detours: int


class Clock(Record, attributes=True):
    """The model's time, settings and counters, and the conflict that awaits a decision."""

    now_s: float
    approach_s: float
    overtaking_s: float  # how far behind a train its rival may be
    cost_s: float  # the weighted delay increments of the trains that have left
    admitted: int  # trips before this one are due
    active: int
    loaded: int
    waiting: int
    running: int
    arrived: int
    conflicts: int
    passings: int
    handed: int  # rows of `handovers` that the federate has yet to send
    conflict: TripIndex  # the train that waits for a decision
    rival: TripIndex  # what it is in conflict with, if its planned route can be set
    variants: int
    stop_after: TripIndex  # the simulation ends when this train has left
    first_mover: TripIndex  # of the deadlock check,
    first_place: int  # and where it went, or NONE if to its end
    escorted: TripIndex  # a train that is on its way through such a move
    escorted_to: int
    avoids_deadlock: bool
    forecasts: bool  # a clone, which hears nothing of its neighbours


class Train(Record, attributes=True):
    """The state of the train that runs a trip. It has the same row as the trip."""

    next_s: float  # its next event
    retry_s: float  # when its request is next looked at
    asked_s: float  # since when it has been asking for a route
    time_s: float  # of its position and speed
    span_s: float  # from then to next_s, without the rounding of clock times
    front_m: float
    speed_mps: float
    acceleration_mps2: float
    cruise_mps: float  # its own limit up to the next stop
    entry_delay_s: float
    not_before_s: float
    lag_s: float  # the clock time less the fastest run's, when it last entered a track
    departed_s: float
    arrived_s: float
    yields_until_s: float
    yields_to: TripIndex
    rear: TrackIndex  # it holds the tracks from rear over front to head
    front: TrackIndex
    head: TrackIndex
    entry: StepIndex  # the step at which it next enters the region
    probe: int  # its place in the deadlock check
    phase: Int8  # a Phase
    listed: bool  # in `active`
    here: bool
    halts: bool  # at the end of head
    committed: bool  # to wait for its planned track
    moved: bool  # in the deadlock check


class Lock(Record, attributes=True):
    """The state of a track in the interlocking. It has the same row as the track."""

    end_m: float  # of the track, along its holder's way
    token_s: float  # from when an exit may be entered, or in a clone is expected to allow it
    holder: TripIndex  # the train that it is reserved for, or NONE
    next: int  # the holder's next track
    step: int
    passing: int
    parked: TripIndex  # of the deadlock check: the train moved here,
    wanted_forward: int  # and how many are yet to pass each way
    wanted_backward: int
    token: bool  # the neighbouring region allows one train onto this exit


class Exit(Record, attributes=True):
    """A train that has reached a track of another region."""

    entered_s: float
    speed_mps: float
    trip: TripIndex
    step: int


class ServedCall(rail_results.ServedCall, attributes=True):
    pass


class Passing(rail_results.Passing, attributes=True):
    pass


class World(NamedTuple):
    tracks: Array[Track]
    foes: Array[TrackIndex]
    steps: Array[Step]
    detours: Array[StepIndex]  # the first step of each
    trips: Array[Trip]
    calls: Array[Call]
    clock: Array[Clock]
    trains: Array[Train]
    locks: Array[Lock]
    active: Array[TripIndex]  # the trains that may have an event, oldest first
    options: Array[StepIndex]  # the variants of the conflict: a route's first step, WAIT or YIELD
    served: Array[ServedCall]
    passings: Array[Passing]
    handovers: Array[Exit]


_INDEX = np.dtype(np.int64)
_CONTENTS: Contents = (
    {
        "tracks": Track.dtype,
        "foes": _INDEX,
        "steps": Step.dtype,
        "detours": _INDEX,
        "trips": Trip.dtype,
        "calls": Call.dtype,
    },
    {"clock": Clock.dtype, "options": _INDEX, "active": _INDEX, "trains": Train.dtype, "locks": Lock.dtype},
    {"served": ServedCall.dtype, "passings": Passing.dtype, "handovers": Exit.dtype},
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
