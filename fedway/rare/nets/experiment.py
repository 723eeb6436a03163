"""Independent RESTART runs of a Petri net, as a worker executes them."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field

import numpy as np

from federation.errors import InputError, RunError
from fedway.rare.expressions import evaluate
from fedway.rare.levels import Levels, Upcrossings
from fedway.rare.nets.net import Net
from fedway.rare.nets.rewards import Reward
from fedway.rare.nets.simulator import NO_IMPORTANCE, Simulator, Traffic
from fedway.rare.nets.tables import Importance
from fedway.rare.plan import Sample

_MOST_EVENTS = 300_000_000
_MOST_EVENTS_FOR_EACH = 2000
"""A run's limit is `_MOST_EVENTS`, plus this many for each event of its final path."""

Aim = tuple[int, list[Upcrossings]]
"""The index of the reward that a pilot tunes for, and the list that collects its up-crossings."""


@dataclass(frozen=True)
class NetExperiment:
    net: Net
    rewards: tuple[Reward, ...]
    quantities: tuple[int, ...]
    length: int
    """In events of the final path. A warm-up of about a quarter as many comes first."""
    function: Importance = NO_IMPORTANCE
    levels: Levels = field(default_factory=Levels)

    @property
    def method(self) -> str:
        return "RESTART" if self.levels.oversampling()[-1] > 1 else "plain"

    @property
    def importance(self) -> str:
        return self.function.name

    def simulator(self) -> Simulator:
        return Simulator(self.net, self.function, self.levels)

    def sample(self, randoms: Sequence[np.random.Generator], length: int) -> list[Sample]:
        simulator, samples = self.simulator(), []
        for random in randoms:
            before = simulator.events
            # The lengths vary a little, so that a periodic net is not always cut at the same phase.
            simulator.begin(random, warm_up=int(length * random.uniform(0.2, 0.3)))
            counted = int(length * random.uniform(0.95, 1.05))
            most = _MOST_EVENTS + _MOST_EVENTS_FOR_EACH * length
            sample = self.tally(simulator.run(counted, most))
            if simulator.events - before >= most:
                raise RunError(
                    f"one run split into over {most:,} events. Lower the splitting factors, or give an "
                    "importance function that rises in smaller steps."
                )
            samples.append(sample._replace(events=simulator.events - before))
        return samples

    def tally(self, traffics: Iterable[Traffic], aim: Aim | None = None) -> Sample:
        sums, hits, span, events = np.zeros(len(self.rewards)), np.zeros(len(self.rewards)), 0.0, 0
        for traffic in traffics:
            for index, reward in enumerate(self.rewards):
                earned, hit = reward.earned(traffic)
                sums[index] += earned
                hits[index] += traffic.edges["count"][hit].sum()
                if aim and index == aim[0]:
                    aim[1].append(self._upcrossings(traffic, reward, float(traffic.edges["flow"][hit].sum())))
            span += traffic.final_time if self._timed else traffic.final_events
            events += int(traffic.edges["count"].sum())
        if not np.isfinite(sums).all():
            cause = "a measure has no value in some marking, as after a division by zero"
            raise InputError(self.net.source, cause, "Cover that case with if(...), or divide two mean(...).")
        return Sample(sums, hits, span, events)

    @property
    def _timed(self) -> bool:
        """Whether rates are per unit of time. Probabilities use events, as a passage may take no time."""
        passage = self.rewards[0].passage
        return passage is None or passage.failure is None

    def _upcrossings(self, traffic: Traffic, reward: Reward, hit_flow: float) -> Upcrossings:
        edges, importance = traffic.edges, np.clip(traffic.nodes["importance"], -1e300, 1e300)
        low, high = importance[edges["source"]], importance[edges["target"]]
        up = low < high
        # Edges between the same two values become one, which keeps the record of a large net small.
        pairs, pair = np.unique(low[up] + 1j * high[up], return_inverse=True)
        times, flow = (np.bincount(pair, edges[column][up]).astype(float) for column in ("count", "flow"))
        inside = 0.0
        if not reward.transitions:
            unusual = evaluate(reward.value, traffic.markings) != reward.usual
            inside = float(edges["flow"][unusual[edges["source"]]].sum())
        return Upcrossings(
            self.levels, traffic.final_events, pairs.real, pairs.imag, times, flow, hit_flow, inside
        )
