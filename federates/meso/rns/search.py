"""The recursion: run a model, and at each conflict try its variants in clones that do the same.

A replication's seed depends only on its parent's seed, the conflict's place in the parent and its own number.
So all variants meet the same futures, and nothing depends on the depth, the savings or the number of workers.
"""

import hashlib
import struct
from collections import Counter
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field
from typing import Any

from federates.meso.rns.intervals import is_beaten
from federates.meso.rns.model import Model
from federates.meso.rns.rules import Rules
from federates.meso.rns.store import Store

STOP_CHECKS = 60
"""A user's stop condition is looked at this many times in a lookahead, and at each conflict."""
_ROUNDS_BEFORE_PRUNING = 3
_MOST_ROUNDS_AT_ONCE = 8  # bounds the clones in memory
_TIE = 1e-9

Solved = dict[tuple[str, tuple[str, ...]], tuple[float, int]]
"""The time and choice of each solved conflict, by name and variants. It is reused for one lookahead."""


@dataclass(slots=True)
class Path:
    """What the search knows of one simulation, main or nested."""

    seed: int
    level: int = 0
    until_s: float = float("inf")
    budget: int | None = None  # the simulations that it may still start
    inherited: Solved = field(default_factory=dict)  # solved before it began
    recent: dict[str, tuple[float, str]] = field(default_factory=dict)  # when and how conflicts were decided
    solved: Solved = field(default_factory=dict)
    conflicts: int = 0
    tally: Counter[str] = field(default_factory=Counter)
    cost: float = 0.0


@dataclass
class Decision:
    time_s: float
    conflict: str
    variants: Sequence[str]
    choice: int
    basis: str
    costs: Sequence[Sequence[float]] = ()  # of each variant tried, one for each of its replications
    simulations: int = 0  # at all levels


def child_seed(seed: int, *numbers: int) -> int:
    digest = hashlib.blake2b(struct.pack(f"<{1 + len(numbers)}q", seed, *numbers), digest_size=8).digest()
    return int.from_bytes(digest) >> 1


class Search:
    def __init__(self, rules: Rules, store: Store | None, spread: Callable[..., Iterable[Any]] = map) -> None:
        """`spread` maps over the replications of the main run's decisions."""
        self.rules, self.settings, self._store, self.spread = rules, rules.settings, store, spread

    def decide(self, model: Model, conflict: str, path: Path) -> Decision:
        """Chooses a variant for the model's conflict by simulating clones. The model is not changed."""
        variants, now_s = tuple(model.variants()), model.now_s
        path.conflicts += 1
        path.recent = {
            name: one for name, one in path.recent.items() if now_s - one[0] < self.settings.repeat_s
        }
        if conflict in path.recent and (earlier := path.recent[conflict][1]) in variants:
            return Decision(now_s, conflict, variants, variants.index(earlier), "repeat")
        decision = self._decide_anew(model, Decision(now_s, conflict, variants, 0, "fallback"), path)
        path.recent[conflict] = now_s, variants[decision.choice]
        return decision

    def _decide_anew(self, model: Model, decision: Decision, path: Path) -> Decision:
        settings, key = self.settings, (decision.conflict, tuple(decision.variants))
        count = min(len(decision.variants), settings.max_variants or len(decision.variants))
        if path.level < settings.max_level and count > 1:
            known = path.solved.get(key) or path.inherited.get(key)
            if known and abs(known[0] - decision.time_s) < settings.lookahead_s:
                path.tally["saved_solved"] += count * settings.replications
                decision.choice, decision.basis = known[1], "reused"
                return decision
            if path.budget is None or path.budget >= 2:
                before = path.tally["simulations"]
                decision.costs = _Trial(self, model, path, decision, count).run()
                decision.choice, decision.basis = self.best(decision.costs), "simulated"
                decision.simulations = path.tally["simulations"] - before
                path.tally["conflicts"] += 1
                if settings.reuse_solved:
                    path.solved[key] = decision.time_s, decision.choice
                return decision
            path.tally["saved_budget"] += count * settings.replications
        decision.choice = self.rules.fallback(model) if self.rules.fallback else 0
        return decision

    def best(self, costs: Sequence[Sequence[float]]) -> int:
        """The best of the variants that were not pruned. The first wins a tie."""
        rounds = max(map(len, costs))
        scores = {n: self.rules.aggregate(own) for n, own in enumerate(costs) if len(own) == rounds}
        least = min(scores.values())
        return next(n for n, score in scores.items() if score <= least + _TIE * max(abs(least), 1.0))

    def replicate(self, job: tuple[Model, int, Path]) -> Path:
        """Runs a fresh clone with one variant to its end."""
        model, variant, path = job
        rules, store = self.rules, self._store
        if rules.stop_state:
            model.stop_at(rules.stop_state)
        fingerprint = model.fingerprint() if store else None
        key = f"{fingerprint.hex()} {variant} {path.until_s!r}" if fingerprint else ""
        if store and key in store.known:
            path.cost = store.known[key]
            path.tally["saved_shallower"] += 1
            return path
        model.apply(variant)
        if path.level == self.settings.max_level and not (rules.fallback or rules.stop):
            path.conflicts = model.run(path.until_s)
        else:
            self._run(model, path)
        path.cost = float(rules.criterion(model))
        path.tally["simulations"] += 1
        if store and key and not path.conflicts:
            store.new[key] = path.cost
        return path

    def _run(self, model: Model, path: Path) -> None:
        stop = self.rules.stop
        stride_s = self.settings.lookahead_s / STOP_CHECKS if stop else float("inf")
        pause_s = model.now_s + stride_s
        while True:
            conflict = model.advance(min(pause_s, path.until_s))
            if (stop and stop(model)) or (conflict is None and pause_s >= path.until_s):
                return
            if conflict is None:
                pause_s += stride_s
            else:
                model.apply(self.decide(model, conflict, path).choice)


