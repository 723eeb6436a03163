"""What a pilot hands on: experiments, the quantities that they estimate, and the measures made of those."""

import time
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple, Protocol

import numpy as np

from fedway.rare.expressions import Expr, Floats
from fedway.rare.levels import Levels
from fedway.rare.request import Asked, Stop


class Sample(NamedTuple):
    """One independent run. A quantity is estimated by the total of its sums over the total of the spans."""

    sums: Floats
    hits: Floats
    span: float
    events: int


class Experiment(Protocol):
    """It travels to the workers, and its samples depend on the random streams and the length alone."""

    @property
    def quantities(self) -> tuple[int, ...]: ...
    @property
    def length(self) -> int:
        """That of the first runs."""

    @property
    def method(self) -> str: ...
    @property
    def importance(self) -> str: ...
    @property
    def levels(self) -> Levels: ...
    def sample(self, randoms: Sequence[np.random.Generator], length: int) -> list[Sample]: ...


@dataclass
class Quantity:
    label: str
    offset: float = 0.0
    """Its value if it is never hit."""
    possible: bool = True
    awaited: bool = True
    """Whether the estimate goes on until this one is known well enough."""


class Measure(NamedTuple):
    formula: Expr
    """Variable i is quantity i."""
    asked: Asked


@dataclass
class Plan:
    measures: dict[str, Measure]
    quantities: list[Quantity]
    experiments: list[Experiment] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)


class Budget:
    """Counts the events of one estimate, and tells whoever watches."""

    def __init__(self, stop: Stop, show: Callable[[str], None]) -> None:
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
        """Returns what is left for pilots, which get up to half of the events and of the time."""
        self.events += events
        self.pilot_events += events
        self.show(f"pilot, {self.events:,} events")
        late = self.stop.max_seconds is not None and self.wall_s >= self.stop.max_seconds / 2
        return 0 if late else max(0, self.stop.max_events // 2 - self.events)


class Question(Protocol):
    @property
    def parameters(self) -> Mapping[str, object]: ...
    def plan(self, seed: int, budget: Budget) -> Plan: ...
