"""Plans the experiments that estimate the requested measures of a railway scenario."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from federates.meso.rail.federate import MesoRail
from federation.errors import InputError
from federation.parameters import resolve
from federation.seeds import stream
from fedway.rare.expressions import Expr, Op, apply, variable
from fedway.rare.parser import ExpressionText
from fedway.rare.plan import Budget, Measure, Plan, Quantity
from fedway.rare.rail.fixed_effort import RailExperiment
from fedway.rare.rail.metrics import DayMetrics, margin
from fedway.rare.rail.pilot import calibrate
from fedway.rare.request import MeasureDefinition, Request
from scenarios.planning.scenario import Scenario

_BAD_DAY = 3.0
"""The default measure asks how often the SWDI is this many times its mean under the priority lists."""


class RailProblem:
    """The whole railway runs in the meso model, until its last train has arrived."""

    def __init__(self, scenario: Scenario, request: Request, settings: Mapping[str, Any]) -> None:
        spec, railway, source = scenario.spec, scenario.railway, scenario.document.source
        if railway is None or not len(railway.trips):
            remedy = "Give a Petri net or a railway. For roads, `fedway study` gives replications."
            raise InputError(source, "the scenario has no trains", remedy)
        if request.importance or any(request.given):
            remedy = "Leave out --importance, --thresholds and --splitting."
            raise InputError(source, "on a railway the pilot chooses the levels", remedy)
        self.parameters, self._plain, self._figures = settings, request.plain, DayMetrics(railway)
        self._warnings = scenario.notices.lines()
        sections = list(spec.federates.values())
        if [section.implementation for section in sections] != ["meso-rail"] or spec.end is not None:
            self._warnings.append("The railway runs alone, in the meso model, until its last train arrives.")
        meso = [name for name, one in spec.federates.items() if one.implementation == "meso-rail"]
        given = spec.federates[meso[0]].parameters if meso else {}
        parameters = resolve(MesoRail, given, scenario.document.place("federates", *meso[:1], "parameters"))
        rns = spec.rns.model_copy(update={"workers": 1, "reuse_shallower": None})
        self._days = RailExperiment(self._figures, rns, spec.begin, parameters)
        self._rewards: dict[Expr, str] = {}
        self._measures = {
            name: Measure(self._formula(self._figures.parse(asked.expression), asked.expression), asked)
            for name, asked in (request.measures or self._usual_measures(source)).items()
        }

    def plan(self, seed: int, budget: Budget) -> Plan:
        plan = Plan(self._measures, [Quantity(label) for label in self._rewards.values()], [], self._warnings)
        rewards = list(self._rewards)
        groups: dict[Expr | None, list[int]] = {}
        for index, reward in enumerate(rewards):
            groups.setdefault(None if self._plain else margin(reward), []).append(index)
        for number, (limit, indices) in enumerate(groups.items()):
            chosen = tuple(rewards[index] for index in indices)
            days = replace(self._days, rewards=chosen, quantities=tuple(indices), margin=limit)
            if limit:
                days = calibrate(days, stream(seed, "rare", "pilot", str(number)), budget.spend_on_pilot)
            plan.experiments.append(days)
        return plan

    def _usual_measures(self, source: str) -> dict[str, MeasureDefinition]:
        swdi = ExpressionText("swdi_min", source)
        listed = self._days.rns.model_copy(update={"max_level": 0})
        self._figures.parse(swdi)
        usual = replace(self._days, rns=listed).run(stream(0, "usual day"), 500).figures.mean()
        limit = float(f"{_BAD_DAY * usual:.2g}")
        return {
            "swdi_min": MeasureDefinition(swdi),
            f"p_swdi_over_{limit:g}": MeasureDefinition(ExpressionText(f"swdi_min > {limit:g}", source)),
        }

    def _formula(self, part: Expr, written: ExpressionText) -> Expr:
        """Rewrites a measure in terms of rewards. A part without mean(...) is averaged as a whole."""
        if not (part.variables() and all(one.op < Op.FIRINGS or one.op is Op.MEAN for one in part.parts())):
            cause = "this is not a measure of a day"
            raise InputError(
                written.place, cause, "Write it as in 'swdi_min > 90' or 'max(0, swdi_min - 60)'."
            )
        if part.of_state:
            self._rewards.setdefault(part, written.text.strip())
            return variable(list(self._rewards).index(part))
        if part.op is Op.MEAN:
            return self._formula(part.args[0], written)
        return apply(part.op, *(one if one.constant else self._formula(one, written) for one in part.args))
