"""Fixed-effort splitting over simulated days of a railway.

A run advances a population of days in steps. After each step, a day's worth is its weight times exp(tilt *
margin so far). When the worths have grown uneven, the days are resampled in proportion to them, and the
weights are corrected so that the estimate stays unbiased. A split is a clone, which redraws every delay that
has not yet been observed.
"""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from federates.meso.rail.model import RailModel
from federates.meso.rns import Engine
from federation.errors import RunError
from fedway.rare.expressions import Expr, Floats, evaluate
from fedway.rare.levels import Levels
from fedway.rare.plan import Sample
from fedway.rare.rail.metrics import DayMetrics
from scenarios.planning.rns_schema import RnsSection

_STEP_S = 300.0
_MOST_STEPS = 400
_UNEVEN = 0.75
"""Days are resampled when the effective sample size falls below this share of their number."""
_OFF_THE_MINUTE_S = 0.318
"""Keeps steps off timetable times, at which it is ambiguous whether a train's delay has been observed."""


class Ends(NamedTuple):
    """The days at the end of a run. Their weights add up to the number of days, on average."""

    weights: Floats
    figures: Floats
    events: int


class _Day(NamedTuple):
    model: RailModel
    engine: Engine


@dataclass(frozen=True)
class RailExperiment:
    """The experiment on a railway: each run simulates `length` days."""

    figures: DayMetrics
    rns: RnsSection
    begin_s: float
    parameters: Mapping[str, Any]
    """Those of the meso-rail federate."""
    rewards: tuple[Expr, ...] = ()
    quantities: tuple[int, ...] = ()
    margin: Expr | None = None
    tilt: float = 0.0
    length: int = 8
    """In days."""

    @property
    def method(self) -> str:
        return "fixed effort" if self.tilt else "plain"

    @property
    def importance(self) -> str:
        return f"{self.tilt:.3g} times the margin to the limit" if self.tilt else "none"

    @property
    def levels(self) -> Levels:
        return Levels()

    def sample(self, randoms: Sequence[np.random.Generator], length: int) -> list[Sample]:
        samples = []
        for random in randoms:
            weights, figures, events = self.run(random, length)
            earned = np.array([evaluate(reward, figures) for reward in self.rewards])
            if not np.isfinite(earned).all():
                raise RunError("a measure has no value on some day, as after a division by zero")
            samples.append(Sample((earned * weights).sum(axis=1), (earned != 0).sum(axis=1), length, events))
        return samples

    def run(self, random: np.random.Generator, count: int) -> Ends:
        run = _Run(self, random, self._start_of_day)
        return run.split(count) if self.tilt else run.plain(count)

    @cached_property
    def _start_of_day(self) -> _Day:
        model = RailModel(self.figures.railway, 0, self.begin_s, **self.parameters)
        engine = Engine(self.rns, 0)
        engine.announce(model, self.begin_s, probes=1)
        return _Day(model, engine)

    def __getstate__(self) -> dict[str, Any]:
        """Leaves out the cached model and engine, which each worker builds for itself."""
        return {key: value for key, value in vars(self).items() if key != "_dawn"}

    def scores(self, figures: Floats) -> Floats:
        """Each day's margin to the limit, capped at 0 so that days beyond it are favoured no further."""
        assert self.margin
        return np.minimum(np.nan_to_num(evaluate(self.margin, figures)), 0.0)


class _Run:
    def __init__(self, days: RailExperiment, random: np.random.Generator, start_of_day: _Day) -> None:
        self._days, self._random, self._start_of_day, self._events = days, random, start_of_day, 0

    def plain(self, count: int) -> Ends:
        figures = [self._finish(self._clone(self._start_of_day)) for _ in range(count)]
        return Ends(np.ones(count), np.array(figures), self._events)

    def split(self, count: int) -> Ends:
        railway = self._days.figures.railway
        now_s = max(self._days.begin_s, railway.departure_s[0]) + _OFF_THE_MINUTE_S
        last_s = railway.arrival_s.max()
        step_s = max(_STEP_S, round((last_s - now_s) / _MOST_STEPS))
        days, log_weights = [self._clone(self._start_of_day) for _ in range(count)], np.zeros(count)
        figures = np.zeros((count, len(self._days.figures.columns)))
        while running := [i for i in range(count) if now_s < last_s or days[i].model.next_event_s < math.inf]:
            now_s += step_s
            for index in running:
                self._advance(days[index], now_s)
                figures[index] = self._days.figures.read(days[index].model)
            gains = self._days.tilt * self._days.scores(figures)
            worths = np.exp(log_weights + gains - (top := (log_weights + gains).max()))
            if worths.sum() ** 2 < _UNEVEN * count * (worths**2).sum():
                parents = self._choose(worths)
                repeated = np.diff(parents, prepend=-1) == 0
                days = [
                    self._clone(days[i]) if again else days[i]
                    for i, again in zip(parents, repeated, strict=True)
                ]
                figures, log_weights = figures[parents], top + math.log(worths.mean()) - gains[parents]
        return Ends(np.exp(log_weights), np.array([self._finish(day) for day in days]), self._events)

    def _choose(self, worths: Floats) -> list[int]:
        """Systematic resampling: the index of each new day's parent."""
        marks = (self._random.random() + np.arange(len(worths))) * worths.mean()
        return np.minimum(np.searchsorted(np.cumsum(worths), marks, "right"), len(worths) - 1).tolist()

    def _clone(self, day: _Day) -> _Day:
        """Both seeds are always drawn, so that plain days have the same delays with and without RNS."""
        future, decisions = self._random.integers(2**63, size=2).tolist()
        return _Day(day.model.clone(future), day.engine.fork(decisions) if self._decides else day.engine)

    @property
    def _decides(self) -> bool:
        """Whether conflicts go to the RNS engine. The model's own priority lists are faster."""
        return bool(self._days.rns.max_level or self._days.rns.fallback)

    def _advance(self, day: _Day, until_s: float) -> None:
        self._events += 1
        if not self._decides:
            day.model.run(until_s)
            return
        day.engine.advance(day.model, until_s)
        self._events += sum(decision.simulations for decision in day.engine.decisions)
        day.engine.decisions.clear()

    def _finish(self, day: _Day) -> list[float]:
        self._advance(day, math.inf)
        if circle := day.model.deadlock():
            raise RunError(f"a day ended in a deadlock: {'; '.join(circle)}")
        return self._days.figures.read(day.model)
