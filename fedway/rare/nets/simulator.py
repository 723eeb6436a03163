"""Drives the kernels: makes room for markings, hands out what was simulated, and words what goes wrong."""

from collections import deque
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from federation.errors import InputError
from fedway.rare.expressions import ZERO
from fedway.rare.levels import Levels
from fedway.rare.nets import firing, restart, tables
from fedway.rare.nets.net import Net, Timing
from fedway.rare.nets.tables import Edge, Graph, Importance, Level, Node, Status
from scenarios.tables import Array, typed

NO_IMPORTANCE = Importance("none", ZERO)

_FIRST_NODES = 2**10
_CACHED_NODES = 2**12
"""A graph of this size stays in the processor's cache."""
_MOST_NODES = 2**18
_MOST_CELLS = 2**24
_EVENTS_A_CALL = 5_000_000
"""Compiled code cannot be interrupted, so it is left this often."""
_NO_LIMIT = 2**62


class Deadlock(InputError):
    """The net came to a marking in which nothing can fire."""


class Traffic(NamedTuple):
    """Part of a simulation: the weighted time in each marking, and the edges that fired."""

    markings: NDArray[np.int32]
    nodes: Array[Node]
    edges: Array[Edge]
    final_time: float = 0.0
    final_events: int = 0


class Simulator:
    def __init__(
        self, net: Net, importance: Importance = NO_IMPORTANCE, levels: Levels | None = None
    ) -> None:
        self.net = net
        rows = _level_rows(levels or Levels())
        self._tables = tables.build_tables(net, importance, rows)
        self._paths = tables.PathState.zeros(len(rows))
        self._clocks = tables.Clock.zeros((len(rows) + 1, tables.MAX_CLOCKS if net.has_clocks else 1))
        self._counters = tables.Counters.zeros(1)
        self._least_nodes = max(_FIRST_NODES, 1 << (len(rows) * len(net.transitions) // 2).bit_length())
        self._graph = tables.empty_graph(net, self._least_nodes)
        self._random, self._events_at_clearing = np.random.default_rng(0), 0

    @property
    def events(self) -> int:
        return int(self._counters["events"][0])

    @property
    def final_events(self) -> int:
        return int(self._counters["final_events"][0])

    def begin(self, random: np.random.Generator, warm_up: int = 0) -> None:
        """Puts the net in its initial marking, and lets `warm_up` events pass without splitting."""
        self._random = random
        self._paths[:] = 0
        self._paths["node"][0] = self._intern(self._tables.initial)
        self._paths["clocks"][0] = tables.UNKNOWN
        self._paths["level"][0] = self._graph.nodes["level"][self._paths["node"][0]]
        deque(self.run(warm_up, split=False), maxlen=0)

    def run(self, final_events: int, most_events: int = _NO_LIMIT, split: bool = True) -> Iterator[Traffic]:
        """Lengthens the final path, unless `most_events` come first. A Traffic is valid until the next."""
        goal, limit = self.final_events + final_events, self.events + most_events
        counted = self.final_events
        while True:
            state = self._tables, self._graph, self._paths, self._clocks, self._counters, self._random
            status = Status(restart.advance(*state, goal, min(limit, self.events + _EVENTS_A_CALL), split))
            if status > Status.FULL:
                raise self._fault(status)
            if status is Status.PAUSED and self.events < limit:
                continue
            markings, nodes, edges = _filled(self._graph)
            final = float(self._counters["final_time"][0]), self.final_events - counted
            yield Traffic(markings, nodes, typed(edges.take(np.flatnonzero(edges["count"]))), *final)
            counted = self.final_events
            nodes["dwell"], edges["flow"], edges["count"], self._counters["final_time"] = 0, 0, 0, 0
            if status is not Status.FULL:
                return
            self._make_room()

    def explore(self, most_nodes: int) -> tuple[Traffic, bool]:
        """The markings nearest to the initial one with all their edges, and whether there are no others."""
        self._graph = tables.empty_graph(self.net, self._affordable(most_nodes))
        self._intern(self._tables.initial)
        complete = firing.explore(self._tables, self._graph)
        return Traffic(*_filled(self._graph)), complete

    def _affordable(self, node_count: int) -> int:
        fitting = 1 << (_MOST_CELLS // max(1, len(self.net.places))).bit_length() - 1
        return max(self._least_nodes, min(node_count, fitting, _MOST_NODES))

    def _make_room(self) -> None:
        """Starts a new graph with only the markings that paths stand in: a larger one if markings recur."""
        kept = self._graph.markings[self._paths["node"]]
        size, known = len(self._graph.nodes), self._graph.fill["nodes"][0]
        recurring = size < _CACHED_NODES or self.events - self._events_at_clearing > 2 * known
        self._graph = tables.empty_graph(self.net, self._affordable(4 * size if recurring else size))
        self._events_at_clearing = self.events
        self._paths["node"] = [self._intern(marking) for marking in kept]

    def _intern(self, marking: NDArray[np.int32]) -> int:
        self._graph.markings[self._graph.fill["nodes"][0]] = marking
        node = firing.intern(self._tables, self._graph)
        if node != tables.UNKNOWN:
            return node
        if (status := Status(self._graph.fill["status"][0])) is not Status.FULL:
            raise self._fault(status)
        self._make_room()
        return self._intern(marking)

    def _fault(self, status: Status) -> InputError:
        net, fill = self.net, self._graph.fill[0]
        here = net.describe(self._graph.markings[self._paths["node"][0]].tolist())
        if status is Status.DEAD:
            remedy = "Ask for time_to(deadlock) or for reach(...), or give the net a way on from there."
            return Deadlock(net.source, f"the net can stop for good, in the marking {here}", remedy)
        if status is Status.LOOP:
            cause = f"the immediate transitions {self._looping()} fire in a loop while no time passes"
            return InputError(net.source, cause, "Give one of them a delay, or add a way out of the loop.")
        if status is Status.TOO_MANY_CLOCKS:
            cause = f"over {tables.MAX_CLOCKS} deterministic delays run at once in the marking {here}"
            return InputError(net.source, cause, "Limit the servers of those transitions.")
        if status is Status.TOO_MANY_TOKENS:
            return unbounded(net, int(fill["culprit"]), net.max_tokens)
        transition = net.transitions[fill["culprit"]]
        if status is Status.BAD_MULTIPLICITY:
            cause = f"an arc of '{transition.name}' comes to a negative or fractional number of tokens"
            return InputError(transition.origin, cause, "Keep it whole with floor() and max().")
        what = ("weight", "rate", "delay")[transition.timing]
        there = net.describe(self._graph.markings[fill["nodes"]].tolist())
        cause = f"the {what} of '{transition.name}' is not a positive number in the marking {there}"
        return InputError(transition.origin, cause, "Correct it, or add a guard.")

    def _looping(self) -> str:
        """The transitions that have fired on from the present marking. A loop's are all that is left."""
        self._paths["instant"][0] = 0
        names: set[str] = set()
        self._graph.edges["count"] = 0
        for traffic in self.run(_NO_LIMIT // 2, most_events=1000, split=False):
            fired = (self.net.transitions[index] for index in traffic.edges["transition"])
            names |= {one.name for one in fired if one.timing is Timing.IMMEDIATE}
        return ", ".join(f"'{name}'" for name in sorted(names)[:12])


def unbounded(net: Net, place: int, tokens: int) -> InputError:
    cause = f"the net seems unbounded: the place '{net.places[place]}' has grown to {tokens:,} tokens"
    remedy = (
        "Bound it with an inhibitor arc, serve it faster or remove it; if it is bounded, raise max_tokens."
    )
    return InputError(net.source, cause, remedy)


def _filled(graph: Graph) -> tuple[NDArray[np.int32], Array[Node], Array[Edge]]:
    nodes, edges = graph.fill["nodes"][0], graph.fill["edges"][0]
    return graph.markings[:nodes], graph.nodes[:nodes], graph.edges[:edges]


def _level_rows(levels: Levels) -> Array[Level]:
    """A threshold with a factor of 1 changes nothing, and is left out."""
    rows = zip((-np.inf, *levels.thresholds), (0, *levels.factors), 1 / levels.oversampling(), strict=True)
    return tables.Level.array([row for row in rows if row[1] != 1])
