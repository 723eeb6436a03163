"""The firing rule. It is worked out once for each marking met, and kept as a node with its edges.

Functions that can fail return UNKNOWN or False, and leave the reason in `graph.fill`.
"""

import numpy as np

from federates.kernels import kernel
from fedway.rare.expressions import Op
from fedway.rare.nets.net import Timing
from fedway.rare.nets.tables import (
    MAX_CLOCKS,
    UNKNOWN,
    Edge,
    Fill,
    Formula,
    Graph,
    Instruction,
    Node,
    Status,
    Tables,
    TransitionRow,
)
from scenarios.tables import Array

_light = kernel(_nrt=False, error_model="numpy")
_inlined = kernel(_nrt=False, error_model="numpy", forceinline=True)


@_inlined
def _binary(op: int, a: float, b: float) -> float:
    if op == Op.ADD:
        return a + b
    if op == Op.SUB:
        return a - b
    if op == Op.MUL:
        return a * b
    if op == Op.DIV:
        return a / b
    if op == Op.POW:
        return a**b
    if op == Op.MIN:
        return np.minimum(a, b)
    if op == Op.MAX:
        return np.maximum(a, b)
    if op == Op.LESS:
        return 1.0 if a < b else 0.0
    if op == Op.AT_MOST:
        return 1.0 if a <= b else 0.0
    if op == Op.EQUAL:
        return 1.0 if a == b else 0.0
    if op == Op.AND:
        return 1.0 if a != 0 and b != 0 else 0.0
    return 1.0 if a != 0 or b != 0 else 0.0


@_light
def _interpret(
    code: Array[Instruction], first: int, end: int, stack: Array[float], marking: Array[int]
) -> float:
    top = -1
    for index in range(first, end):
        op, value = code[index].op, code[index].value
        if op <= Op.VARIABLE:
            top += 1
            stack[top] = value if op == Op.NUMBER else marking[int(value)]
        elif op >= Op.ADD:
            top -= 1
            stack[top] = _binary(op, stack[top], stack[top + 1])
        elif op == Op.IF:
            top -= 2
            stack[top] = stack[top + 1] if stack[top] != 0 else stack[top + 2]
        elif op == Op.NOT:
            stack[top] = 1.0 if stack[top] == 0 else 0.0
        elif op == Op.FLOOR:
            stack[top] = np.floor(stack[top])
        else:
            stack[top] = np.exp(stack[top]) if op == Op.EXP else np.log(stack[top])
    return stack[0]


@_inlined
def _value(tables: Tables, formula: Formula, marking: Array[int]) -> float:
    if formula.first == formula.end:
        return formula.constant
    return _interpret(tables.code, formula.first, formula.end, tables.stack, marking)


@_inlined
def _degree(tables: Tables, transition: TransitionRow, marking: Array[int]) -> float:
    """How many of the transition's servers have work. Without an input arc it is one."""
    degree = np.inf
    for index in range(transition.inputs, transition.outputs):
        arc = tables.arcs[index]
        tokens, held = _value(tables, arc.tokens, marking), marking[arc.place]
        if index >= transition.inhibitors:
            if held >= tokens:
                return 0.0
        elif held < tokens:
            return 0.0
        elif tokens > 0:
            degree = min(degree, np.floor(held / tokens))
    if _value(tables, transition.guard, marking) == 0:
        return 0.0
    return 1.0 if degree == np.inf else min(degree, transition.servers)


@_inlined
def _fail(fill: Fill, status: int, culprit: int) -> int:
    fill.status, fill.culprit = status, culprit
    return UNKNOWN


@_light
def _add_edges(tables: Tables, graph: Graph, source: int, timing: int) -> bool:
    """Adds the enabled transitions of one timing. Of immediate ones, only those of the highest priority."""
    fill, node, marking = graph.fill[0], graph.nodes[source], graph.markings[source]
    priority = -(2**31)
    for index in range(len(tables.transitions)):
        transition = tables.transitions[index]
        if transition.timing != timing or transition.priority < priority:
            continue
        degree = _degree(tables, transition, marking)
        if degree == 0:
            continue
        value = _value(tables, transition.value, marking)
        if not 0 <= value < np.inf or (value == 0 and timing == Timing.DETERMINISTIC):
            _fail(fill, Status.BAD_VALUE.value, index)
            return False
        if value == 0:
            continue
        if timing == Timing.IMMEDIATE and transition.priority > priority:
            priority, node.end, node.total = transition.priority, node.first, 0.0
        if timing != Timing.DETERMINISTIC:
            node.total += value * degree
            value = node.total
        edge = graph.edges[node.end]
        edge.source, edge.target, edge.transition = source, UNKNOWN, index
        edge.value, edge.servers = value, int(min(degree, MAX_CLOCKS + 1))
        node.end += 1
    return True


