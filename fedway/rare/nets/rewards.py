"""Decomposes measures into rewards, each of which is a long-run rate that RESTART can estimate.

First-passage measures become such rates in a net that restarts whenever the passage ends. The mean time to a
goal is the inverse of the rate at which it is reached, and its probability is its share of the endings.
"""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from federation.errors import InputError
from fedway.rare.expressions import LOGICAL, ONE, ZERO, Expr, Op, apply, evaluate, number, variable
from fedway.rare.nets.net import Net, Timing, Transition
from fedway.rare.nets.simulator import Traffic

_ABOVE_ALL = 2**30


class Passage(NamedTuple):
    """A first passage from the initial marking, which ends at the goal, at a failure or at the deadline."""

    goal: Expr
    failure: Expr | None = None
    deadline: float | None = None

    def closed(self, net: Net) -> Net:
        """The net with restarting transitions appended, in the order goal, failure, deadline."""

        def ending(name: str, timing: Timing, value: Expr, guard: Expr, priority: int) -> Transition:
            return Transition(name, net.source, timing, value, 1, priority, guard, restarts=True)

        added = [ending("goal", Timing.IMMEDIATE, ONE, self.goal, _ABOVE_ALL + 2)]
        if self.failure is not None:
            added.append(ending("failure", Timing.IMMEDIATE, ONE, self.failure, _ABOVE_ALL + 1))
        if self.deadline is not None:  # what happens at the deadline itself is in time
            added.append(ending("deadline", Timing.DETERMINISTIC, number(self.deadline), ONE, -1))
        return replace(net, transitions=(*net.transitions, *added))


@dataclass(frozen=True)
class Reward:
    """A rate reward, earned per unit of time, or with `transitions` an impulse reward per firing."""

    passage: Passage | None
    transitions: tuple[int, ...]
    value: Expr
    usual: float = 0.0
    """Only the difference from this is summed, so that a reward that is nearly constant has little noise."""

    def earned(self, traffic: Traffic) -> tuple[float, NDArray[np.bool_]]:
        """The weighted sum, and which edges are hits: firings, or changes to an unusual rate."""
        edges, values = traffic.edges, evaluate(self.value, traffic.markings) - self.usual
        before, after = values[edges["source"]], values[edges["target"]]
        if self.transitions:
            hit = np.isin(edges["transition"], self.transitions) & (before != 0)
            return float(np.sum(edges["flow"][hit] * before[hit])), hit
        dwell, level = traffic.nodes["dwell"], traffic.nodes["level"]
        earning = (dwell > 0) & (values != 0)
        kept = level[edges["target"]] >= level[edges["source"]]  # on the way down, most paths end at once
        hit = (after != 0) & (after != before) & kept & earning.any()
        return float(np.sum(dwell[earning] * values[earning])), hit


class Rewards:
    """Collects the rewards of measures. In its formulas, variable i is the rate of reward i."""

    def __init__(self, net: Net, dies: bool) -> None:
        """`dies`: the net ends in a deadlock, so long-run measures are those of its last marking."""
        self._net, self._dies, self._first_added = net, dies, len(net.transitions)
        self.labels: dict[Reward, str] = {}
        self._place = ""

    def formula(self, measure: Expr, place: str) -> Expr:
        self._place = place
        if measure.constant:
            raise InputError(place, "the measure is a constant", "Name a place or a transition in it.")
        return self._formula(measure)

    def _formula(self, part: Expr) -> Expr:
        op, args = part.op, part.args
        if part.constant:
            return part
        if op is Op.MEAN:
            return self._formula(args[0])
        if op is Op.FIRINGS:
            return self._impulse(part, ONE)
        if op in (Op.TIME_TO, Op.REACH, Op.REACH_BEFORE):
            return self._passage(part)
        scaled = op in (Op.MUL, Op.DIV) and (args[1].constant or (op is Op.MUL and args[0].constant))
        if op in (Op.ADD, Op.SUB) or scaled:
            return apply(op, *map(self._formula, args))
        if (plain := self._in_marking(part)).of_state:
            return self._rate(plain)
        markings = [one for one in map(self._in_marking, args) if one.of_state and not one.constant]
        if op is Op.MUL and markings and (firings := [one for one in args if one.op is Op.FIRINGS]):
            return self._impulse(firings[0], markings[0])
        if markings or op in LOGICAL or op in (Op.IF, Op.FLOOR):
            cause = "the measure mixes the marking of a moment with averages, or tests an average"
            remedy = "Put mean(...) around what is to be averaged, as in mean(#queue) / #serve."
            raise InputError(self._place, cause, remedy)
        return apply(op, *map(self._formula, args))

    def _in_marking(self, part: Expr) -> Expr:
        """The same with `deadlock` written out."""
        if part.op is Op.DEADLOCK:
            return self._net.deadlock()
        return apply(part.op, *map(self._in_marking, part.args)) if part.args else part

    def _rate(self, value: Expr) -> Expr:
        names = dict.fromkeys(f"#{part.name}" for part in value.parts() if part.name)
        label = ", ".join(list(names)[:4]) or "deadlock"
        label = label if value.op is Op.VARIABLE or not names else f"the term in {label}"
        if not self._dies:
            return self._add(Reward(None, (), value), label)
        passage, ended = Passage(ZERO, self._net.deadlock()), (self._first_added + 1,)
        total = self._add(Reward(passage, ended, ONE), "the end of the net")
        return apply(Op.DIV, self._add(Reward(passage, ended, value), label), total)

    def _impulse(self, firings: Expr, value: Expr) -> Expr:
        if self._dies:
            cause = f"the net comes to a stop, so in the long run '{firings.name}' does not fire"
            raise InputError(self._place, cause, "Ask for time_to(deadlock) or reach(...), or keep it alive.")
        return self._add(Reward(None, (firings.index,), value), f"#{firings.name}")

    def _passage(self, part: Expr) -> Expr:
        goal, *others = args = [self._in_marking(one) for one in part.args]
        if not all(one.of_state for one in args):
            raise InputError(self._place, "a goal is a condition on the marking", "Use only places in it.")
        if evaluate(goal, np.array([self._net.initial]))[0]:
            raise InputError(self._place, "the goal holds in the initial marking", "Give another goal.")
        first = self._first_added
        if part.op is Op.TIME_TO:
            return apply(Op.DIV, 1, self._add(Reward(Passage(goal), (first,), ONE), "the goal"))
        passage = Passage(goal, self._net.deadlock())
        if part.op is Op.REACH_BEFORE:
            passage = Passage(goal, apply(Op.OR, others[0], self._net.deadlock()))
        elif others:
            if not (others[0].constant and 0 < others[0].value < np.inf):
                raise InputError(self._place, "the time in reach() is not a positive number", "Correct it.")
            passage = passage._replace(deadline=others[0].value)
        reached = self._add(Reward(passage, (first,), ONE), "the goal")
        missed = self._add(Reward(passage, (first + 1, first + 2), ONE), "an end without the goal")
        return apply(Op.DIV, reached, apply(Op.ADD, reached, missed))

    def _add(self, reward: Reward, label: str) -> Expr:
        self.labels.setdefault(reward, label)
        return variable(list(self.labels).index(reward))
