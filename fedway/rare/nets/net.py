"""A net with its parameters filled in. In its expressions, variable i is the tokens in place i."""

from dataclasses import dataclass
from enum import IntEnum
from typing import NamedTuple

from fedway.rare.expressions import ONE, Expr, Op, apply, combine, variable

DEFAULT_MAX_TOKENS = 100_000


class Timing(IntEnum):
    IMMEDIATE = 0
    EXPONENTIAL = 1
    DETERMINISTIC = 2


class Arc(NamedTuple):
    place: int
    tokens: Expr


@dataclass(frozen=True)
class Transition:
    name: str
    origin: str
    """Where it was written, for messages."""
    timing: Timing
    value: Expr = ONE
    """The weight, the rate or the delay."""
    servers: float = 1
    priority: int = 1
    guard: Expr = ONE
    inputs: tuple[Arc, ...] = ()
    outputs: tuple[Arc, ...] = ()
    inhibitors: tuple[Arc, ...] = ()
    restarts: bool = False
    """Firing puts the net back to its beginning, clocks included."""

    def enabled(self) -> Expr:
        conditions = [apply(Op.AT_MOST, tokens, variable(place)) for place, tokens in self.inputs]
        conditions += [apply(Op.LESS, variable(place), tokens) for place, tokens in self.inhibitors]
        conditions += [self.guard, apply(Op.LESS, 0, self.value)]
        return combine(Op.AND, [one for one in conditions if one != ONE], ONE)


@dataclass(frozen=True)
class Net:
    source: str
    places: tuple[str, ...]
    initial: tuple[int, ...]
    transitions: tuple[Transition, ...]
    max_tokens: int = DEFAULT_MAX_TOKENS

    @property
    def has_clocks(self) -> bool:
        return any(one.timing is Timing.DETERMINISTIC for one in self.transitions)

    def deadlock(self) -> Expr:
        return combine(Op.AND, [apply(Op.NOT, one.enabled()) for one in self.transitions], ONE)

    def describe(self, marking: list[int]) -> str:
        marked = [f"{name}={tokens}" for name, tokens in zip(self.places, marking, strict=True) if tokens]
        return "{" + ", ".join(marked[:12]) + (", ...}" if len(marked) > 12 else "}")
