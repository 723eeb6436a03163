"""The keys of a scenario file. docs/scenarios.md explains them."""

import json
from typing import Annotated, Any, Literal, Self

from pydantic import Field, model_validator

from federation.quantities import MAX_TIME_S
from fom import Dimension, Fom
from scenarios.planning.format_keys import NoUnreadKeys, OneNetworkSource, format_keys
from scenarios.planning.rns_schema import RnsSection
from scenarios.rail import RailKeys
from scenarios.text.schema_fields import Encoding, Id, Seconds, Section

FORMAT = 1
UNIT = "translation-unit"

Name = Annotated[Id, Field(pattern=r"^\w[\w-]{0,62}$")]


class Region(Section):
    """The junctions that a federate claims. A link goes with the junction at its end."""

    box: tuple[float, float, float, float] | None = Field(None, description="x0, y0, x1, y1")
    polygon: list[tuple[float, float]] | None = Field(None, min_length=3)
    links: list[Id] | None = Field(None, min_length=1)
    streets: list[Id] | None = Field(None, min_length=1, description="Names of streets, or ids of links")
    centre: float | None = Field(None, gt=0, le=1, description="The innermost share of the traffic")
    auto: Literal["micro", "meso"] | None = Field(
        None, description="The junctions that need this level or a finer one. Any other key replaces it"
    )

    @property
    def automatic(self) -> str | None:
        """`auto`, unless a region was drawn over it, as with --set federates.micro.region.centre=0.5."""
        return None if self._ways() else self.auto

    def _ways(self) -> int:
        return sum(getattr(self, name) is not None for name in type(self).model_fields if name != "auto")

    @model_validator(mode="after")
    def _one_way(self) -> Self:
        if self._ways() != 1 and not self.automatic:
            raise ValueError("a region has exactly one of box, polygon, links, streets, centre and auto")
        return self


class KeptChoice(Section):
    """A label for each junction. Junctions are numbered in the network's order, as in "0-14 17"."""

    network: Id
    basis: Id
    junctions: dict[Id, Annotated[Id, Field(pattern=r"^([0-9]{1,9}(-[0-9]{1,9})?( |$))*$")]]


class RegionsSection(Section):
    detail: float = Field(1.0, ge=0, le=1000, description="More puts more junctions in micro, and 0 none")
    kept: dict[Id, KeptChoice] = Field(
        default_factory=dict, description="What was chosen, written into a run's own copy of its scenario"
    )


class Implemented(Section):
    """Written as a map, or as the implementation alone."""

    implementation: Id
    parameters: dict[str, Any] = Field(default_factory=dict)

    @model_validator(mode="before")
    @classmethod
    def _from_name(cls, given: Any) -> Any:
        return {"implementation": given} if isinstance(given, str) else given


class FederateSection(Implemented):
    layer: Id | None = Field(None, description="Needed for a command or an image")
    step: Annotated[Seconds, Field(ge=0.001)] = 1.0
    region: Region | None = Field(None, description="A road simulator without one takes the rest")
    part_of: Name | None = Field(None, description="Those with the same name here share one region by load")
    entries: list[Id] = Field(default_factory=list, description="Links on which it takes traffic")
    exits: list[Id] = Field(default_factory=list, description="Links on which it feeds another federate")
    late: bool = Field(False, description="It is started by hand, and may join after the run has begun")


class Replacement(Implemented):
    at: Seconds


class TranslatorSection(Implemented):
    replace: list[Replacement] = Field(default_factory=list)


class UnitSection(Section):
    aggregator: TranslatorSection | None = None
    disaggregator: TranslatorSection | None = None
    implementation: Id = Field(UNIT, description="Another program in place of the whole unit")


class Incident(Section):
    link: Id
    begin: Seconds
    end: Seconds = MAX_TIME_S
    lanes: int | None = Field(None, ge=1, description="How many close, from the outermost; all by default")

    @model_validator(mode="after")
    def _in_order(self) -> Self:
        if self.end <= self.begin:
            raise ValueError("an incident must end after it begins")
        return self


