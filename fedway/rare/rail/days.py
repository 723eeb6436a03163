"""RESTART over the days of a railway.

A day is looked at in steps. Its score is the margin that a few forecasts give it, and its importance is
tilt * score, less what days usually have at that step. Each doubling of exp(importance) is a level. A
retrial is a clone, which draws anew all that is not yet observed.
"""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from federates.meso.rail.model import RailModel
from federates.meso.rns import Engine
from federation.errors import RunError
from federation.scenario.rns import RnsSection
from fedway.rare.expressions import Expr, evaluate
from fedway.rare.levels import Levels
from fedway.rare.plan import Sample
from fedway.rare.rail.figures import Figures

STEPS = 24
FORECASTS = 3
AHEAD = 1.0
HEAD = 1.0
_OFF_THE_MINUTE_S = 0.318
"""At the very instant at which a train is due, a clone could not tell whether it has been seen to be late."""


class Stage(NamedTuple):
    """A stretch of one path, from one look to the next. The last of a day has its final score."""

    step: int
    score: float
    weight: float
    ended: bool


class _Path(NamedTuple):
    model: RailModel
    engine: Engine
    step: int
    level: int
    birth: int


@dataclass(frozen=True)
class Days:
    figures: Figures
    rns: RnsSection
    begin_s: float
    avoid_deadlock: bool
    rewards: tuple[Expr, ...]
    quantities: tuple[int, ...]
    margin: Expr | None = None
    tilt: float = 0.0
    usual: tuple[float, ...] = (0.0,)
    """For each step, log E exp(tilt * score). The last stands for all later steps too."""
    length: int = 8
    """In days that are begun."""

    @property
    def importance(self) -> str:
        return f"{self.tilt:.3g} times the forecast margin, less its usual value" if self.tilt else "none"

    @property
    def levels(self) -> Levels:
        count = self._level(0.0, 0)
        count = max(self._level(0.0, step) for step in range(len(self.usual)))
        return Levels(tuple(math.log(2) * level for level in range(1, count + 1)), (2,) * count)

    def sample(self, randoms: Sequence[np.random.Generator], length: int) -> list[Sample]:
        return [self.run(random, length) for random in randoms]

    def run(self, random: np.random.Generator, days: int, stages: list[Stage] | None = None) -> Sample:
        """With a list of `stages`, it notes in it all that it sees."""
        run = _Run(self, random, stages)
        ends = [end for _ in range(days) for end in run.day()]
        weights, figures = np.array([end[0] for end in ends]), np.array([end[1] for end in ends])
        earned = np.array([evaluate(reward, figures) for reward in self.rewards])
        return Sample((earned * weights).sum(axis=1), (earned != 0).sum(axis=1), days, run.events)

    def _level(self, score: float, step: int) -> int:
        importance = self.tilt * min(score, 0.0) - self.usual[min(step, len(self.usual) - 1)]
        return max(0, math.floor(importance / math.log(2) + HEAD)) if self.tilt else 0


class _Run:
    def __init__(self, days: Days, random: np.random.Generator, stages: list[Stage] | None) -> None:
        self._days, self._random, self._stages, self.events = days, random, stages, 0
        railway = days.figures.railway
        self._model = RailModel(railway, 0, days.begin_s, None, days.avoid_deadlock)
        self._engine = Engine(days.rns, 0)
        self._engine.announce(self._model, days.begin_s, probes=1)
        self._first_s = max(days.begin_s, railway.departure_s[0]) + _OFF_THE_MINUTE_S
        self._step_s = max(1.0, round((railway.arrival_s.max() - self._first_s) / STEPS))
        self._ahead_s = AHEAD * float(np.median(railway.arrival_s - railway.departure_s))
        self._watched = days.margin is not None and (days.tilt > 0 or stages is not None)

    def day(self) -> Iterator[tuple[float, list[float]]]:
        """The weight and the figures of each path that comes to the end of the day."""
        pending = [self._clone(_Path(self._model, self._engine, 0, 0, 0))]
        while pending:
            path = pending.pop()
            while (path := self._advance(path)).model.next_event_s < math.inf:
                score = self._score(path)
                self._note(path, score, ended=False)
                level = self._days._level(score, path.step)
                if level < path.birth:
                    break
                for birth in range(path.level + 1, level + 1):
                    retrial = path._replace(level=level, birth=birth)
                    pending += [self._clone(retrial) for _ in range(2 ** (birth - path.level - 1))]
                path = path._replace(level=level)
            else:
                yield 0.5**path.level, self._finish(path)

    def _clone(self, path: _Path) -> _Path:
        future, decisions = self._random.integers(2**63, size=2).tolist()
        return path._replace(model=path.model.clone(future), engine=path.engine.fork(decisions))

    def _advance(self, path: _Path) -> _Path:
        model, engine = path.model, path.engine
        until_s = self._first_s + (path.step + 1) * self._step_s if self._watched else math.inf
        if self._days.rns.max_level or self._days.rns.fallback:
            engine.advance(model, until_s)
            self.events += sum(decision.simulations for decision in engine.decisions)
            engine.decisions.clear()
        else:
            model.run(until_s)
        self.events += 1
        return path._replace(step=path.step + 1)

    def _score(self, path: _Path) -> float:
        """The forecasts have the same seeds for every path, so that chance does not tell paths apart."""
        assert self._days.margin
        figures = []
        for seed in range(FORECASTS):
            forecast = path.model.clone(seed)
            forecast.run(forecast.now_s + self._ahead_s)
            figures.append(self._days.figures.read(forecast))
        self.events += FORECASTS
        return float(evaluate(self._days.margin, np.array(figures)).mean())

    def _finish(self, path: _Path) -> list[float]:
        if not self._days.avoid_deadlock and (circle := path.model.deadlock()):
            raise RunError(f"a day ended in a deadlock: {'; '.join(circle)}")
        figures = self._days.figures.read(path.model)
        if self._stages is not None and self._days.margin:
            self._note(path, float(evaluate(self._days.margin, np.array([figures]))[0]), ended=True)
        return figures

    def _note(self, path: _Path, score: float, ended: bool) -> None:
        if self._stages is not None:
            self._stages.append(Stage(path.step, min(score, 0.0), 0.5**path.level, ended))
