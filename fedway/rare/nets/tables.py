"""The record arrays that the kernels work on. Every net has the same types, so none needs compiling."""

from enum import IntEnum, auto
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from fedway.rare.expressions import Expr, Op
from fedway.rare.nets.net import Net, Transition
from scenarios.tables import record

MAX_CLOCKS = 1024
MAX_INSTANT_FIRINGS = 1_000_000
UNKNOWN = -1


class Status(IntEnum):
    DONE = 0
    PAUSED = auto()
    FULL = auto()
    DEAD = auto()
    LOOP = auto()
    TOO_MANY_TOKENS = auto()
    TOO_MANY_CLOCKS = auto()
    BAD_VALUE = auto()
    BAD_MULTIPLICITY = auto()


def records(count: int | tuple[int, int], dtype: np.dtype[Any]) -> Any:
    return np.zeros(count, dtype)


STEP = record(op="i4", value="f8")
# The steps first:end of the code, in postfix order. Without steps it is the constant.
FORMULA = record(first="i4", end="i4", constant="f8")
ARC = record(place="i4", tokens=FORMULA)
# A transition's arcs lie in a row: inputs, inhibitors, outputs.
TRANSITION = record(
    timing="i4",
    priority="i4",
    inputs="i4",
    inhibitors="i4",
    outputs="i4",
    end="i4",
    restarts="?",
    servers="f8",
    value=FORMULA,
    guard=FORMULA,
)
SETTINGS = record(max_tokens="i8", importance=FORMULA)

# A node's edges lie in a row: first:timers race or are drawn by weight, timers:end are deterministic.
NODE = record(
    first="i4",
    timers="i4",
    end="i4",
    level="i4",
    vanishing="?",
    total="f8",
    dwell="f8",
    importance="f8",
    key="u8",
)
# `value` is the running sum of rates or weights, or a delay. `flow` is `count` with the paths' weights.
EDGE = record(
    target="i4", transition="i4", source="i4", servers="i2", retimes="?", value="f8", flow="f8", count="i8"
)
FILL = record(nodes="i8", edges="i8", status="i8", culprit="i8")

CLOCK = record(transition="i4", due="f8")
# Row 0 is the path being followed; row i the state in which level i was entered, with the retrials left.
PATH = record(node="i8", clocks="i8", now="f8", birth="i8", level="i8", retrials="i8", instant="i8")
LEVEL = record(threshold="f8", factor="i8", weight="f8")
TALLY = record(events="i8", final_events="i8", final_time="f8")


class Tables(NamedTuple):
    transitions: Any
    arcs: Any
    code: Any
    settings: Any
    initial: NDArray[np.int32]
    stack: NDArray[np.float64]
    levels: Any
    known_keys: NDArray[np.uint64]
    """Sorted hashes of the markings whose importance is looked up, not computed."""
    known_importance: NDArray[np.float32]


class Graph(NamedTuple):
    """The markings met so far. The first free row of `markings` is where the next one is put together."""

    markings: NDArray[np.int32]
    nodes: Any
    edges: Any
    slots: NDArray[np.int32]
    fill: Any


class Importance(NamedTuple):
    """A function of the marking that grows toward the rare event: a table, and a formula for the rest."""

    name: str
    formula: Expr
    keys: NDArray[np.uint64] = np.empty(0, np.uint64)
    values: NDArray[np.float32] = np.empty(0, np.float32)


def empty_graph(net: Net, node_count: int) -> Graph:
    """`node_count` is a power of two."""
    edge_count = node_count * min(len(net.transitions), 8) + len(net.transitions)
    markings = np.zeros((node_count + 1, len(net.places)), np.int32)
    slots = np.full(2 * node_count, UNKNOWN, np.int32)
    return Graph(markings, records(node_count, NODE), records(edge_count, EDGE), slots, records(1, FILL))


def build_tables(net: Net, importance: Importance, levels: Any) -> Tables:
    writer = _Writer()
    transitions = np.array([writer.transition(one) for one in net.transitions], TRANSITION)
    settings = np.array([(net.max_tokens, writer.formula(importance.formula))], SETTINGS)
    arcs, code = np.array(writer.arcs, ARC), np.array(writer.code, STEP)
    initial, stack = np.array(net.initial, np.int32), np.zeros(2 * writer.depth + 1)
    keys, values = importance.keys.copy(), importance.values.copy()  # a cluster delivers them read-only
    return Tables(transitions, arcs, code, settings, initial, stack, levels, keys, values)


class _Writer:
    def __init__(self) -> None:
        self.arcs: list[tuple[Any, ...]] = []
        self.code: list[tuple[Op, float]] = []
        self.depth = 1

    def transition(self, one: Transition) -> tuple[Any, ...]:
        bounds = [len(self.arcs)]
        for arcs in (one.inputs, one.inhibitors, one.outputs):
            self.arcs += [(place, self.formula(tokens)) for place, tokens in arcs]
            bounds.append(len(self.arcs))
        formulas = self.formula(one.value), self.formula(one.guard)
        return one.timing, one.priority, *bounds, one.restarts, one.servers, *formulas

    def formula(self, expression: Expr) -> tuple[int, int, float]:
        first, self.depth = len(self.code), max(self.depth, expression.depth)
        if not expression.constant:
            self._emit(expression)
        return first, len(self.code), expression.value

    def _emit(self, expression: Expr) -> None:
        for operand in expression.args:
            self._emit(operand)
        self.code.append((expression.op, expression.value))
