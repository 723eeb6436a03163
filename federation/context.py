"""What a federate is told when it joins."""

from collections.abc import Callable
from dataclasses import dataclass, field, fields
from typing import Any, Self

import numpy as np

from federation import seeds
from federation.clock import NEVER
from federation.messages import Bounds
from fom import Fom


@dataclass
class Setup:
    """One federate's part in the scenario. It goes over the bus as a map with these keys."""

    name: str
    implementation: str
    layer: str = ""
    seed: int = 0
    begin_s: float = 0.0
    end_s: float | None = None  # None: until the network is empty
    step_s: float = 1.0
    model_step_s: float | None = None  # the scenario's step, where lookahead has made `step_s` longer
    links: list[str] = field(default_factory=list)  # its region
    entries: list[str] = field(default_factory=list)  # border links of its own, where traffic comes in
    exits: list[str] = field(default_factory=list)  # border links of others, where traffic goes out
    parameters: dict[str, Any] = field(default_factory=dict)  # for this federate alone
    settings: dict[str, Any] = field(default_factory=dict)  # the same for all
    guests: list[dict[str, Any]] = field(default_factory=list)  # setups of translation units embedded in it

    @classmethod
    def from_dict(cls, given: dict[str, Any]) -> Self:
        """Keys that a later RTI may add are passed over."""
        return cls(**{one.name: given[one.name] for one in fields(cls) if one.name in given})


@dataclass
class Context:
    """A federate's setup, and access to the scenario's data: named blocks that the bus does not look into."""

    setup: Setup
    fom: Fom
    fetch: Callable[[str], bytes]
    trusted: bool = True  # the setup may name code that is not installed under an entry point
    bounds: Callable[[], Bounds] = lambda: Bounds(NEVER, NEVER)  # asks the RTI, during a step

    def random(self, *purpose: str) -> np.random.Generator:
        """A stream of its own for each purpose, fixed by the seed and the federate's name."""
        return seeds.stream(self.setup.seed, self.setup.name, *purpose)
