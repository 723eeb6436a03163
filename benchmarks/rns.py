"""Nested simulation on `station`: the paper's Table 8, the savings, and what a decision costs.

Times are processor seconds, but for the runs on two cores. An argument sets the number of main replications
for one level; two levels get a tenth of them. The paper's study has 100 of each.
"""

import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Iterable
from concurrent.futures import ProcessPoolExecutor
from functools import cache, partial
from multiprocessing import get_context
from pathlib import Path
from statistics import fmean
from typing import Any, NamedTuple

from federates.meso.rail import OVERTAKING_S
from federates.meso.rail.model import RailModel
from federates.meso.rns import Engine
from federates.meso.rns.intervals import half_width
from fedway.simulation import load
from scenarios.planning.rns_schema import RnsSection
from scenarios.rail import Railway

END_S = float("inf")
LOOKAHEAD_S = 1800.0


class Run(NamedTuple):
    swdi_min: float
    metrics: dict[str, float]
    cpu_s: float


@cache
def station() -> Railway:
    railway = load("station").railway
    assert railway
    return railway


def run(seed: int, overtaking_s: float = OVERTAKING_S, **settings: Any) -> Run:
    started = time.process_time()
    model, engine = (
        RailModel(station(), seed, overtaking_s=overtaking_s),
        Engine(RnsSection(**settings), seed),
    )
    engine.advance(model, END_S)
    engine.close()
    return Run(model.swdi_min(), engine.report()["metrics"], time.process_time() - started)


def runs(count: int, **settings: Any) -> list[Run]:
    return [run(seed, **settings) for seed in range(1, count + 1)]


def one_level(seed: int) -> Run:
    return run(seed, max_level=1)


def mean(done: list[Run], metric: str) -> float:
    return fmean(one.metrics[f"rns_{metric}"] for one in done)


def interval(values: Iterable[float]) -> str:
    listed = list(values)
    return f"{fmean(listed):.2f} ± {half_width(listed) or 0:.2f}"


def saved_min(base: list[Run], done: list[Run]) -> list[float]:
    return [one.swdi_min - other.swdi_min for one, other in zip(base, done, strict=False)]


def table(heads: str, rows: Iterable[Iterable[object]]) -> None:
    print(f"| {heads} |\n" + "|---" * (heads.count("|") + 1) + "|")
    for row in rows:
        print("| " + " | ".join(map(str, row)) + " |", flush=True)
    print()


