"""Who drives where and when: one row a vehicle, with every random choice already made."""

from dataclasses import dataclass
from enum import IntEnum
from functools import cached_property

from scenarios.tables import Table, Tables, record


class DepartLane(IntEnum):
    """A trip's `depart_lane` is one of these, or a lane's index on the link."""

    FIRST = -1  # the outermost that the vehicle may use
    FREE = -2  # the least occupied
    BEST = -3  # the least occupied of those that follow the route furthest
    RANDOM = -4


class DepartPosition(IntEnum):
    """A trip's `depart_pos_m` is one of these, or the position of its front."""

    BASE = -1  # its back at the start of the link
    FREE = -2  # wherever it fits
    LAST = -3  # close behind the last vehicle of the lane


class DepartSpeed(IntEnum):
    """A trip's `depart_speed_mps` is one of these, or a speed."""

    MAX = -1  # as fast as is safe
    DESIRED = -2  # at its desired speed, waiting until that is safe
    AVERAGE = -3  # at the mean speed on the lane, waiting until that is safe


VEHICLE_TYPE = record(
    length_m="f8",
    min_gap_m="f8",
    max_speed_mps="f8",
    accel_mps2="f8",
    decel_mps2="f8",
    emergency_decel_mps2="f8",
    tau_s="f8",  # the time gap that the driver keeps
    sigma="f8",  # driver imperfection, 0 to 1
    vclass="i8",  # one bit of network.CLASS_BIT
)
TRIP = record(
    depart_s="f8",
    speed_factor="f8",  # desired speed over the limit
    depart_pos_m="f8",
    depart_speed_mps="f8",
    arrival_pos_m="f8",  # on the last link, 0 to its length
    first_link="i8",  # in route_links; trips may share a route
    links="i4",
    first_stop="i4",
    stops="i4",
    type="i4",
    depart_lane="i4",
)
STOP = record(
    start_m="f8",
    end_m="f8",
    duration_s="f8",
    until_s="f8",  # it leaves no earlier than this
    leg="i4",  # the place of its link in the trip's route
    lane="i4",  # the index on the link
    parking="?",  # it stands off the road
)


@dataclass(eq=False)
class Demand(Tables):
    """Trips are sorted by departure. There is always a type, and the first is the default car."""

    type_ids: list[str]
    trip_ids: list[str]
    types: Table
    trips: Table
    stops: Table
    route_links: Table  # int32

    @cached_property
    def type_index(self) -> dict[str, int]:
        return {name: index for index, name in enumerate(self.type_ids)}

    @cached_property
    def trip_index(self) -> dict[str, int]:
        return {name: index for index, name in enumerate(self.trip_ids)}

    @cached_property
    def origins(self) -> Table:
        return self.route_links[self.trips["first_link"]]

    @cached_property
    def destinations(self) -> Table:
        return self.route_links[self.trips["first_link"] + self.trips["links"] - 1]

    def route(self, trip: int) -> Table:
        row = self.trips[trip]
        return self.route_links[row["first_link"] : row["first_link"] + row["links"]]
