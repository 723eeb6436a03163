"""A railway and its timetable, as every rail federate gets them."""

from dataclasses import dataclass
from functools import cached_property

from scenarios.tables import Array, Int32, Record, Table, Tables

# Each is a row of the Railway's table of that name.
TrackIndex = Int32
TripIndex = Int32


class Track(Record):
    """A block: it holds one train. One with switches is a station route, at whose end there is no signal."""

    length_m: float
    speed_mps: float
    platform_m: float  # 0 without a platform
    amber_mps: float  # the limit for a vehicle that is let in behind another; 0 for none
    x0: float
    y0: float
    x1: float
    y1: float
    station: Int32  # -1 on the open line
    first_switch: Int32
    switches: Int32
    berths: Int32  # for driving on sight
    on_sight: bool  # in a micro region it is no block: vehicles keep their distance themselves
    two_way: bool  # otherwise it is driven forward only, from (x0, y0) to (x1, y1)


class Join(Record):
    """A train may go from the end of one track onto another, in these directions."""

    from_track: TrackIndex
    to_track: TrackIndex
    from_forward: bool
    to_forward: bool


class TrainType(Record):
    """The performance of a class of trains, and the distribution of their entry delays."""

    length_m: float
    speed_mps: float
    acceleration_mps2: float
    braking_mps2: float
    weight: float  # of its delay increments, in the weighted sum
    delay_probability: float
    delay_mean_s: float
    turn_s: float  # the least time from one trip's arrival to the next one's departure


class Step(Record):
    """A track of a route. A train stops with its front at a step's end, and starts from the end of step 0."""

    end_m: float  # from the start of the route's first track to the end of this one
    free_s: (
        float  # when the front gets there in the fastest run, with the least dwell, counted from departure
    )
    track: TrackIndex
    forward: bool


class Detour(Record):
    """Another path through a station, whose steps replace the steps `leave:rejoin` of the route.

    The detours of one call are adjacent, in order of priority, and have the same `leave`.
    """

    leave: Int32
    rejoin: Int32
    first_step: Int32
    steps: Int32
    call_step: Int32  # the one of its steps at which the train calls


class Route(Record):
    """The planned tracks of a trip, as a slice of `steps`."""

    first_step: Int32
    steps: Int32


class Call(Record):
    """A timetable entry: a trip stops at a station, or passes it."""

    arrival_s: float
    departure_s: float  # a train that stops never leaves before it
    dwell_s: float  # the least
    cruise_mps: float  # up to its next stop, a train that leaves here on time goes no faster
    on_time_s: float  # the most delay that counts as such; a later train runs its fastest
    station: Int32
    step: Int32  # counted within the route
    first_detour: Int32
    detours: Int32
    stops: bool  # true for a trip's first and last call


class Trip(Record):
    """One run of a train along a route. Trips are sorted by departure."""

    delay_s: float  # an entry delay that is known beforehand; a random one comes on top
    type: Int32
    line: Int32
    route: Int32
    first_call: Int32
    calls: Int32
    previous: TripIndex  # the trip that the same train runs before, or -1
    next: TripIndex
    stays: bool  # the train waits for `next` on its last track; otherwise it leaves after its last dwell


class Crossing(Record):
    """A level crossing, `at_m` from the track's (x0, y0). It closes the road link in `crossing_links`."""

    at_m: float
    warning_s: float
    track: TrackIndex


class Rules(Record):
    """The operating rules of the whole railway."""

    approach_s: float  # a train asks for its next route this long before it would have to brake
    warm_up_s: float  # trips that depart earlier are not measured
    punctual_s: float  # the most delay that counts as punctual


@dataclass(eq=False)
class Railway(Tables):
    track_ids: list[str]
    tracks: Array[Track]
    track_switches: Array[int]
    switch_ids: list[str]
    station_ids: list[str]
    joins: Array[Join]
    type_ids: list[str]
    types: Array[TrainType]
    line_ids: list[str]
    routes: Array[Route]
    steps: Array[Step]
    detours: Array[Detour]
    trip_ids: list[str]
    trips: Array[Trip]
    calls: Array[Call]
    crossings: Array[Crossing]
    crossing_links: list[str]
    rules: Array[Rules]  # one row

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

    def steps_of(self, trip: int) -> Array[Step]:
        first, count = self.routes[self.trips["route"][trip]].item()
        return self.steps[first : first + count]

    def calls_of(self, trip: int) -> Array[Call]:
        first = self.trips["first_call"][trip]
        return self.calls[first : first + self.trips["calls"][trip]]
