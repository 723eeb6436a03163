"""The key `counts` of a scenario file."""

from pathlib import Path
from typing import Annotated, Any

from pydantic import Field, model_validator

from scenarios.text.schema_fields import Id, InputPath, Seconds, Section


class CountsKeys(Section):
    """Written as a map, or as the file alone."""

    file: InputPath = Field(description="CSV, SUMO edgeData, or a dfrouter flow file.")
    detectors: InputPath | None = Field(
        None, description="The detector definitions that go with a dfrouter flow file."
    )
    links: list[Id] | None = Field(
        None,
        description="Where the counts are fed in: by default, where their traffic enters. "
        "The others serve to compare.",
    )
    start: Seconds | None = Field(
        None,
        description="The simulated time at which the earliest count begins, "
        "if it is not the time in the file.",
    )
    interval: Annotated[Seconds, Field(gt=0)] | None = Field(
        None,
        description="How long a count lasts, if the file gives no end. "
        "By default, the least step between its times.",
    )
    type: Id | None = Field(
        None, description="The vehicle type of the fed traffic. By default, the default car."
    )

    @model_validator(mode="before")
    @classmethod
    def _from_file(cls, given: Any) -> Any:
        return {"file": given} if isinstance(given, str | Path) else given
