"""The plan that a pilot produces: experiments, the quantities they estimate, and measures built on those."""

import time
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple, Protocol

import numpy as np

from fedway.rare.expressions import Expr, Floats
from fedway.rare.levels import Levels
from fedway.rare.request import MeasureDefinition, StoppingRule


class Sample(NamedTuple):
    """One independent run. A quantity's estimate is the total of `sums` over the total of `span`."""

    sums: Floats
    hits: Floats
    span: float
    events: int


class Experiment(Protocol):
    """A way to estimate some quantities. Its samples depend only on the random streams and the length."""

    @property
    def quantities(self) -> tuple[int, ...]: ...
    @property
    def length(self) -> int:
        """The length of a run in the first round."""

    @property
    def method(self) -> str: ...
    @property
    def importance(self) -> str: ...
    @property
    def levels(self) -> Levels: ...
    def sample(self, randoms: Sequence[np.random.Generator], length: int) -> list[Sample]: ...


@dataclass
class Quantity:
    """A long-run rate or mean that one experiment estimates."""

    label: str
    offset: float = 0.0
    """Its value if it is never hit."""
    possible: bool = True
    awaited: bool = True
    """Whether the stopping rule applies to this quantity."""


class Measure(NamedTuple):
    formula: Expr
    """Variable i is quantity i."""
    asked: MeasureDefinition


@dataclass
class Plan:
    measures: dict[str, Measure]
    quantities: list[Quantity]
    experiments: list[Experiment] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)


class Budget:
    """Counts the events and the time that one estimate has used, and reports its progress."""

    def __init__(self, stop: StoppingRule, show: Callable[[str], None]) -> None:
        self.stop, self.show = stop, show
        self.events = self.pilot_events = 0
        self._started = time.monotonic()

    @property
    def wall_s(self) -> float:
        return time.monotonic() - self._started

    @property
    def out_of_time(self) -> bool:
        return self.stop.max_seconds is not None and self.wall_s >= self.stop.max_seconds

    def spend_on_pilot(self, events: int) -> int:
        """Counts a pilot's events, and returns how many more it may use. Pilots get half of each limit."""
        self.events += events
        self.pilot_events += events
        self.show(f"pilot, {self.events:,} events")
        late = self.stop.max_seconds is not None and self.wall_s >= self.stop.max_seconds / 2
        return 0 if late else max(0, self.stop.max_events // 2 - self.events)


class Problem(Protocol):
    """An estimation problem: a model with its parameters set, and the measures wanted."""

    @property
    def parameters(self) -> Mapping[str, object]: ...
    def plan(self, seed: int, budget: Budget) -> Plan: ...
