"""The keys under `network` and `demand` that describe roads, vehicle types, trips and flows."""

from typing import Annotated, Literal, Self

from pydantic import AfterValidator, Field, WithJsonSchema, model_validator

from federation.errors import choose_from
from scenarios.road.flows import MAX_TRIPS
from scenarios.road.network import CLASS_BIT
from scenarios.road.vehicle_types import DEFAULT_TYPE
from scenarios.text.schema_fields import (
    IN_METRES,
    IN_MPS,
    NUMBER_OR_TEXT,
    Id,
    OneOrMore,
    Seconds,
    Section,
    fault,
)

LARGEST = 1e9


def _vehicle_class(name: str) -> str:
    if name not in CLASS_BIT:
        raise fault(f"'{name}' is not a vehicle class", choose_from(name, CLASS_BIT))
    return name


Speed = Annotated[float, Field(ge=0, le=300), IN_MPS, NUMBER_OR_TEXT]
Limit = Annotated[float, Field(ge=0.1, le=300), IN_MPS, NUMBER_OR_TEXT]
Metres = Annotated[float, Field(ge=-LARGEST, le=LARGEST)]
Length = Annotated[float, Field(ge=0.1, le=1e6), IN_METRES, NUMBER_OR_TEXT]
Weight = Annotated[float, Field(ge=0, le=LARGEST)]
VehicleClass = Annotated[str, AfterValidator(_vehicle_class), WithJsonSchema({"enum": list(CLASS_BIT)})]


MAX_LANES = 16
MAX_GRID_NODES = 40_000
TOWN_SPEED_MPS = 13.89

Control = Literal["priority", "signal", "stop", "all-way-stop", "right-before-left", "zipper", "none"]
Lanes = Annotated[int, Field(ge=1, le=MAX_LANES)]
LaneIndex = Annotated[int, Field(ge=0, lt=MAX_LANES)]
Duration = Annotated[Seconds, Field(ge=0.1)]


class PhaseSection(Section):
    duration: Duration
    green: list[Id] = Field(default_factory=list, description="Links that arrive, or turns as 'from > to'")
    min: Duration | None = Field(None, description="Of an actuated signal; 5 s by default")
    max: Duration | None = Field(None, description="Of an actuated signal; twice the duration by default")


class SignalSection(Section):
    cycle: Duration = Field(60.0, description="Without phases, opposite approaches share it equally")
    phases: list[PhaseSection] = Field(default_factory=list, max_length=30)
    amber: Seconds = Field(3.0, description="After each phase, for the turns whose green ends")
    offset: Seconds = 0.0
    actuated: bool = False

    @model_validator(mode="after")
    def _one_way(self) -> Self:
        if self.phases and "cycle" in self.model_fields_set and self.cycle != 60.0:
            raise fault("the phases already give the cycle", "Remove one of the two.", "cycle")
        return self


class NodeSection(Section):
    x: Metres
    y: Metres
    control: Control | None = Field(None, description="By default signal if it has one, else priority")
    signal: SignalSection | None = None

    @model_validator(mode="after")
    def _agrees(self) -> Self:
        if self.signal and self.control not in (None, "signal"):
            raise fault(f"the node has a signal and the control '{self.control}'", "Remove one of the two.")
        return self


class LinkSection(Section):
    start: Id = Field(alias="from")
    to: Id
    name: Id | None = Field(None, description="The street's name, which --focus takes")
    lanes: Lanes = 1
    speed: Limit = TOWN_SPEED_MPS
    length: Length | None = Field(None, description="By default as drawn, from junction edge to stop line")
    priority: int = Field(0, ge=-1000, le=1000, description="The higher has right of way")
    two_way: bool = Field(False, description="Adds the opposite link, whose id has a minus in front")
    shape: list[tuple[Metres, Metres]] = Field(default_factory=list, description="Points between the nodes")
    allow: list[VehicleClass] | None = Field(None, min_length=1, description="All classes by default")
    reserved: dict[LaneIndex, OneOrMore[VehicleClass]] = Field(
        default_factory=dict, description="Lanes that only these classes may use; the outermost is 0"
    )
    roundabout: bool = Field(False, description="It is part of one, and has right of way")

    @model_validator(mode="after")
    def _has_its_lanes(self) -> Self:
        for lane in self.reserved:
            if lane >= self.lanes:
                raise fault(f"the link has no lane {lane}", "Count from 0, the outermost.", "reserved")
        return self


class GridSection(Section):
    rows: int = Field(ge=1)
    columns: int = Field(ge=1)
    spacing: float = Field(250.0, ge=50, le=1e5, description="Metres between junctions")
    lanes: Annotated[int, Field(ge=1, le=5)] = 2
    speed: Limit = TOWN_SPEED_MPS
    control: Control = "signal"
    signal: SignalSection = Field(default_factory=lambda: SignalSection.model_validate({}))

    @model_validator(mode="after")
    def _fits(self) -> Self:
        if not 2 <= self.rows * self.columns <= MAX_GRID_NODES:
            cause = f"the grid has {self.rows * self.columns:,} junctions"
            raise fault(cause, f"Give it 2 to {MAX_GRID_NODES:,}.")
        if self.signal.phases:
            raise fault("a grid makes its own phases", "Give a cycle instead.", "signal", "phases")
        return self


class NetworkKeys(Section):
    nodes: dict[Id, NodeSection] = Field(default_factory=dict)
    links: dict[Id, LinkSection] = Field(default_factory=dict)
    turns: dict[Id, dict[Id, list[LaneIndex]]] = Field(
        default_factory=dict, description="For a link, the only links it leads to, each from these lanes"
    )
    left_hand: bool = Field(False, description="Traffic keeps to the left")
    grid: GridSection | None = None

    @model_validator(mode="after")
    def _nodes_have_links(self) -> Self:
        if self.nodes and not self.links:
            raise fault("the network has no links", "Add one, such as 'main: {from: a, to: b}'.")
        return self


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
