"""Runs a study in the probing, pilot and final phases of Diviš and Kavička.

Without a time budget there is no probing, and every case is completed. With one, the wall clock decides which
replications are run, but never affects their results.
"""

import math
import os
import time
from collections.abc import Callable, Iterator
from concurrent.futures import wait
from contextlib import ExitStack, closing, contextmanager
from dataclasses import dataclass
from enum import StrEnum
from pathlib import Path

from federates.meso.rns.cost import spoken
from federation.errors import InputError, RunError, choose_from
from fedway import terminal
from fedway.studies import statistics
from fedway.studies.cases import Case, Design, unpack
from fedway.studies.journal import Journal
from fedway.studies.local_pool import LocalPool
from fedway.studies.replication import ReplicationError, Sample, Task, replicate, replication_seed, warm_up
from fedway.studies.workers import Workers

PROBING_ENDS, PILOT_ENDS = 0.2, 0.6
"""Shares of the budget, from the paper's 50, 100 and 100 hours. Time left over goes to the next phase."""
ANNOUNCED_FROM_S = 30.0
_USUAL_METRICS = ("swdi_min", "mean_trip_s", "arrived")
_OF_ARRIVALS = ("mean_trip_s", "mean_depart_delay_s")
"""Metrics that a replication lacks if no vehicle has arrived."""


class State(StrEnum):
    UNFINISHED = "unfinished"
    COMPLETE = "complete"
    TOO_SLOW = "too slow"
    NOT_STARTED = "not started"  # a cheaper one was too slow, or no time was left
    NOT_CHOSEN = "not chosen"
    OUT_OF_TIME = "out of time"


@dataclass(frozen=True)
class Request:
    replications: int
    pilot: int
    budget_s: float | None
    metric: str | None


