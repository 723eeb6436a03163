"""Who drives where and when: one row a vehicle, with every random choice already made."""

from dataclasses import dataclass
from enum import IntEnum
from functools import cached_property

from scenarios.road.network import LinkIndex
from scenarios.tables import Array, Int32, Record, Table, Tables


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


class VehicleParameters(Record):
    """The dimensions and driving behaviour of a vehicle type."""

    length_m: float
    min_gap_m: float  # to the vehicle ahead, when standing
    max_speed_mps: float
    accel_mps2: float
    decel_mps2: float
    emergency_decel_mps2: float
    tau_s: float  # the time gap that the driver keeps
    sigma: float  # driver imperfection, 0 to 1
    vclass: int  # one bit of network.CLASS_BIT


class Trip(Record):
    """One vehicle's departure, route and stops."""

    depart_s: float
    speed_factor: float  # desired speed over the limit
    depart_pos_m: float  # or a DepartPosition
    depart_speed_mps: float  # or a DepartSpeed
    arrival_pos_m: float  # on the last link, 0 to its length
    first_link: int  # in route_links; trips may share a route
    links: Int32
    first_stop: Int32
    stops: Int32
    type: Int32  # a row of `types`
    depart_lane: Int32  # or a DepartLane


class TripStop(Record):
    """A scheduled stop of a trip, between two positions on a lane."""

    start_m: float
    end_m: float
    duration_s: float
    until_s: float  # it leaves no earlier than this
    leg: Int32  # the place of its link in the trip's route
    lane: Int32  # the index on the link
    parking: bool  # it stands off the road


@dataclass(eq=False)
class Demand(Tables):
    """Trips are sorted by departure. There is always a type, and the first is the default car."""

    type_ids: list[str]
    trip_ids: list[str]
    types: Array[VehicleParameters]
    trips: Array[Trip]
    stops: Array[TripStop]
    route_links: Array[LinkIndex]  # int32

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
