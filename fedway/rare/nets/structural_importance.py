"""Importance functions from a net's structure, by the gap: the tokens missing before the rare event."""

from dataclasses import replace

from fedway.rare.expressions import LOGICAL, ONE, ZERO, Expr, Op, apply, combine, number, variable
from fedway.rare.nets.net import Arc, Net, Timing, Transition
from fedway.rare.nets.rewards import Reward
from fedway.rare.nets.tables import Importance

PHASES = 32
_MOST_STEPS_BACK = 6
_LARGE = 400


def gap_functions(net: Net, reward: Reward) -> list[Importance]:
    """Up to three candidate importance functions.

    They count the gap alone, the gap plus the tokens that the next firing needs upstream, and the gap plus
    the tokens that all the necessary firings need.
    """
    found = {_Gaps(net, False).before(reward, 0): "tokens missing"}
    for every, name in ((False, "tokens missing for the next step"), (True, "tokens missing for all steps")):
        gap = next(iter(found))
        for depth in range(1, _MOST_STEPS_BACK + 1):
            deeper = _Gaps(net, every).before(reward, depth) if gap.size < _LARGE else gap
            gap = deeper if deeper.size < 5 * _LARGE else gap
        found.setdefault(gap, name)
    return [Importance(name, apply(Op.SUB, 0, gap)) for gap, name in reversed(found.items())]


def with_phases(net: Net, index: int) -> Net:
    """The same net with one deterministic delay cut into phases, so that its age shows in the marking."""
    whole, place = net.transitions[index], len(net.places)
    age, step, last = variable(place), number(whole.value.value / PHASES), number(PHASES - 1)
    final = replace(whole, value=step, inputs=(*whole.inputs, Arc(place, last)))
    tick = replace(whole, value=step, guard=whole.enabled(), restarts=False, inputs=())
    tick = replace(tick, outputs=(Arc(place, ONE),), inhibitors=(Arc(place, last),))
    stale = apply(Op.AND, age, apply(Op.NOT, whole.enabled()))
    forget = Transition(whole.name, whole.origin, Timing.IMMEDIATE, ONE, 1, 2**30, stale, (Arc(place, age),))
    transitions = (*net.transitions[:index], final, *net.transitions[index + 1 :], tick, forget)
    places = (*net.places, f"age of {whole.name}")
    return replace(net, places=places, initial=(*net.initial, 0), transitions=transitions)


class _Gaps:
    """Builds distances to conditions: expressions that are 0 where one holds, and grow away from there."""

    def __init__(self, net: Net, every_firing: bool) -> None:
        self._net, self._every_firing = net, every_firing
        self._on_the_way: set[int] = set()

    def before(self, reward: Reward, depth: int) -> Expr:
        value = reward.value
        if value.op in LOGICAL or reward.usual == 0:
            unusual = self._until(value, reward.usual == 0, depth)
        else:
            unusual = apply(Op.EQUAL, value, reward.usual)
        known = [index for index in reward.transitions if index < len(self._net.transitions)]
        ready = [self._ready(self._net.transitions[index], ONE, depth) for index in known]
        return _total([unusual, combine(Op.MIN, ready, ZERO)])

    def _until(self, condition: Expr, holds: bool, depth: int) -> Expr:
        op, args = condition.op, condition.args
        if op is Op.NOT:
            return self._until(args[0], not holds, depth)
        if op in (Op.AND, Op.OR, Op.MUL):
            gaps = [self._until(one, holds, depth) for one in args]
            return _total(gaps) if (op is not Op.OR) == holds else apply(Op.MIN, *gaps)
        if op in (Op.LESS, Op.AT_MOST):
            low, high = args if holds else reversed(args)
            return self._below(low, high, (op is Op.LESS) == holds, depth)
        if op is Op.EQUAL and holds:
            return _total(
                [self._below(args[0], args[1], False, depth), self._below(args[1], args[0], False, depth)]
            )
        if op in (Op.EQUAL, Op.MAX) and ZERO in args:
            other = args[args[0] == ZERO]
            test = other if op is Op.EQUAL else apply(Op.LESS, 0, other)
            return self._until(test, holds != (op is Op.EQUAL), depth)
        if op is Op.DIV or (op is Op.IF and args[2] == ZERO):
            return self._until(args[0], holds, depth)
        if op in (Op.VARIABLE, Op.ADD):
            return (
                self._below(ONE, condition, False, depth) if holds else self._below(condition, ZERO, False, 0)
            )
        return apply(Op.NOT, condition if holds else apply(Op.NOT, condition))

    def _below(self, low: Expr, high: Expr, strictly: bool, depth: int) -> Expr:
        """The distance to low <= high or, if `strictly`, to low + 1 <= high."""
        low = apply(Op.ADD, low, 1) if strictly else low
        missing = apply(Op.MAX, 0, apply(Op.SUB, low, high))
        if high.op is not Op.VARIABLE or depth == 0 or high.index in self._on_the_way:
            return missing
        self._on_the_way.add(high.index)
        ways = []
        for transition in self._net.transitions:
            given, taken = (
                dict(arcs).get(high.index, ZERO) for arcs in (transition.outputs, transition.inputs)
            )
            if given not in (ZERO, taken):
                firings = apply(Op.DIV, missing, given.value if given.constant else 1)
                ways.append(self._ready(transition, firings if self._every_firing else ONE, depth - 1))
        self._on_the_way.remove(high.index)
        if not ways or ZERO in ways:
            return missing
        return apply(Op.ADD, missing, apply(Op.IF, missing, combine(Op.MIN, ways, ZERO), 0))

    def _ready(self, transition: Transition, firings: Expr, depth: int) -> Expr:
        """The distance to `firings` firings of a transition. Inhibitor arcs are ignored upstream."""
        gaps = (
            []
            if self._on_the_way
            else [self._below(variable(p), n, True, 0) for p, n in transition.inhibitors]
        )
        gaps.append(self._until(transition.guard, True, depth))
        for place, tokens in transition.inputs:
            used_up = place not in dict(transition.outputs) and firings != ONE
            needed = apply(Op.MUL, tokens, apply(Op.MAX, firings, 1)) if used_up else tokens
            gaps.append(self._below(needed, variable(place), False, depth))
        return _total(gaps)


def _total(gaps: list[Expr]) -> Expr:
    return combine(Op.ADD, [gap for gap in gaps if gap != ZERO], ZERO)
