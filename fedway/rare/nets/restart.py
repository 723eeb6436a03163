"""RESTART with fixed splitting and a global step, on the graph of markings.

A path that enters level i is split into R_i. All but the last are retrials, born at level i, which end when
they fall below it. The last goes on as the path that came. A jump over several thresholds splits once at
each, so a state of level i is always met R_1 ... R_i times too often, and has the inverse as its weight.

The kernel knows no reward. It adds weighted time to nodes and weighted firings to edges.
"""

import numpy as np

from federates.kernels import kernel
from fedway.rare.nets.firing import follow
from fedway.rare.nets.tables import (
    MAX_CLOCKS,
    MAX_INSTANT_FIRINGS,
    UNKNOWN,
    Clock,
    Counters,
    Edge,
    Graph,
    Node,
    PathState,
    Status,
    Tables,
    TransitionRow,
)
from scenarios.tables import Array

_SIMULTANEOUS = 1e-12
"""Clocks that differ by less than this share of a delay differ only by rounding."""
_SPARE = -1
"""The last row of the clocks is scratch space."""

_inlined = kernel(_nrt=False, error_model="numpy", forceinline=True)


@_inlined
def _retime(edges: Array[Edge], node: Node, clocks: Array[Clock], count: int, now: float) -> int:
    """Keeps the oldest clocks of what stays enabled and starts the others, with the present as time 0."""
    for old in range(count):
        clocks[_SPARE, old] = clocks[0, old]
    running = 0
    for index in range(node.timers, node.end):
        edge, old = edges[index], 0
        if running + edge.servers > MAX_CLOCKS:
            return UNKNOWN
        for _ in range(edge.servers):
            while old < count and clocks[_SPARE, old].transition != edge.transition:
                old += 1
            clock = clocks[0, running]
            clock.transition = edge.transition
            clock.due = max(clocks[_SPARE, old].due - now, 0.0) if old < count else edge.value
            old, running = old + 1, running + 1
    return running


@_inlined
def _soonest(clocks: Array[Clock], count: int) -> float:
    due = np.inf
    for index in range(count):
        due = min(due, clocks[0, index].due)
    return due


@_inlined
def _expire(
    transitions: Array[TransitionRow],
    edges: Array[Edge],
    node: Node,
    clocks: Array[Clock],
    now: float,
    chance: float,
) -> int:
    """Stops a clock that is due, and gives its edge. A tie goes by priority, and then by chance."""
    position, chosen, chosen_clock, ties, priority = 0, 0, 0, 0, -(2**31)
    for index in range(node.timers, node.end):  # the clocks lie in the order of these edges
        edge = edges[index]
        rank = transitions[edge.transition].priority
        for clock in range(position, position + edge.servers):
            if clocks[0, clock].due <= now + _SIMULTANEOUS * edge.value and rank >= priority:
                ties, priority = ties + 1 if rank == priority else 1, rank
                chance *= ties
                if chance < 1:
                    chosen, chosen_clock = index, clock
                chance = chance if chance < 1 else (chance - 1) / (ties - 1)
        position += edge.servers
    clocks[0, chosen_clock].transition = UNKNOWN
    return chosen


@kernel(error_model="numpy")
def advance(
    tables: Tables,
    graph: Graph,
    paths: Array[PathState],
    clocks: Array[Clock],
    counters: Array[Counters],
    random: np.random.Generator,
    final_events: int,
    events: int,
    split: bool,
) -> int:
    """Goes on until the final path has had `final_events` and is at rest, or pauses at `events` in all.

    It can be called again after PAUSED, and after FULL once there is room.
    """
    nodes, edges, levels, transitions = graph.nodes, graph.edges, tables.levels, tables.transitions
    path, counts = paths[0], counters[0]
    at, running, now, birth, level = path.node, path.clocks, path.now, path.birth, path.level
    instant, fired, final_fired, final_time = path.instant, counts.events, counts.final_events, 0.0
    if running == UNKNOWN:
        running = _retime(edges, nodes[at], clocks, 0, now)
    due = _soonest(clocks, running)
    status = Status.TOO_MANY_CLOCKS
    while running != UNKNOWN:
        node = nodes[at]
        if node.level < birth:
            level, saved = birth, paths[birth]
            at, running, now, instant = saved.node, saved.clocks, saved.now, saved.instant
            for clock in range(running):
                clocks[0, clock] = clocks[level, clock]
            due = _soonest(clocks, running)
            saved.retrials -= 1
            if saved.retrials == 0:
                birth = saved.birth
            continue
        if split and node.level > level:
            level += 1
            saved = paths[level]
            saved.node, saved.clocks, saved.now, saved.instant = at, running, now, instant
            saved.birth, saved.retrials = birth, levels[level].factor - 1
            for clock in range(running):
                clocks[level, clock] = clocks[0, clock]
            birth = level
            continue
        level = node.level
        if birth == 0 and final_fired >= final_events and (instant == 0 or not node.vanishing):
            status = Status.DONE
            break
        if fired >= events or node.first == node.end or instant > MAX_INSTANT_FIRINGS:
            status = (
                Status.PAUSED if fired >= events else Status.DEAD if node.first == node.end else Status.LOOP
            )
            break
        # Room is made before anything is drawn, since a draw that is thrown away would bias the choice.
        if graph.fill[0].nodes == len(nodes) or graph.fill[0].edges + len(transitions) > len(edges):
            status = Status.FULL
            break

        wait, expires = 0.0, False
        if node.vanishing:
            instant += 1
        elif running == 0:  # no clock can tell the sojourn from its mean, which has less variance
            instant, wait = 0, 1.0 / node.total
        else:
            instant, wait = 0, random.standard_exponential() / node.total if node.total > 0 else np.inf
            expires = now + wait >= due
            wait, now = (due - now, due) if expires else (wait, now + wait)
        index = node.first
        if expires:
            index = _expire(transitions, edges, node, clocks, now, random.random() if running > 1 else 0.0)
        elif node.timers - index > 1:
            drawn = random.random() * node.total
            for other in range(node.first, node.timers - 1):
                index += edges[other].value <= drawn

        edge = edges[index]
        if edge.target == UNKNOWN and follow(tables, graph, index) == UNKNOWN:
            return graph.fill[0].status
        weight = levels[level].weight if split else 1.0
        node.dwell += weight * wait
        edge.flow += weight
        edge.count += 1
        fired += 1
        if birth == 0:
            final_fired += 1
            final_time += wait
        at = edge.target
        if edge.retimes:
            if transitions[edge.transition].restarts:
                running, instant = 0, 0
            running, now = _retime(edges, nodes[at], clocks, running, now), 0.0
            due = _soonest(clocks, running)

    path.node, path.clocks, path.now, path.birth, path.level = at, running, now, birth, level
    path.instant, counts.events, counts.final_events = instant, fired, final_fired
    counts.final_time += final_time
    return status.value
