"""Expression trees for guards, rates and measures. True is 1 and false is 0."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field
from enum import IntEnum, auto
from typing import Any

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]


class Op(IntEnum):
    NUMBER = auto()
    VARIABLE = auto()
    """A column of the table that the expression is evaluated on, such as the tokens in a place."""
    NOT = auto()
    FLOOR = auto()
    EXP = auto()
    LOG = auto()
    IF = auto()
    ADD = auto()
    SUB = auto()
    MUL = auto()
    DIV = auto()
    POW = auto()
    MIN = auto()
    MAX = auto()
    LESS = auto()
    AT_MOST = auto()
    EQUAL = auto()
    AND = auto()
    OR = auto()
    # The rest stand only in measures, which are taken apart before anything is evaluated.
    FIRINGS = auto()
    DEADLOCK = auto()
    MEAN = auto()
    TIME_TO = auto()
    REACH = auto()
    REACH_BEFORE = auto()


_FUNCTIONS: dict[Op, Callable[..., Any]] = {
    Op.NOT: np.logical_not,
    Op.FLOOR: np.floor,
    Op.EXP: np.exp,
    Op.LOG: np.log,
    Op.IF: np.where,
    Op.ADD: np.add,
    Op.SUB: np.subtract,
    Op.MUL: np.multiply,
    Op.DIV: np.divide,
    Op.POW: np.power,
    Op.MIN: np.minimum,
    Op.MAX: np.maximum,
    Op.LESS: np.less,
    Op.AT_MOST: np.less_equal,
    Op.EQUAL: np.equal,
    Op.AND: np.logical_and,
    Op.OR: np.logical_or,
}
LOGICAL = frozenset({Op.NOT, Op.LESS, Op.AT_MOST, Op.EQUAL, Op.AND, Op.OR})


@dataclass(frozen=True, slots=True)
class Expr:
    op: Op
    args: tuple["Expr", ...] = ()
    value: float = 0.0
    """The number, or the index of the variable or transition."""
    name: str = field(default="", compare=False)
    size: int = field(default=1, compare=False)
    depth: int = field(default=1, compare=False)

    @property
    def constant(self) -> bool:
        return self.op is Op.NUMBER

    @property
    def index(self) -> int:
        return int(self.value)

    @property
    def of_state(self) -> bool:
        """Whether it can be evaluated in a single state: it has no firing count, average or passage in it."""
        return all(part.op < Op.FIRINGS for part in self.parts())

    def parts(self) -> Iterator["Expr"]:
        pending = [self]
        while pending:
            yield (part := pending.pop())
            pending += reversed(part.args)

    def variables(self) -> list[int]:
        return sorted({part.index for part in self.parts() if part.op is Op.VARIABLE})


def number(value: float) -> Expr:
    return Expr(Op.NUMBER, value=float(value))


def variable(index: int, name: str = "") -> Expr:
    return Expr(Op.VARIABLE, value=index, name=name)


ZERO, ONE = number(0), number(1)


def apply(op: Op, *operands: Expr | float) -> Expr:
    """The operation as a tree, or as a number if all its operands are numbers."""
    args = tuple(one if isinstance(one, Expr) else number(one) for one in operands)
    tree = Expr(op, args, size=1 + sum(one.size for one in args), depth=1 + max(one.depth for one in args))
    if op in _FUNCTIONS and all(one.constant for one in args):
        return number(evaluate(tree, np.empty((1, 0)))[0])
    return tree


def combine(op: Op, operands: Sequence[Expr], empty: Expr) -> Expr:
    """An associative operation over any number of operands, as a tree of the least depth."""
    if len(operands) < 2:
        return operands[0] if operands else empty
    half = len(operands) // 2
    return apply(op, combine(op, operands[:half], empty), combine(op, operands[half:], empty))


def evaluate(expression: Expr, table: NDArray[Any]) -> Floats:
    """Evaluates the expression for each row of a table whose column i holds variable i."""

    def value(part: Expr) -> Any:
        if part.op is Op.NUMBER:
            return part.value
        if part.op is Op.VARIABLE:
            return table[:, part.index].astype(np.float64)
        return np.asarray(_FUNCTIONS[part.op](*map(value, part.args)), np.float64)

    with np.errstate(all="ignore"):
        return np.zeros(len(table)) + value(expression)
