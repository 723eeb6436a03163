"""Plans the experiments that estimate the requested measures of a Petri net."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from federation.errors import InputError
from federation.seeds import stream
from fedway.rare.expressions import Expr
from fedway.rare.nets.draft import Draft, Scope
from fedway.rare.nets.net import Net
from fedway.rare.nets.pilot import Pilot
from fedway.rare.nets.rewards import Passage, Reward, Rewards
from fedway.rare.nets.simulator import Deadlock
from fedway.rare.nets.tables import Importance
from fedway.rare.plan import Budget, Measure, Plan, Quantity
from fedway.rare.request import Request
from scenarios.text.faults import Faults

_HINT = "Ask for reach(goal, time) or reach_before(goal, other)."


class NetProblem:
    """A net with its parameters set and its measures parsed. They are checked without simulating."""

    def __init__(self, draft: Draft, request: Request, settings: Mapping[str, Any]) -> None:
        scope, faults, written = Scope(draft, settings), Faults(), request.importance
        self._request, self._asked = request, request.measures or draft.default_measures()
        self._expressions: dict[str, Expr] = {}
        with faults.noting():
            self._net, self.parameters = scope.net(), scope.parameters()
        for name, asked in self._asked.items():
            with faults.noting():
                self._expressions[name] = scope.measure(asked.expression)
        with faults.noting():
            self._importance = Importance(written.text, scope.of_marking(written)) if written else None
        faults.raise_any()
        self._measures(Rewards(self._net, dies=False))

    def plan(self, seed: int, budget: Budget) -> Plan:
        try:
            return self._plan(seed, budget, dies=False)
        except Deadlock:
            plan = self._plan(seed, budget, dies=True)
        plan.warnings.append(
            "The net comes to a stop, so its long-run measures are those of its last marking."
        )
        return plan

    def _measures(self, rewards: Rewards) -> dict[str, Measure]:
        return {
            name: Measure(rewards.formula(self._expressions[name], asked.expression.place), asked)
            for name, asked in self._asked.items()
        }

    def _plan(self, seed: int, budget: Budget, dies: bool) -> Plan:
        rewards = Rewards(self._net, dies)
        plan = Plan(self._measures(rewards), [Quantity(label) for label in rewards.labels.values()])
        groups: dict[Passage | None, dict[int, Reward]] = {}
        for index, reward in enumerate(rewards.labels):
            groups.setdefault(reward.passage, {})[index] = reward
        for number, (passage, group) in enumerate(groups.items()):
            net = passage.closed(self._net) if passage else self._net
            try:
                pilot = Pilot(net, group, stream(seed, "rare", "pilot", str(number)), budget.spend_on_pilot)
                _check_recurrence(net, passage, pilot)
                self._add_experiments(plan, pilot)
            except Deadlock as stop:
                if passage is None:
                    raise
                cause = f"{stop.cause}, short of the goal, so the mean time to it is infinite"
                raise InputError(
                    stop.place, cause, "Ask for reach(goal), or add 'or deadlock' to it."
                ) from None
        return plan

    def _add_experiments(self, plan: Plan, pilot: Pilot) -> None:
        impossible, positions = pilot.impossible(), range(len(pilot.plain.rewards))
        for position, index in enumerate(pilot.plain.quantities):
            quantity = plan.quantities[index]
            quantity.offset = pilot.plain.rewards[position].usual
            quantity.possible = position not in impossible
            quantity.awaited = quantity.possible and bool(
                self._request.measures or position not in pilot.rare
            )
        if pilot.unsettled_place:
            plan.warnings.append(
                f"The place '{pilot.unsettled_place}' had not settled by the end of the pilot. "
                "The net may be unbounded, or so slow that the intervals are too narrow."
            )
        if self._request.plain or not self._request.measures:
            plan.experiments.append(pilot.plain)
        else:
            wanted = [position for position in positions if position not in impossible] or [0]
            pilot.rare = [position for position in pilot.rare if position not in impossible]
            plan.experiments += pilot.experiments(wanted, self._importance, self._request.given)


def _check_recurrence(net: Net, passage: Passage | None, pilot: Pilot) -> None:
    """Checks that long-run rates are well defined: the net must have a single recurrent class of markings."""
    if net.has_clocks or not pilot.graph.exact:
        return
    graph = pilot.graph
    ends = [end for end in graph.recurrent_classes() if passage is None or 0 not in end]
    alive = [end for end in ends if not graph.is_dead(end[0])]
    if not ends:
        return
    marking = net.describe(graph.markings[np.min((alive or ends)[-1])].tolist())
    if not alive:
        raise Deadlock(net.source, f"the net can stop for good, in the marking {marking}", _HINT)
    if passage:
        raise InputError(
            net.source, f"from the marking {marking} the net runs on and never comes to an end", _HINT
        )
    if len(ends) > 1:
        cause = f"the net has {len(ends)} separate long runs, one of them from the marking {marking}"
        raise InputError(net.source, cause, _HINT)
    if not (graph.markings[ends[0]] == pilot.usual).all(axis=1).any():
        cause = f"after a very long time the net leaves its usual markings for good, as to {marking}"
        raise InputError(net.source, cause, "Ask for time_to(goal) or reach(goal, time), or add a way back.")
