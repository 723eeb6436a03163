"""What is to be estimated, how, and when to stop."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from itertools import pairwise
from typing import NamedTuple

from federation.errors import InputError
from fedway.rare.levels import MAX_LEVELS, FixedLevels
from fedway.rare.parser import ExpressionText

DEFAULT_ERROR = 0.1
NET_EVENTS = 1_000_000_000
RAIL_EVENTS = 20_000_000
"""The default limits on events. On a railway, an event is one clone advanced by one step."""


class MeasureDefinition(NamedTuple):
    """A measure as the user defined it."""

    expression: ExpressionText
    unit: str = ""
    best: str | None = None
    """Whether a sweep looks for its "max" or its "min"."""


@dataclass(frozen=True)
class Request:
    measures: Mapping[str, MeasureDefinition] = field(default_factory=dict)
    plain: bool = False
    importance: ExpressionText | None = None
    given: FixedLevels = field(default_factory=FixedLevels)


@dataclass(frozen=True)
class StoppingRule:
    """The stopping rule: an estimate ends as soon as one of these is reached."""

    error: float | None = DEFAULT_ERROR
    hits: int | None = None
    max_events: int = NET_EVENTS
    max_seconds: float | None = None


def check_levels(given: FixedLevels, has_importance: bool, place: str) -> None:
    thresholds, factors = given
    if thresholds and not has_importance:
        raise InputError(place, "thresholds mean nothing without an importance function", "Give one too.")
    if len(thresholds) > MAX_LEVELS or not all(low < high for low, high in pairwise(thresholds)):
        raise InputError(place, "the thresholds do not rise", f"Give up to {MAX_LEVELS}, the lowest first.")
    if len(factors) not in (0, 1, len(thresholds)):
        cause = f"there are {len(factors)} splitting factors for {len(thresholds)} thresholds"
        raise InputError(place, cause, "Give one for each threshold, or one for all.")
    if not all(1 <= factor <= 10**9 and factor == int(factor) for factor in factors):
        raise InputError(place, "a splitting factor is not a whole number from 1 to 10^9", "Correct it.")