class ParameterSection(Section):
    name: Name
    type: str
    unit: Id = ""
    key: bool = False
    minimum: float | None = None
    meaning: str = ""


class ClassSection(Section):
    name: Name
    parameters: list[ParameterSection]
    upstream: bool = False
    carries: int | str = 0


class LayerSection(Section):
    name: Name
    classes: list[ClassSection] = Field(min_length=1)


class DimensionSection(Section):
    name: Name
    layers: list[LayerSection] = Field(min_length=1, description="From the coarsest to the finest")

    def dimension(self) -> Dimension:
        return Fom.from_dict({"dimensions": [self.model_dump()]}).dimensions[0]

    @model_validator(mode="after")
    def _is_sound(self) -> Self:
        self.dimension()
        return self


class DemandOptions(Section):
    scale: float = Field(1.0, ge=0, le=1000, description="Multiplies all traffic")
    ignore_route_errors: bool = Field(False, description="Leaves out vehicles that cannot make their trips")


# The keys of these four sections depend on the installed formats, which mypy cannot follow.
class NetworkSection(*format_keys("network", NoUnreadKeys), OneNetworkSource):  # type: ignore[misc]
    """Nodes and links, a grid, or a SUMO network."""


class DemandSection(*format_keys("demand", DemandOptions)):  # type: ignore[misc]
    pass


class CountsSection(*format_keys("counts")):  # type: ignore[misc]
    """Written as a map, or as the file alone."""


class RailSection(*format_keys("rail", RailKeys)):  # type: ignore[misc]
    pass


class Provenance(Section):
    """Written into a run's own copy of its scenario."""

    versions: dict[str, Id]
    sha256: dict[str, Id]


class ScenarioSection(Section):
    format: Literal[1] = 1
    name: Id = "scenario"
    description: str = ""
    encoding: Encoding | None = Field(None, description="The code page of files that are not Unicode")
    seed: int = Field(1, ge=0, lt=2**63)
    begin: Seconds = 0.0
    end: Seconds | None = Field(None, description="Without one, the run goes on until the network is empty")
    network: NetworkSection | None = None
    demand: DemandSection | None = None
    counts: CountsSection | None = None
    rail: RailSection | None = None
    rns: RnsSection = Field(default_factory=RnsSection)
    incidents: list[Incident] = Field(default_factory=list)
    stuck_after: Seconds = Field(
        300.0, description="A vehicle that has stood this long is moved on; 0 for never"
    )
    interval: Annotated[Seconds, Field(ge=1)] = Field(300.0, description="Of links.csv")
    federates: dict[Name, FederateSection] = Field(default_factory=dict)
    regions: RegionsSection = Field(default_factory=RegionsSection)
    translators: dict[Id, UnitSection] = Field(default_factory=dict)
    embed_translators: bool = False
    longest_exchange: Seconds = Field(
        10.0, description="The most that road simulators may run between exchanges; 0 for each step"
    )
    share_process: Literal["none", "translators", "light"] = Field(
        "translators", description="Which federates run in the RTI's process"
    )
    dimensions: list[DimensionSection] = Field(default_factory=list)
    record: bool = Field(True, description="Whether all interactions are recorded")
    on_failure: Literal["stop", "restart"] = "stop"
    timeout: Annotated[Seconds, Field(ge=0, le=3600)] = Field(
        5.0, description="For a silent peer; 0 for none"
    )
    pace: float = Field(0.0, ge=0, description="Simulated seconds a second; 0 for as fast as possible")
    provenance: Provenance | None = None

    @property
    def has_automatic_regions(self) -> bool:
        return any(one.region and one.region.automatic for one in self.federates.values())


def json_schema() -> str:
    schema = ScenarioSection.model_json_schema()
    for name in ("CountsSection", "FederateSection", "TranslatorSection"):
        schema["$defs"][name] = {"anyOf": [{"type": "string"}, schema["$defs"][name]]}
    return json.dumps({"$schema": "https://json-schema.org/draft/2020-12/schema", **schema}, indent=2) + "\n"
