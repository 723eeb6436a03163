"""The keys under `demand` that list vehicle types, trips and flows."""

from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from scenarios.formats.native.network_schema import LaneIndex
from scenarios.formats.native.values import Length, Limit, Metres, Speed, VehicleClass, Weight
from scenarios.road.flows import MAX_TRIPS
from scenarios.road.vehicle_types import DEFAULT_TYPE
from scenarios.text.schema_fields import Id, Seconds, Section, fault

Rate = Annotated[float, Field(ge=0.01, le=100)]


class TypeSection(Section):
    """What it leaves out is as usual for its class."""

    vclass: VehicleClass = Field("passenger", alias="class")
    length: Length | None = None
    min_gap: float | None = Field(None, ge=0, le=1000, description="To the vehicle ahead, when standing")
    max_speed: Limit | None = None
    accel: Rate | None = None
    decel: Rate | None = None
    tau: Rate | None = Field(None, description="The time gap that the driver keeps")
    sigma: float | None = Field(None, ge=0, le=1, description="Driver imperfection")
    speed_factor: float = Field(1.0, ge=0.2, le=2, description="The mean of desired speed over the limit")
    speed_deviation: float | None = Field(None, ge=0, le=1, description="Of the speed factor")


class StopSection(Section):
    link: Id
    position: Metres | None = Field(None, description="Of the vehicle's front; the link's end by default")
    duration: Seconds = 0.0
    until: Seconds | None = None
    lane: LaneIndex | None = None
    parking: bool = Field(False, description="It stands off the road")


class Driving(Section):
    type: Id | dict[Id, Weight] = Field(DEFAULT_TYPE, description="A type, or several with their weights")
    depart_lane: LaneIndex | Literal["first", "free", "best", "random"] = "best"
    depart_position: Metres | Literal["base", "free", "last", "random"] = "base"
    depart_speed: Literal["max", "desired", "average", "random"] | Speed = "average"
    arrival_position: Metres | Literal["max", "center", "random"] = "max"


class Journey(Driving):
    route: list[Id] | None = Field(None, min_length=1, description="Every link, in order")
    start: Id | None = Field(None, alias="from")
    to: Id | None = None
    via: list[Id] = Field(default_factory=list)
    stops: list[StopSection] = Field(default_factory=list)

    @model_validator(mode="after")
    def _one_way(self) -> Self:
        if any((self.start, self.to, self.via)) if self.route else not (self.start and self.to):
            raise fault("its way is missing, or given twice", "Give either a route, or 'from' and 'to'.")
        return self


class TripSection(Journey):
    depart: Seconds


class Departures(Section):
    begin: Seconds | None = Field(None, description="That of the run by default")
    end: Seconds | None = Field(None, description="That of the run by default")
    number: int | None = Field(None, ge=0, le=MAX_TRIPS)
    period: Annotated[Seconds, Field(ge=0.001)] | None = None
    per_hour: Weight | None = None
    probability: float | None = Field(None, ge=0, le=1, description="Of a departure in each second")
    poisson: bool = Field(False, description="Gaps are random, with the period or the rate as their mean")


class FlowSection(Journey, Departures):
    pass


class RandomSection(Driving, Departures):
    min_distance: Weight = Field(0.0, description="From start to end, as the crow flies")
    fringe: Weight = Field(1.0, description="How much likelier a link at the network's edge is than another")


class DemandKeys(Section):
    types: dict[Id, TypeSection] = Field(default_factory=dict)
    trips: dict[Id, TripSection] = Field(default_factory=dict)
    flows: dict[Id, FlowSection] = Field(default_factory=dict)
    random_trips: dict[Id, RandomSection] = Field(default_factory=dict)
