"""The keys under `rail` that belong to no file format. docs/rail.md explains them."""

from typing import Annotated

from pydantic import BeforeValidator, Field, WithJsonSchema

from scenarios.text.schema_fields import (
    IN_METRES,
    IN_MPS,
    NUMBER_OR_TEXT,
    Id,
    InputPath,
    Seconds,
    Section,
    listed,
)

_Metres = Annotated[float, Field(ge=-1e8, le=1e8), IN_METRES, NUMBER_OR_TEXT]
Length = Annotated[float, Field(ge=0.1, le=1e7), IN_METRES, NUMBER_OR_TEXT]
Speed = Annotated[float, Field(ge=0.1, le=200), IN_MPS, NUMBER_OR_TEXT]
_Point = Annotated[
    list[_Metres],
    Field(min_length=1, max_length=2),
    BeforeValidator(listed),
    WithJsonSchema({"type": ["number", "string", "array"]}),
]


class TrackSection(Section):
    start: _Point = Field(alias="from", description="A chainage, or [x, y]. Trains drive from here.")
    end: _Point = Field(alias="to")
    length: Length | None = Field(None, description="By default the distance between its ends.")
    speed: Speed = 100 / 3.6
    blocks: int = Field(
        1, ge=1, le=1000, description="It is cut into this many equal blocks, named ID.1, ID.2 and so on."
    )
    two_way: bool = False
    station: Id | None = None
    platform: Length | None = None
    berths: int = Field(1, ge=1, le=20, description="How many vehicles that drive on sight can call at once.")
    on_sight: bool = Field(
        False, description="In a micro region, vehicles follow each other on it with no block signal."
    )
    amber: Speed | None = Field(
        None, description="In a micro region, the limit for a vehicle that is let in while a berth is taken."
    )


class RouteSection(Section):
    """Joins the nearest ends of two tracks, in each direction that both allow."""

    start: Id = Field(alias="from")
    end: Id = Field(alias="to")
    switches: list[Id] = Field(
        default_factory=list, description="Routes that share a switch or a crossing exclude each other."
    )
    length: Length | None = None
    speed: Speed | None = Field(None, description="By default the lower of the two tracks' speeds.")


class TrainTypeSection(Section):
    length: Length = 100.0
    speed: Speed = 120 / 3.6
    acceleration: float = Field(0.8, ge=0.01, le=10)
    braking: float = Field(0.8, ge=0.01, le=10)
    weight: float = Field(1.0, ge=0, le=1e6, description="Of its delay increments in SWDI.")
    delay_probability: float = Field(0.0, ge=0, le=1)
    delay_mean: Seconds = Field(0.0, description="Of the exponential entry delay of a train that is delayed.")
    dwell: Seconds = Field(30.0, description="The least time at a stop, unless the timetable allows less.")
    turn: Seconds = Field(
        120.0, description="The least time between two trips, unless the timetable allows less."
    )


class CallSection(Section):
    track: Id
    alternatives: list[Id] = Field(
        default_factory=list,
        description="The rest of the priority list: other tracks of the station, best first.",
    )
    arrival: Seconds | None = None
    departure: Seconds | None = None
    dwell: Seconds | None = None
    stop: bool = True


class TrainSection(Section):
    id: Id
    type: Id
    line: Id | None = None
    calls: list[CallSection] = Field(min_length=2)
    follows: Id | None = Field(None, description="The trip that the same train runs before this one.")
    delay: Seconds = Field(0.0, description="An entry delay that is known beforehand.")
    count: int = Field(
        1, ge=1, le=10_000, description="With more than one, they are named ID.1, ID.2 and so on."
    )
    every: Seconds = 3600.0


class CrossingSection(Section):
    track: Id
    at: _Metres = Field(0.0, description="From the start of the track.")
    links: list[Id] = Field(min_length=1, description="The road links that end at the barriers.")
    warning: Seconds = Field(30.0, description="How long before the fastest train the barriers close.")


class RailKeys(Section):
    """The keys of every railway. A format that adds trains also honours `types` and `delays`."""

    tracks: dict[Id, TrackSection] = Field(default_factory=dict)
    routes: list[RouteSection] = Field(default_factory=list)
    types: dict[Id, TrainTypeSection] = Field(default_factory=dict)
    trains: list[TrainSection] = Field(default_factory=list)
    timetable: InputPath | None = Field(None, description="A CSV file with one row a call.")
    level_crossings: list[CrossingSection] = Field(default_factory=list)
    delays: bool = Field(
        True,
        description="Whether random entry delays are drawn. A feed's trains have none unless this is given.",
    )
    approach: Seconds = Field(
        12.0, description="How long before it would have to brake a train asks for its next route."
    )
    warm_up: Seconds = Field(
        0.0, description="Trains that are due to depart before this time run, but are not measured."
    )
    warm_up_repeat: Annotated[Seconds, Field(gt=0)] | None = Field(
        None, description="The timetable is also run this much earlier, as a warm-up."
    )
    punctual: Seconds = Field(180.0, description="The most delay that counts as on time.")
