"""The record arrays that the kernels work on. Every net has the same types, so none needs compiling."""

from enum import IntEnum, auto
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from fedway.rare.expressions import Expr, Op
from fedway.rare.nets.net import Net, Transition
from scenarios.tables import Array, Int16, Int32, Record, typed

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


class Instruction(Record):
    """One step of a formula, in postfix order."""

    op: Int32  # an Op
    value: float  # a number, or the place of a variable


class Formula(Record):
    """The instructions `first:end` of the code. Without any, its value is `constant`."""

    first: Int32
    end: Int32
    constant: float


class ArcRow(Record):
    """An arc between a transition and a place."""

    place: Int32
    tokens: Formula  # its multiplicity


class TransitionRow(Record):
    """A transition. Its arcs are adjacent rows: inputs, then inhibitors, then outputs."""

    timing: Int32  # a Timing
    priority: Int32
    inputs: Int32  # the first row of each kind of arc
    inhibitors: Int32
    outputs: Int32
    end: Int32
    restarts: bool
    servers: float
    value: Formula  # its weight, rate or delay
    guard: Formula


class Settings(Record):
    """What holds for the whole net."""

    max_tokens: int
    importance: Formula


class Node(Record):
    """A marking. Its edges `first:timers` race or are drawn by weight, and `timers:end` are deterministic."""

    first: Int32
    timers: Int32
    end: Int32
    level: Int32
    vanishing: bool
    total: float  # the sum of the rates or weights
    dwell: float  # the weighted time spent in it
    importance: float
    key: np.uint64  # the hash of the marking


class Edge(Record):
    """The firing of a transition in one marking."""

    target: Int32  # UNKNOWN until it has fired
    transition: Int32
    source: Int32
    servers: Int16
    retimes: bool  # firing starts or stops a clock
    value: float  # the running sum of rates or weights, or a delay
    flow: float  # `count`, with each firing weighted like its path
    count: int


class Fill(Record):
    """How many rows of a graph are in use, and why a kernel failed."""

    nodes: int
    edges: int
    status: int  # a Status
    culprit: int  # the transition or place at fault


class Clock(Record):
    """A running delay of a deterministic transition."""

    transition: Int32
    due: float


class PathState(Record):
    """Row 0 is the path being followed. Row i is the state in which level i was entered."""

    node: int
    clocks: int
    now: float
    birth: int  # the level at which the path was split off
    level: int
    retrials: int  # those still to start from this state
    instant: int  # firings since time last passed


class Level(Record):
    """A threshold of the importance, at which a path is split into `factor` paths."""

    threshold: float
    factor: int
    weight: float


class Counters(Record):
    """The events of all paths, and the events and time of the final path."""

    events: int
    final_events: int
    final_time: float


class Tables(NamedTuple):
    transitions: Array[TransitionRow]
    arcs: Array[ArcRow]
    code: Array[Instruction]
    settings: Array[Settings]
    initial: NDArray[np.int32]
    stack: Array[float]
    levels: Array[Level]
    known_keys: NDArray[np.uint64]
    """Sorted hashes of the markings whose importance is looked up, not computed."""
    known_importance: NDArray[np.float32]


class Graph(NamedTuple):
    """The markings met so far. The first free row of `markings` is where the next one is put together."""

    markings: NDArray[np.int32]
    nodes: Array[Node]
    edges: Array[Edge]
    slots: Array[Int32]
    fill: Array[Fill]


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
    slots = typed(np.full(2 * node_count, UNKNOWN, np.int32))
    return Graph(markings, Node.zeros(node_count), Edge.zeros(edge_count), slots, Fill.zeros(1))


def build_tables(net: Net, importance: Importance, levels: Array[Level]) -> Tables:
    writer = _Writer()
    transitions = TransitionRow.array([writer.transition(one) for one in net.transitions])
    settings = Settings.array([(net.max_tokens, writer.formula(importance.formula))])
    arcs, code = ArcRow.array(writer.arcs), Instruction.array(writer.code)
    initial, stack = np.array(net.initial, np.int32), typed(np.zeros(2 * writer.depth + 1))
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
