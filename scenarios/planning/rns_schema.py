"""The scenario key `rns`: how conflicts are decided by nested simulation. docs/rns.md explains it."""

from typing import Annotated, Literal

from pydantic import Field

from scenarios.text.schema_fields import Id, Seconds, Section

Horizon = Literal["constant", "reduced"]


class RnsSection(Section):
    max_level: int = Field(
        0, ge=0, le=8, description="How deep simulations nest. 0 is the fallback rule alone."
    )
    replications: int = Field(5, ge=1, le=10_000, description="Nested replications for each variant.")
    lookahead_s: Annotated[Seconds, Field(gt=0)] = 1800.0
    horizon: Horizon | Annotated[list[Horizon], Field(min_length=1)] = Field(
        "reduced",
        description="A deeper level gets a full lookahead, or ends with its parent. "
        "A list is for levels 2, 3 and on.",
    )
    max_variants: int | None = Field(None, ge=2)
    stop: Id | None = Field(
        None,
        description="A state that ends a nested replication early: one that the model names, "
        "or `module:function`.",
    )
    criterion: Id | None = Field(
        None, description="`module:function` from a model to a cost, in place of the model's own."
    )
    aggregate: Id = Field(
        "mean",
        description="`mean`, `median`, `worst`, or `module:function` from a variant's costs to one number.",
    )
    fallback: Id | None = Field(
        None,
        description="`module:function` from a model to a variant's number, in place of the model's own rule.",
    )
    repeat_s: Seconds = Field(
        15.0, description="For this long a decision stands if the same conflict comes up again."
    )
    preserve_original: bool = Field(
        False,
        description="The first replication keeps its parent's future. "
        "That is clairvoyance, for comparison only.",
    )
    merge: Literal["none", "leaves", "all"] = Field(
        "leaves", description="Where replications with the same future are simulated once."
    )
    reuse_solved: bool = Field(
        False, description="A conflict that a nested simulation has solved is not solved again."
    )
    reuse_shallower: Id | None = Field(
        None,
        description="A folder in which runs leave the replications that a deeper run of the "
        "same seed can use.",
    )
    prune: bool = Field(False, description="A variant that is clearly beaten gets no more replications.")
    budget: int | None = Field(
        None, ge=2, description="The most simulations, at all levels together, that one decision may take."
    )
    workers: int = Field(1, ge=1, le=256, description="Cores for the replications of one decision.")
