"""A railway and its timetable, as every rail federate gets them."""

from dataclasses import dataclass
from functools import cached_property

from scenarios.tables import Table, Tables, record

TRACK = record(
    length_m="f8",
    speed_mps="f8",
    platform_m="f8",  # 0 without a platform
    amber_mps="f8",  # the limit for a vehicle that is let in behind another; 0 for none
    x0="f8",
    y0="f8",
    x1="f8",
    y1="f8",
    station="i4",  # -1 on the open line
    first_switch="i4",
    switches="i4",
    berths="i4",  # for driving on sight
    on_sight="?",  # in a micro region it is no block: vehicles keep their distance themselves
    two_way="?",  # otherwise it is driven forward only, from (x0, y0) to (x1, y1)
)
"""A block: it holds one train. One with switches is a station route, at whose end there is no signal."""

JOIN = record(from_track="i4", to_track="i4", from_forward="?", to_forward="?")

TRAIN_TYPE = record(
    length_m="f8",
    speed_mps="f8",
    acceleration_mps2="f8",
    braking_mps2="f8",
    weight="f8",
    delay_probability="f8",
    delay_mean_s="f8",
    turn_s="f8",  # the least time from one trip's arrival to the next one's departure
)

STEP = record(
    end_m="f8",  # from the start of the route's first track to the end of this one
    free_s="f8",  # when the front gets there in the fastest run, with the least dwell, counted from departure
    track="i4",
    forward="?",
)
"""A track of a route. A train stops with its front at a step's end, and starts from the end of step 0."""

DETOUR = record(leave="i4", rejoin="i4", first_step="i4", steps="i4", call_step="i4")
"""Another way through a station: its steps replace the route's `leave:rejoin`, and the call is at
`call_step` of them. Those of one call stand together in order of priority, and share `leave`."""

ROUTE = record(first_step="i4", steps="i4")

CALL = record(
    arrival_s="f8",
    departure_s="f8",  # a train that stops never leaves before it
    dwell_s="f8",  # the least
    cruise_mps="f8",  # up to its next stop, a train that leaves here on time goes no faster
    on_time_s="f8",  # the most delay that counts as such; a later train runs its fastest
    station="i4",
    step="i4",  # counted within the route
    first_detour="i4",
    detours="i4",
    stops="?",  # true for a trip's first and last call
)

TRIP = record(
    delay_s="f8",  # an entry delay that is known beforehand; a random one comes on top
    type="i4",
    line="i4",
    route="i4",
    first_call="i4",
    calls="i4",
    previous="i4",  # the trip that the same train runs before, or -1
    next="i4",
    stays="?",  # the train waits for `next` on its last track; otherwise it leaves after its last dwell
)
"""Trips are sorted by departure."""

CROSSING = record(at_m="f8", warning_s="f8", track="i4")
"""A level crossing, `at_m` from the track's (x0, y0). It closes the road link in `crossing_links`."""

RULES = record(approach_s="f8", warm_up_s="f8", punctual_s="f8")


@dataclass(eq=False)
class Railway(Tables):
    track_ids: list[str]
    tracks: Table
    track_switches: Table
    switch_ids: list[str]
    station_ids: list[str]
    joins: Table
    type_ids: list[str]
    types: Table
    line_ids: list[str]
    routes: Table
    steps: Table
    detours: Table
    trip_ids: list[str]
    trips: Table
    calls: Table
    crossings: Table
    crossing_links: list[str]
    rules: Table  # one row

    @cached_property
    def track_index(self) -> dict[str, int]:
        return {name: number for number, name in enumerate(self.track_ids)}

    @cached_property
    def trip_index(self) -> dict[str, int]:
        return {name: number for number, name in enumerate(self.trip_ids)}

    @cached_property
    def departure_s(self) -> Table:
        """Of each trip from its first stop, by the timetable."""
        return self.calls["departure_s"][self.trips["first_call"]]

    @cached_property
    def arrival_s(self) -> Table:
        """Of each trip at its last stop, by the timetable."""
        return self.calls["arrival_s"][self.trips["first_call"] + self.trips["calls"] - 1]

    def steps_of(self, trip: int) -> Table:
        first, count = self.routes[self.trips["route"][trip]].item()
        return self.steps[first : first + count]

    def calls_of(self, trip: int) -> Table:
        first = self.trips["first_call"][trip]
        return self.calls[first : first + self.trips["calls"][trip]]