class _Trial:
    """The replications of one conflict. A round tries one future with each variant not yet pruned."""

    def __init__(self, search: Search, model: Model, path: Path, decision: Decision, variants: int) -> None:
        self._conflict, self._names = decision.conflict, decision.variants
        self._search, self._model, self._path = search, model, path
        self._settings = settings = search.settings
        level = path.level + 1
        self._until_s = path.until_s if search.rules.is_reduced(level) else model.now_s + settings.lookahead_s
        self._merges = search.rules.merges_at(level)
        self._rounds, self._share = settings.replications, None
        if path.budget is not None:
            planned, variants = variants * self._rounds, min(variants, path.budget)
            self._rounds = min(self._rounds, path.budget // variants)
            self._share = path.budget // (variants * self._rounds) - 1
            path.tally["saved_budget"] += planned - variants * self._rounds
        self._costs: list[list[float]] = [[] for _ in range(variants)]
        self._inherited = {**path.inherited, **path.solved}
        self._first_with: dict[bytes, int] = {}
        self._done: dict[tuple[int, int], Path] = {}

    def run(self) -> list[list[float]]:
        alive, played = list(range(len(self._costs))), 0
        while played < self._rounds and len(alive) > 1:
            batch = max(_ROUNDS_BEFORE_PRUNING - played, 1) if self._settings.prune else _MOST_ROUNDS_AT_ONCE
            rounds = range(played, min(played + batch, self._rounds))
            self._play(rounds, alive)
            played = rounds.stop
            if self._settings.prune and played < self._rounds:
                leader = self._search.best(self._costs)
                alive = [
                    n for n in alive if n == leader or not is_beaten(self._costs[n], self._costs[leader])
                ]
        tried = sum(map(len, self._costs))
        self._path.tally["saved_pruning"] += self._rounds * len(self._costs) - tried
        return self._costs

    def _play(self, rounds: range, alive: list[int]) -> None:
        path, jobs, slots, sources = self._path, [], [], []
        for number in rounds:
            seed = child_seed(path.seed, path.conflicts, number)
            future = None if number == 0 and self._settings.preserve_original else seed
            clone = self._model.clone(future)
            key = clone.future(self._until_s) if self._merges else None
            sources.append(number if key is None else self._first_with.setdefault(key, number))
            if sources[-1] != number:
                path.tally["saved_merging"] += len(alive)
                continue
            for variant in alive:
                own = Path(
                    seed, path.level + 1, self._until_s, self._share, self._inherited, dict(path.recent)
                )
                own.recent[self._conflict] = self._model.now_s, self._names[variant]
                jobs.append((clone if variant == alive[0] else self._model.clone(future), variant, own))
                slots.append((number, variant))
        spread = self._search.spread if path.level == 0 else map
        for slot, done in zip(slots, spread(self._search.replicate, jobs), strict=True):
            self._done[slot] = done
            path.tally.update(done.tally)
            path.solved |= done.solved
        for source in sources:
            for variant in alive:
                self._costs[variant].append(self._done[source, variant].cost)
                # A skipped replication still counts against the budget, so that skipping changes no decision.
                if path.level and path.budget is not None and self._share is not None:
                    path.budget -= 1 + self._share - (self._done[source, variant].budget or 0)
