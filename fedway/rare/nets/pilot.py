"""The pilot: finds the rare rewards, and chooses importance functions, thresholds and splitting factors.

Nothing that the pilot simulates enters an estimate, so its choices can cost time but cause no bias.
"""

from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from fedway.rare.expressions import Floats, evaluate
from fedway.rare.levels import FixedLevels, Upcrossings, choose_levels
from fedway.rare.nets.experiment import Aim, NetExperiment
from fedway.rare.nets.net import Net, Timing
from fedway.rare.nets.reachability import Reachability
from fedway.rare.nets.rewards import Reward
from fedway.rare.nets.settling import settle
from fedway.rare.nets.simulator import Simulator
from fedway.rare.nets.structural_importance import gap_functions, with_phases
from fedway.rare.nets.tables import Importance
from fedway.rare.plan import Sample

_RARE = 1e-3
"""A reward is rare if a smaller share of the events than this hits it."""
_ENOUGH_HITS = 100
_TRIAL_PIECES = 32
_USABLE_ERROR = 0.3
"""A trial's variance is used only if its relative standard error is below this."""
_FIRST_SHARE = 0.15
_LEAST_TRY = 500_000
_WORTH_TRYING = 200
"""A candidate may use the best cost so far times this: half the events needed for an error of 10%."""


class Trial(NamedTuple):
    experiment: NetExperiment
    cost: Floats
    """For each reward, events times relative variance; infinite where the trial had too few hits."""


