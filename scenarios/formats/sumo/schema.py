"""The keys under `network` and `demand` that name SUMO's files."""

from typing import Self

from pydantic import Field, model_validator

from scenarios.text.schema_fields import InputPath, OneOrMore, Section, fault


class NetworkKeys(Section):
    sumo: InputPath | None = Field(None, description="A .net.xml")
    additional: OneOrMore[InputPath] = Field(default_factory=list, description="With signal programs")

    @model_validator(mode="after")
    def _fits_a_sumo_network(self) -> Self:
        if self.additional and not self.sumo:
            raise fault("additional files belong to a SUMO network", "Remove them.", "additional")
        if self.sumo and any(getattr(self, key, None) for key in ("turns", "left_hand")):
            raise fault("a SUMO network has its own turns and side of the road", "Change them with netedit.")
        return self

    def sumo_files(self) -> list[InputPath]:
        return [self.sumo, *self.additional] if self.sumo else []


class DemandKeys(Section):
    sumo: OneOrMore[InputPath] = Field(default_factory=list, description="Additional files, then route files")
