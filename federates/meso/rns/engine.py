"""The engine as a federate or a script uses it: it decides the main run's conflicts and keeps the log."""

import sys
from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor
from copy import copy
from statistics import fmean
from typing import Any, Self

from federates.meso.rns import cost
from federates.meso.rns.intervals import half_width
from federates.meso.rns.model import Model
from federates.meso.rns.rules import Rules
from federates.meso.rns.search import Decision, Path, Search
from federates.meso.rns.store import Store
from federation import seeds
from federation.context import Context, Setup
from federation.messages import Columns
from scenarios.planning.rns_schema import RnsSection

ANNOUNCED_FROM_S = 20.0
SAVINGS = ("merging", "solved", "shallower", "pruning", "budget")
_PROBES = 4
_COLUMNS = (
    *("decision", "time_s", "conflict", "basis", "variant", "chosen"),
    *("mean", "half_width", "replications", "simulations"),
)


class Engine:
    def __init__(self, settings: RnsSection, seed: int, name: str = "", trusted: bool = True) -> None:
        """The same `seed` and `name` give the same decisions."""
        self.settings, self._rules = settings, Rules(settings, trusted)
        self.decisions: list[Decision] = []
        self._name, self._announced = name, False
        self._path = Path(self._seed(seed), budget=settings.budget)
        folder = settings.reuse_shallower
        self._store = Store(folder, seed, name, settings.criterion, settings.stop) if folder else None
        self._pool = ThreadPoolExecutor(settings.workers) if settings.workers > 1 else None
        self._search = Search(self._rules, self._store, self._pool.map if self._pool else map)

    @classmethod
    def of(cls, context: Context) -> Self:
        setup = context.setup
        return cls(RnsSection(**setup.settings.get("rns", {})), setup.seed, setup.name, context.trusted)

    @staticmethod
    def check(setup: Setup, stop_states: Sequence[str] = ()) -> None:
        """For a federate's `check_setup`: raises an InputError if the settings name what does not exist."""
        Rules(RnsSection(**setup.settings.get("rns", {}))).check_stop(stop_states)

    def _seed(self, seed: int) -> int:
        return int(seeds.stream(seed, self._name, "nested simulation").integers(2**63))

    def fork(self, seed: int) -> Self:
        """A new engine with an empty log, for a clone that continues as a main run."""
        twin = copy(self)
        twin.decisions, path = [], self._path
        twin._path = Path(seed, budget=path.budget, recent=dict(path.recent), solved=dict(path.solved))
        return twin

    def advance(self, model: Model, until_s: float) -> None:
        """Runs the main model, and decides each conflict on the way."""
        while (conflict := model.advance(until_s)) is not None:
            model.apply(self.decide(model, conflict))

    def decide(self, model: Model, conflict: str) -> int:
        """The variant to apply. The model stands at the conflict, and is only cloned."""
        if not self._announced:
            self.announce(model, model.now_s, probes=1)
        decision = self._search.decide(model, conflict, self._path)
        if decision.basis != "repeat":
            self.decisions.append(decision)
        return decision.choice

    def announce(self, model: Model, until_s: float | None, probes: int = _PROBES) -> None:
        """Prints the estimated cost of the run, if that is high. It changes no result."""
        self._announced, settings = True, self.settings
        self._rules.check_stop(model.stop_states)
        if settings.max_level == 0 or (settings.max_level == 1 and settings.replications <= 100):
            return
        expected = self.estimate(model, until_s, probes)
        if expected.seconds >= ANNOUNCED_FROM_S:
            print(
                f"With rns.max_level {settings.max_level} and rns.replications {settings.replications}, this "
                f"will take about {float(f'{expected.simulations:.2g}'):,.0f} simulations, or "
                f"{cost.spoken(expected.seconds)} on one core, before savings. To spend less, lower "
                "one of the two, or set rns.budget.",
                file=sys.stderr,
                flush=True,
            )

    def estimate(self, model: Model, until_s: float | None = None, probes: int = _PROBES) -> cost.Cost:
        return cost.estimate(model, self._rules, float("inf") if until_s is None else until_s, probes)

    def report(self) -> dict[str, Any]:
        """`metrics`, `weights` and `tables`, for a federate to merge into its own report."""
        tally = self._path.tally
        metrics: dict[str, float] = {
            "rns_decisions": len(self.decisions),
            "rns_conflicts": tally["conflicts"],
            "rns_simulations": tally["simulations"],
            **{f"rns_saved_{saving}": tally[f"saved_{saving}"] for saving in SAVINGS},
        }
        tried = [costs for decision in self.decisions for costs in decision.costs]
        shares = [(half_width(costs) or 0.0) / mean for costs in tried if (mean := abs(fmean(costs)))]
        metrics["rns_relative_half_width"] = round(fmean(shares), 6) if shares else 0.0
        weights = {"rns_relative_half_width": len(shares)}
        return {"metrics": metrics, "weights": weights, "tables": {"decisions": self._log()}}

    def _log(self) -> Columns:
        """One row for each variant of each decision."""
        rows = []
        for number, one in enumerate(self.decisions, 1):
            for variant, name in enumerate(one.variants):
                costs = one.costs[variant] if variant < len(one.costs) else ()
                figures = (fmean(costs), half_width(costs)) if costs else (None, None)
                mean, width = (None if figure is None else round(figure, 4) for figure in figures)
                common = number, round(one.time_s, 2), one.conflict, one.basis
                rows.append((*common, name, variant == one.choice, mean, width, len(costs), one.simulations))
        return {name: [row[n] for row in rows] for n, name in enumerate(_COLUMNS)}

    def close(self) -> None:
        if self._pool:
            self._pool.shutdown(cancel_futures=True)
        if self._store:
            self._store.save()