class Pilot:
    """The pilot runs for the rewards of one net, or of one first passage through it."""

    def __init__(
        self, net: Net, rewards: dict[int, Reward], random: np.random.Generator, count: Callable[[int], int]
    ) -> None:
        """`count` is told the number of events simulated, and returns how many more the pilots may use."""
        self._net, self._random, self._count = net, random, count
        settled = settle(net, random, count(0))
        self._memory, self.unsettled_place, self.usual = (
            settled.memory,
            settled.unsettled_place,
            settled.typical[-1],
        )
        count(settled.events)
        centred = [_centred(reward, settled.typical) for reward in rewards.values()]
        self.plain = NetExperiment(net, tuple(centred), tuple(rewards), 8 * settled.memory)
        self._plain_trial, self.rare = self._try_plain()

    @cached_property
    def graph(self) -> Reachability:
        return Reachability(self._net)

    def impossible(self) -> set[int]:
        """The indices of the rewards that the reachability graph proves can never be earned."""
        if not (self.rare and self.graph.complete):
            return set()
        return {
            index for index in self.rare if not self.graph.chance_at_once(self.plain.rewards[index]).any()
        }

    def experiments(
        self, wanted: list[int], importance: Importance | None, given: FixedLevels
    ) -> list[NetExperiment]:
        """The fewest experiments that estimate the `wanted` rewards. Common rewards join the first."""
        if importance and (levels := given.levels()):
            return [_only(replace(self.plain, function=importance, levels=levels), wanted)]
        trials: list[Trial] = []
        owner = dict.fromkeys(wanted, 0)
        # Rates come first: paths toward a rare marking also fire what leads there, but not the other way.
        rare = sorted(set(self.rare) & set(wanted))
        for index in sorted(rare, key=lambda index: bool(self.plain.rewards[index].transitions)):
            if not any(trial.cost[index] < np.inf for trial in trials):
                trials.append(self._best_trial(index, importance, given))
                owner[index] = len(trials) - 1
        for index in rare:
            if min(costs := [trial.cost[index] for trial in trials]) < np.inf:
                owner[index] = int(np.argmin(costs))
        chosen = [trial.experiment for trial in trials] or [self.plain]
        first = min((owner[index] for index in rare), default=0)
        owner |= {index: first for index in wanted if index not in rare}
        return [
            _only(chosen[one], [i for i in wanted if owner[i] == one]) for one in sorted(set(owner.values()))
        ]

    def _try_plain(self) -> tuple[Trial, list[int]]:
        samples = self._pieces(self.plain, _TRIAL_PIECES, 4 * self._memory, 0)
        hits, events = sum(one.hits for one in samples), sum(one.events for one in samples)
        return Trial(self.plain, _cost(samples)), np.flatnonzero(hits < _RARE * events).tolist()

    def _best_trial(self, index: int, importance: Importance | None, given: FixedLevels) -> Trial:
        """Tries each importance function, and plain simulation, and returns the cheapest for one reward.

        All candidates get a short try first, so that a useless one cannot take the whole budget.
        """

        def rank(trial: Trial) -> tuple[float, float]:
            return trial.cost[index], -_oversampling(trial.experiment)

        candidates = [(self._net, importance)] if importance else list(self._candidates(index))
        trials = [] if importance else [self._plain_trial]
        for share in (_FIRST_SHARE, 1.0):
            most_events = share * self._count(0) / len(candidates)
            for net, function in candidates:
                least = min((trial.cost[index] for trial in trials), default=np.inf)
                allowed = int(min(most_events, _LEAST_TRY + _WORTH_TRYING * least))
                experiment = replace(self.plain, net=net, function=function)
                trials.append(self._calibrate(experiment, index, given, allowed))
            if (best := min(trials, key=rank)).cost[index] < np.inf:
                break
        return best

    def _candidates(self, index: int) -> Iterator[tuple[Net, Importance]]:
        net, reward = self._phased, self.plain.rewards[index]
        graph = self.graph if net is self._net else Reachability(net)
        if graph.exact and (learnt := graph.importance(reward)):
            yield net, learnt
            return
        yield from ((net, function) for function in gap_functions(net, reward))
        if learnt := graph.importance(reward):
            yield net, learnt

    @cached_property
    def _phased(self) -> Net:
        """The net with each timer that seldom expires cut into phases, so that importance can see its age."""
        net = self._net
        if not net.has_clocks:
            return net
        timers = {i: one for i, one in enumerate(net.transitions) if one.timing is Timing.DETERMINISTIC}
        timers = {i: one for i, one in timers.items() if one.servers == 1 and one.value.constant}
        starts, firings = np.zeros(len(net.transitions)), np.zeros(len(net.transitions))
        simulator = Simulator(net)
        simulator.begin(self._random)
        for traffic in simulator.run(32 * self._memory):
            edges = traffic.edges
            firings += np.bincount(edges["transition"], edges["count"], len(firings))
            for index, timer in timers.items():
                on = evaluate(timer.enabled(), traffic.markings) != 0
                starts[index] += edges["count"][~on[edges["source"]] & on[edges["target"]]].sum()
        self._count(simulator.events)
        for index in np.flatnonzero(starts > 20 * (firings + 1)).tolist():
            net = with_phases(net, index)
        return net

    def _calibrate(
        self, experiment: NetExperiment, index: int, given: FixedLevels, most_events: int
    ) -> Trial:
        """Sets thresholds from the bottom up: each round splits at the levels that earlier rounds reached."""
        upcrossings: list[Upcrossings] = []
        length, floor = 2 * self._memory, max(0, self._count(0) - most_events)
        cost = np.full(len(experiment.rewards), np.inf)
        while self._count(0) > floor and cost[index] == np.inf:
            before = _oversampling(experiment)
            (first,) = self._pieces(experiment, 1, length, floor, (index, upcrossings))
            experiment = replace(experiment, levels=choose_levels(upcrossings, given))
            if first.hits[index] >= _ENOUGH_HITS:
                cost = _cost(
                    self._pieces(experiment, _TRIAL_PIECES, length // 4, floor, (index, upcrossings))
                )
                experiment = replace(experiment, levels=choose_levels(upcrossings, given))
            if cost[index] == np.inf and _oversampling(experiment) < 4 * before:
                length *= 2
        if cost[index] < np.inf:
            experiment = replace(experiment, length=max(experiment.length, length // 4))
        return Trial(experiment, cost)

    def _pieces(
        self, experiment: NetExperiment, count: int, length: int, floor: int, aim: Aim | None = None
    ) -> list[Sample]:
        """Consecutive pieces of one run, fewer if the pilots' budget falls to `floor`."""
        simulator, samples = experiment.simulator(), list[Sample]()
        simulator.begin(self._random, warm_up=2 * self._memory)
        left = self._count(simulator.events) - floor
        while len(samples) < count and (left > 0 or not samples):
            samples.append(experiment.tally(simulator.run(length, max(left, self._memory)), aim))
            left = self._count(samples[-1].events) - floor
        return samples


def _centred(reward: Reward, typical: NDArray[np.int32]) -> Reward:
    if reward.transitions:
        return reward
    usual = float(np.sort(evaluate(reward.value, typical))[len(typical) // 2])
    return replace(reward, usual=usual if np.isfinite(usual) else 0.0)


def _only(experiment: NetExperiment, positions: list[int]) -> NetExperiment:
    rewards = tuple(experiment.rewards[index] for index in positions)
    return replace(experiment, rewards=rewards, quantities=tuple(experiment.quantities[i] for i in positions))


def _oversampling(experiment: NetExperiment) -> float:
    return float(experiment.levels.oversampling()[-1])


def _cost(samples: list[Sample]) -> Floats:
    sums, hits = np.array([one.sums for one in samples]), np.sum([one.hits for one in samples], axis=0)
    with np.errstate(all="ignore"):
        variance = (sums / sums.mean(axis=0)).var(axis=0)
    known = (variance < _USABLE_ERROR**2 * len(samples)) & (hits > 0) & (len(samples) >= _TRIAL_PIECES // 2)
    return np.where(known, variance * np.mean([one.events for one in samples]), np.inf)