def table_8(count: int) -> None:
    base = runs(count)

    def row(variants: str, level: int, replications: int, overtaking_s: float = OVERTAKING_S) -> list[object]:
        settings = {"max_level": level, "replications": replications or 1, "merge": "none"}
        done = runs(count if level < 2 else max(count // 10, 2), overtaking_s=overtaking_s, **settings)
        saved = saved_min(base, done)
        return [
            *(
                variants,
                level,
                replications,
                len(done),
                interval(one.swdi_min for one in done),
                interval(saved),
            ),
            f"{fmean(saved) / fmean(one.swdi_min for one in base[: len(done)]):.1%}",
            f"{mean(done, 'relative_half_width'):.2f}",
            *(f"{mean(done, name):,.0f}" for name in ("conflicts", "simulations")),
            f"{fmean(one.cpu_s for one in done):.3f}",
        ]

    cases: list[tuple[Any, ...]] = [
        ("", 0, 0),
        ("tracks", 1, 5, 0.0),
        *(("all", *case) for case in ((1, 3), (1, 5), (2, 3), (2, 5))),
    ]
    table(
        "Variants | Levels | Nested replications | Main replications | SWDI, min | Less than lists, min | "
        "Gain | Nested relative half-width | RNS conflicts | Simulations | Seconds a run",
        (row(*case) for case in cases),
    )


def savings(count: int) -> None:
    """Simulations still needed with two levels, and how SWDI changes."""
    switches: dict[str, dict[str, Any]] = {
        "Shallower study": {},
        "Merge leaves": {"merge": "leaves"},
        "Merge all": {"merge": "all"},
        "Reuse solved": {"reuse_solved": True},
        "Prune": {"prune": True},
        "Merge all, reuse solved, prune": {"merge": "all", "reuse_solved": True, "prune": True},
    }

    def row(lookahead_min: int, replications: int) -> Iterable[object]:
        common = {"lookahead_s": 60 * lookahead_min, "replications": replications, "merge": "none"}
        full = runs(count, max_level=2, **common)
        yield from (lookahead_min, replications, interval(one.swdi_min for one in full))
        for switch in switches.values():
            with tempfile.TemporaryDirectory() as folder:
                settings = common | (switch or {"reuse_shallower": folder})
                if not switch:
                    runs(count, max_level=1, **settings)
                done = runs(count, max_level=2, **settings)
            share = mean(done, "simulations") / mean(full, "simulations")
            yield f"{share:.1%} ({-fmean(saved_min(full, done)) + 0.0:+.2f})"

    print(f"Simulations still needed (and SWDI's change in minutes), in {count} two-level runs:\n")
    heads = " | ".join(["Lookahead, min", "Replications", "SWDI, min", *switches])
    table(heads, (row(*case) for case in ((5, 5), (15, 5), (30, 3))))


def each_s(work: Callable[[], object], times: int) -> float:
    started = time.process_time()
    for _ in range(times):
        work()
    return (time.process_time() - started) / times


def at_conflict() -> RailModel:
    model = RailModel(station(), 1)
    model.advance(END_S)
    return model


def decision_s(times: int) -> float:
    model, settings = at_conflict(), RnsSection(max_level=1, merge="none")
    return each_s(lambda: Engine(settings, 1).decide(model, "first"), times)


def wall_s(work: Callable[[], object]) -> float:
    started = time.perf_counter()
    work()
    return time.perf_counter() - started


def peak_memory() -> str:
    status = Path("/proc/self/status")
    lines = status.read_text().splitlines() if status.exists() else []
    return next((f"{int(line.split()[1]) / 1024:.0f} MB" for line in lines if "VmHWM" in line), "not known")


def costs(count: int) -> None:
    model, seeds = at_conflict(), range(1, count + 1)

    def replicate() -> None:
        twin = model.clone(1)
        twin.run(model.now_s + LOOKAHEAD_S)
        twin.criterion()

    clone_s, replication_s, compiled_s = (
        each_s(lambda: model.clone(1), 5000),
        each_s(replicate, 1000),
        decision_s(50),
    )
    command = [sys.executable, "-c", "from benchmarks.rns import decision_s; print(decision_s(1))"]
    plain_s = float(subprocess.check_output(command, env=os.environ | {"NUMBA_DISABLE_JIT": "1"}))
    one_core_s = wall_s(lambda: list(map(one_level, seeds)))
    with ProcessPoolExecutor(2, get_context("spawn"), one_level, (1,)) as pool:
        list(pool.map(one_level, seeds))
        two_cores_s = wall_s(lambda: list(pool.map(one_level, seeds)))
    threads_s = [wall_s(partial(runs, 2, max_level=2, replications=3, workers=n)) for n in (1, 2)]
    table(
        "Cost | Measured",
        [
            ("A clone", f"{clone_s * 1e6:.1f} µs, {clone_s / replication_s:.1%} of a nested replication"),
            ("A one-level decision", f"{compiled_s * 1e3:.1f} ms"),
            ("The same with the JIT off", f"{plain_s:.1f} s, {plain_s / compiled_s:,.0f} times as long"),
            ("Main replications on two cores", f"{one_core_s / two_cores_s:.2f} times as fast"),
            ("Nested replications on two cores", f"{threads_s[0] / threads_s[1]:.2f} times as fast"),
            ("Peak memory", peak_memory()),
        ],
    )


def main() -> None:
    count = int(sys.argv[1]) if sys.argv[1:] else 100
    run(0, max_level=2, replications=2)
    table_8(count)
    savings(max(count // 25, 2))
    costs(max(count // 2, 2))


if __name__ == "__main__":
    main()
