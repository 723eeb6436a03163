"""Sequential sampling: runs a plan's experiments in rounds until the stopping rule is met.

Each run has its own random stream, and samples are used in the order of submission. So the result is the same
with any number of workers.
"""

import math
from collections.abc import Callable, Iterable, Iterator
from typing import Any, NamedTuple

import numpy as np

from federation.seeds import stream
from fedway.rare.intervals import Estimator, Interval
from fedway.rare.plan import Budget, Experiment, Plan, Sample

FIRST_RUNS = 32
_BATCH = 4
_LEAST_HITS = 30
"""An error worked out from fewer hits is too uncertain to stop on."""
_MOST_GROWTH = 3.0


class Batch(NamedTuple):
    experiment: Experiment
    number: int
    seed: int
    first_run: int
    length: int


Mapper = Callable[[list[Batch]], Iterable[list[Sample]]]
"""Applies `run_batch` to each batch, and gives the results in order."""


def run_batch(batch: Batch) -> list[Sample]:
    runs = range(batch.first_run, batch.first_run + _BATCH)
    randoms = [stream(batch.seed, "rare", str(batch.number), str(run)) for run in runs]
    return batch.experiment.sample(randoms, batch.length)


class Rounds:
    def __init__(self, plan: Plan, seed: int, budget: Budget) -> None:
        self._plan, self._seed, self._budget = plan, seed, budget
        self.samples: list[list[Sample]] = [[] for _ in plan.experiments]
        self.history: list[dict[str, Any]] = []
        self._effort = np.zeros(len(plan.experiments))
        """The effort spent on each experiment, counted in runs of the first round's length."""

    def run(self, mapper: Mapper) -> str:
        """Returns why it stopped: "error", "hits", "events", "seconds" or "impossible"."""
        more = np.full(len(self.samples), float(FIRST_RUNS))
        while True:
            batches = sorted(self._batches(more), key=lambda batch: batch.first_run)
            for batch, samples in zip(batches, mapper(batches), strict=False):
                if spent := self._take(batch, samples):
                    self._record()
                    return spent
            self._record()
            reason, growth = self._stop_or_grow()
            if reason:
                return reason
            more = self._effort * np.where(growth > 0, np.clip(growth, 0.2, _MOST_GROWTH), 0)
            left = self._budget.stop.max_events - self._budget.events
            more *= min(1.0, left / (more @ self._run_events()))

    def intervals(self) -> tuple[Estimator, dict[str, Interval]]:
        estimator = Estimator(self._plan, self.samples)
        return estimator, {name: estimator.interval(one.formula) for name, one in self._plan.measures.items()}

    def _run_events(self) -> Any:
        """For each experiment, the mean number of events in a run of the first round's length."""
        return np.array([sum(run.events for run in runs) for runs in self.samples]) / np.maximum(
            self._effort, 1
        )

    def _batches(self, more: Iterable[float]) -> Iterator[Batch]:
        """The next round. More effort means both more runs and longer ones, so the initial bias fades too."""
        for number, (experiment, effort) in enumerate(zip(self._plan.experiments, more, strict=True)):
            stretch, done = math.sqrt(max(1.0, effort / FIRST_RUNS)), len(self.samples[number])
            for run in range(done, done + math.ceil(effort / stretch), _BATCH):
                yield Batch(experiment, number, self._seed, run, round(experiment.length * stretch))

    def _take(self, batch: Batch, samples: list[Sample]) -> str | None:
        budget = self._budget
        self.samples[batch.number] += samples
        self._effort[batch.number] += len(samples) * batch.length / batch.experiment.length
        budget.events += sum(sample.events for sample in samples)
        if not all(self.samples):
            return None
        if not self.history or budget.events > 1.08 * self.history[-1]["events"]:
            self._record()
        return (
            "events" if budget.events >= budget.stop.max_events else "seconds" if budget.out_of_time else None
        )

    def _record(self) -> None:
        events, (_, intervals) = self._budget.events, self.intervals()
        measures = {name: {"mean": one.mean, "half_width": one.half_width} for name, one in intervals.items()}
        self.history = [one for one in self.history if one["events"] < events]
        self.history.append({"events": events, "measures": measures})
        name, worst = max(intervals.items(), key=lambda item: item[1].relative)
        state = (
            f"{worst.mean:.3g} \N{PLUS-MINUS SIGN} {worst.relative:.1%}"
            if worst.relative < np.inf
            else "not hit"
        )
        self._budget.show(f"{events:,} events, {name} {state}")

    def _stop_or_grow(self) -> tuple[str | None, Any]:
        """The reason to stop, or None and the share by which each experiment's effort should grow."""
        stop, (estimator, intervals) = self._budget.stop, self.intervals()
        if not any(quantity.awaited for quantity in self._plan.quantities):
            return "impossible", None
        needs = {}
        if stop.error is not None:
            needs["error"] = np.maximum(
                self._for_hits(estimator, _LEAST_HITS), self._for_error(intervals, stop.error)
            )
        if stop.hits is not None:
            needs["hits"] = self._for_hits(estimator, stop.hits)
        if not needs:
            return None, np.full(len(self.samples), _MOST_GROWTH)
        reason = min(needs, key=lambda key: needs[key].max())
        growth = np.where(needs[reason] > 1, 1.1 * needs[reason] - 1, 0)
        return (reason if needs[reason].max() <= 1 else None), growth

    def _for_hits(self, estimator: Estimator, hits: int) -> Any:
        """The factor on each experiment's effort that would give each of its quantities `hits` hits."""
        awaited = np.array([quantity.awaited for quantity in self._plan.quantities])
        factors = np.where(awaited, hits / np.maximum(estimator.hits, 0.1), 0)
        return np.array([factors[list(one.quantities)].max() for one in self._plan.experiments])

    def _for_error(self, intervals: dict[str, Interval], error: float) -> Any:
        """The factor on each experiment's effort that would cut the relative half-widths to `error`."""
        factors = np.zeros(len(self.samples))
        for name, interval in intervals.items():
            used = [self._plan.quantities[index] for index in self._plan.measures[name].formula.variables()]
            if interval.shares.any() and all(one.awaited or not one.possible for one in used):
                need = min(interval.relative / error, 1e3) ** 2
                factors = np.maximum(factors, np.where(interval.shares >= interval.shares.max() / 3, need, 0))
        return factors
