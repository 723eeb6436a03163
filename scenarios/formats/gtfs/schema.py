"""The keys under `rail` that name a GTFS feed and say what to assume of it."""

import datetime as dt
from typing import Annotated, Any, Literal

from pydantic import BeforeValidator, Field

from scenarios.rail.schema import Length, RailKeys, Speed
from scenarios.text.dates import parse_date
from scenarios.text.schema_fields import NUMBER_OR_TEXT, Id, InputPath, Seconds, Section, fault, listed


def _date(value: Any) -> dt.date:
    try:
        return parse_date(str(value))
    except ValueError as error:
        raise fault(str(error), "Write it as 2025-03-31.") from None


def _names(value: Any) -> Any:
    return [name.strip() for name in value.split(",")] if isinstance(value, str) else listed(value)


_Names = Annotated[list[Id], BeforeValidator(_names, json_schema_input_type=list[Id] | Id)]


class LineSection(Section):
    """What is assumed between the stations of a GTFS feed. What is left out follows from the timetable."""

    tracks: Literal[1, 2, 4, 6, 8] | None = Field(
        None, description="In both directions together: 1 is single track."
    )
    speed: Speed | None = None
    block: Length | None = Field(None, description="The greatest length of a block.")
    on_sight: bool | None = None


class StationSection(Section):
    platforms: int | None = Field(
        None, ge=1, le=20, description="For each stop, and each track that leads to it."
    )
    dwell: Seconds | None = Field(
        None, description="The least time at a stop, even if the timetable allows less."
    )


class AssumeSection(LineSection, StationSection):
    reserve: float = Field(
        0.07, ge=0, le=0.9, description="The share of the tightest running time that a train can make up."
    )
    layover: Seconds = Field(
        1800.0, description="The longest gap over which two trips of a block stay linked."
    )
    shared: bool = Field(
        True,
        description="Whether trains that skip stops use the stopping trains' track, "
        "where the timetable allows it.",
    )


class StretchSection(LineSection):
    """It holds in both directions, and for all stations between the two."""

    start: Id = Field(alias="from")
    end: Id = Field(alias="to")


class FeedKeys(Section):
    gtfs: InputPath | None = Field(
        None,
        description="A GTFS feed, as a zip archive or a folder. "
        "docs/gtfs.md explains the keys that go with it.",
    )
    date: Annotated[dt.date, BeforeValidator(_date), NUMBER_OR_TEXT] | None = Field(
        None, description="The feed's service day."
    )
    route_types: _Names = Field(
        default_factory=list,
        description="Numbers, or modes such as `tram` and `bus`. By default all that run on rails.",
    )
    route_ids: _Names = Field(
        default_factory=list, description="Ids or short names of the feed's routes. By default all."
    )
    assume: AssumeSection = Field(default_factory=AssumeSection.model_construct)
    sections: list[StretchSection] = Field(default_factory=list)
    stations: dict[Id, StationSection] = Field(
        default_factory=dict, description="By the name or id of a station or stop in the feed."
    )


class RailWithFeed(RailKeys, FeedKeys):
    """The part of `rail` that the feed's reader sees. It serves only for annotations."""