@_inlined
def _importance(tables: Tables, key: np.uint64, marking: Array[int]) -> float:
    low, high = 0, len(tables.known_keys)
    while low < high:
        middle = (low + high) // 2
        if tables.known_keys[middle] == key:
            return tables.known_importance[middle]
        low, high = (middle + 1, high) if tables.known_keys[middle] < key else (low, middle)
    return _value(tables, tables.settings[0].importance, marking)


@_light
def _add_node(tables: Tables, graph: Graph, key: np.uint64) -> int:
    fill = graph.fill[0]
    index = fill.nodes
    if index == len(graph.nodes) or fill.edges + len(tables.transitions) > len(graph.edges):
        return _fail(fill, Status.FULL.value, 0)
    node = graph.nodes[index]
    node.first, node.end, node.total, node.key = fill.edges, fill.edges, 0.0, key
    node.vanishing = False
    # A vanishing marking lists deterministic transitions too: a clock runs on only while it stays enabled.
    for timing in range(Timing.DETERMINISTIC.value + 1):
        if timing == Timing.EXPONENTIAL and node.end > node.first:
            node.vanishing = True
            continue
        node.timers = node.end
        if not _add_edges(tables, graph, index, timing):
            return UNKNOWN
    node.importance, node.level = _importance(tables, key, graph.markings[index]), 0
    while node.level + 1 < len(tables.levels) and node.importance >= tables.levels[node.level + 1].threshold:
        node.level += 1
    fill.nodes, fill.edges = index + 1, node.end
    return index


@_light
def intern(tables: Tables, graph: Graph) -> int:
    """The node of the marking in the first free row, which is added if it is new."""
    marking = graph.markings[graph.fill[0].nodes]
    key = np.uint64(1)
    for place in range(len(marking)):
        key = (key + np.uint64(marking[place])) * np.uint64(0x9E3779B97F4A7C15)
        key ^= key >> np.uint64(29)
    mask = len(graph.slots) - 1
    slot = np.int64(key >> np.uint64(32)) & mask
    while graph.slots[slot] != UNKNOWN:
        index = graph.slots[slot]
        same = graph.nodes[index].key == key
        for place in range(len(marking) if same else 0):
            same &= graph.markings[index, place] == marking[place]
        if same:
            return index
        slot = (slot + 1) & mask
    graph.slots[slot] = _add_node(tables, graph, key)
    return graph.slots[slot]


@_inlined
def _same_clocks(edges: Array[Edge], before: Node, after: Node) -> bool:
    same = before.end - before.timers == after.end - after.timers
    for offset in range(before.end - before.timers if same else 0):
        old, new = edges[before.timers + offset], edges[after.timers + offset]
        same &= old.transition == new.transition and old.servers == new.servers
    return same


@_light
def follow(tables: Tables, graph: Graph, index: int) -> int:
    """Fires an edge for the first time, and notes where it leads."""
    fill, edge = graph.fill[0], graph.edges[index]
    transition = tables.transitions[edge.transition]
    before, after = graph.markings[edge.source], graph.markings[fill.nodes]
    for place in range(len(after)):
        after[place] = tables.initial[place] if transition.restarts else before[place]
    for position in range(transition.inputs, transition.end):
        if transition.inhibitors <= position < transition.outputs:
            continue
        arc = tables.arcs[position]
        tokens = _value(tables, arc.tokens, before)
        if tokens < 0 or tokens != np.floor(tokens):
            return _fail(fill, Status.BAD_MULTIPLICITY.value, edge.transition)
        held = after[arc.place] + (tokens if position >= transition.outputs else -tokens)
        if held > tables.settings[0].max_tokens:
            return _fail(fill, Status.TOO_MANY_TOKENS.value, arc.place)
        after[arc.place] = held
    edge.target = intern(tables, graph)
    if edge.target != UNKNOWN:
        same = _same_clocks(graph.edges, graph.nodes[edge.source], graph.nodes[edge.target])
        edge.retimes = not same or transition.restarts or transition.timing == Timing.DETERMINISTIC
    return edge.target


@_light
def explore(tables: Tables, graph: Graph) -> bool:
    """Follows every edge, nearest first. True if that was all of the net's markings."""
    index, complete = 0, True
    while index < graph.fill[0].edges:
        edge = graph.edges[index]
        node = graph.nodes[edge.source]
        if index < node.timers or not node.vanishing:
            complete &= follow(tables, graph, index) != UNKNOWN
        index += 1
    return complete
