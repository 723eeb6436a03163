"""The keys under `network` that draw roads: nodes and links, or a grid."""

from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from scenarios.formats.native.values import Length, Limit, Metres, VehicleClass
from scenarios.text.schema_fields import Id, OneOrMore, Seconds, Section, fault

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