class Phases:
    def __init__(self, design: Design, request: Request, folder: Path, journal: Journal) -> None:
        self.design, self.request, self.folder, self.journal = design, request, folder, journal
        self.stopped: dict[int, State] = {}
        self.workers = 1
        self.tell: Callable[[str], None] = lambda text: None
        self.show: Callable[[str, int, int], None] = lambda words, done, total: None
        # Shallow cases go first, so that deeper ones can reuse their simulations.
        self._cases = sorted(design.cases, key=lambda case: (case.rns.max_level, case.rns.replications))
        self._began = time.monotonic()

    def samples(self, case: Case) -> list[Sample]:
        return self.journal.samples[case.number][: self.request.replications]

    def state(self, case: Case) -> State:
        complete = len(self.samples(case)) == self.request.replications
        return State.COMPLETE if complete else self.stopped.get(case.number, State.UNFINISHED)

    @property
    def metric(self) -> str:
        known = {name for case in self._cases for one in self.samples(case) for name in one.metrics}
        return self.request.metric or next((name for name in _USUAL_METRICS if name in known), "arrived")

    def run(self, pool: Workers, remote: bool, fit_memory: bool) -> None:
        request, self.workers = self.request, pool.size
        for case in self._cases:
            self._announce(f"Case '{case.name}'", case.expected_s * self._remaining(case) / self.workers)
        with ExitStack() as stack:
            if request.budget_s is not None:
                self._probe()
                if fit_memory and (fitting := self._workers_in_memory()) < pool.size:
                    pool, self.workers = stack.enter_context(Workers(fitting)), fitting
            self._pool = pool
            self._source = pool.share(self.design.files) if remote else self.folder.resolve()
            for case in self._open_cases():
                self._pilot(case)
            chosen = self._open_cases() if request.budget_s is None else self._choose()
            self._announce("The rest", sum(map(self._time_to_complete, chosen)))
            for case in chosen:
                self._extend(case, request.replications, "final", 1.0)

    def _open_cases(self) -> list[Case]:
        return [case for case in self._cases if self.state(case) is State.UNFINISHED]

    def _remaining(self, case: Case) -> int:
        return self.request.replications - len(self.samples(case))

    def _time_to_complete(self, case: Case) -> float:
        return statistics.time_for(self.samples(case), self._remaining(case), self.workers)

    def _left_s(self, share: float) -> float:
        budget_s = self.request.budget_s
        return math.inf if budget_s is None else self._began + share * budget_s - time.monotonic()

    def _announce(self, what: str, seconds: float) -> None:
        if seconds >= ANNOUNCED_FROM_S:
            advice = "" if self.request.budget_s else " Ctrl-C keeps what is done, and --budget sets a limit."
            self.tell(f"{what} will take about {spoken(seconds)} on {self.workers} workers.{advice}")

    def _probe(self) -> None:
        """Runs one replication of each case, in a process that is ended if it takes too long."""
        assert self.request.budget_s is not None
        # A case with longer replications could not even finish its pilot in the whole budget.
        useful_s = self.request.budget_s / math.ceil(self.request.pilot / self.workers)
        with ExitStack() as stack:
            prober = None
            for done, case in enumerate(cases := [case for case in self._cases if not self.samples(case)]):
                if self._is_known_too_slow(case) or self._left_s(PROBING_ENDS) <= 0:
                    self.stopped[case.number] = State.NOT_STARTED
                    continue
                self.show(f"probing {case.name}", done, len(cases))
                prober, before = prober or stack.enter_context(closing(LocalPool(1))), time.monotonic()
                prober.result(prober.submit(warm_up, self.folder.resolve() / case.file))
                self._began += time.monotonic() - before  # starting and compiling are not counted
                future = prober.submit(replicate, self._task(case, 1), self.folder.resolve())
                if wait([future], min(useful_s, self._left_s(PROBING_ENDS))).done:
                    with self._explaining_failure(case, 1):
                        sample, left = future.result()
                    self._keep(case, sample, left, sample.wall_s)
                else:
                    self.stopped[case.number], prober = State.TOO_SLOW, None
                    stack.close()

    def _is_known_too_slow(self, case: Case) -> bool:
        return any(self.state(one) is State.TOO_SLOW and case.costs_at_least(one) for one in self._cases)

    def _workers_in_memory(self) -> int:
        peak_mb = max((one.peak_mb for case in self._cases for one in self.samples(case)), default=0)
        if not peak_mb:
            return self.workers
        return max(int(os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE") / 2**20 / peak_mb) - 1, 1)

    def _pilot(self, case: Case) -> None:
        samples, count = self.samples(case), self.request.pilot
        if samples and statistics.time_for(samples, count - len(samples), self.workers) > self._left_s(1.0):
            self.stopped[case.number] = State.TOO_SLOW
        else:
            self._extend(case, count, "pilot", PILOT_ENDS if len(self._cases) > 1 else 1.0)

    def _choose(self) -> list[Case]:
        """Chooses the cases to complete within the budget.

        The baseline comes first, then the cases that are not significantly worse than the best, then the
        rest. Among those that tie, the paper prefers the case whose nested simulations were most precise.
        """
        cases, metric = self._open_cases(), self.metric
        figures = {case.number: statistics.intervals(self.samples(case)) for case in cases}

        def mean(case: Case, name: str) -> float:
            return figures[case.number].get(name, {}).get("mean", math.inf)

        def rank(case: Case) -> tuple[bool, bool, float, float]:
            best = min(cases, key=lambda one: mean(one, metric))
            gap = statistics.difference(self.samples(case), self.samples(best), metric)
            beaten = gap is None or gap["significant"]
            precision = 0.0 if beaten else mean(case, "rns_relative_half_width") or math.inf
            return case.number > 1, beaten, precision, mean(case, metric)

        ranked, chosen, left_s = sorted(cases, key=rank), [], self._left_s(1.0)
        for case in ranked:
            if (needed_s := self._time_to_complete(case)) <= left_s:
                chosen.append(case)
                left_s -= needed_s
        chosen = chosen or ranked[:1]  # as far as it gets
        self.stopped |= {case.number: State.NOT_CHOSEN for case in cases if case not in chosen}
        return [case for case in cases if case in chosen]

    def _extend(self, case: Case, count: int, phase: str, share: float) -> None:
        """Runs replications until the case has `count`, or `share` of the budget is spent."""
        numbers = range(len(self.samples(case)) + 1, count + 1)
        results = self._pool.map(replicate, (self._task(case, number) for number in numbers), self._source)
        with closing(results):
            for number in numbers:
                if self._left_s(share) <= 0:
                    self.stopped[case.number] = State.OUT_OF_TIME
                    return
                words = case.name if case.settings else "replications"
                self.show(
                    f"{phase}, {words}" if self.request.budget_s else words,
                    number - 1,
                    self.request.replications,
                )
                started = time.monotonic()
                with self._explaining_failure(case, number):
                    self._keep(case, *next(results), time.monotonic() - started)

    @contextmanager
    def _explaining_failure(self, case: Case, number: int) -> Iterator[None]:
        try:
            yield
        except ReplicationError as error:
            which = f"replication {number}" + (f" of {case.name}" if case.settings else "")
            file, seed = terminal.quoted(self.folder / case.file), replication_seed(self.design.seed, number)
            again = f"fedway run {file} --seed {seed}"
            raise RunError(f"{which}: {error}\nTo look into it: {again}") from None

    def _store(self, case: Case, seed: int) -> Path | None:
        """The folder in which cases with this seed share nested simulations, if they are to be reused."""
        return Path(case.rns.reuse_shallower, str(seed)) if case.rns.reuse_shallower else None

    def _task(self, case: Case, number: int) -> Task:
        seed = replication_seed(self.design.seed, number)
        store = self._store(case, seed)
        left = {path.name: path.read_bytes() for path in store.glob("*.json")} if store else None
        return Task(case.file, seed, left)

    def _keep(self, case: Case, sample: Sample, left: dict[str, bytes], took_s: float) -> None:
        self.journal.add(case.number, sample, took_s)
        if store := self._store(case, replication_seed(self.design.seed, len(self.samples(case)))):
            try:
                unpack(left, store)
            except OSError as error:
                cause = f"'{store.parent}' cannot be written ({error.strerror})"
                raise InputError("rns.reuse_shallower", cause, "Name another folder.") from None
        if case.number == 1 and (name := self.request.metric):
            known = {*sample.metrics, *_OF_ARRIVALS}
            if name not in known:
                remedy = f"{choose_from(name, known)} Go on with --resume --out {self.folder}."
                raise InputError("--metric", f"there is no metric '{name}'", remedy)
