"""Each figure is the median of --rounds runs, taken in turn with its peers'. Detaching gets more."""

import argparse
import json
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Mapping
from functools import partial
from pathlib import Path
from statistics import median

import psutil

from benchmarks.bus import on_barrier, on_fedway, on_helics, on_mosaik
from benchmarks.bus.ring import Ring

RINGS = (Ring(2, 2000, 1), Ring(6, 600, 1), Ring(2, 200, 200), Ring(6, 120, 200))


def in_turn(contestants: Mapping[str, Callable[[], float]], rounds: int) -> dict[str, float]:
    figures = [{name: measure() for name, measure in contestants.items()} for _ in range(rounds)]
    return {name: median(one[name] for one in figures) for name in contestants}


def rings(rounds: int) -> None:
    print(
        "| Federates | Messages a step | Bare barrier | mosaik | HELICS, batched by hand | HELICS | Fedway ",
        end="",
    )
    print("| Against HELICS | Against it batched | Stolen |\n" + "|---" * 10 + "|")
    for ring in RINGS:
        # Whoever sends 200 messages quickly gets more steps: a run of a tenth of a second is mostly noise.
        longer = ring._replace(steps=5 * ring.steps) if ring.messages > 1 else ring
        contestants = {
            "barrier": partial(on_barrier.measure, ring),
            "mosaik": partial(on_mosaik.measure, ring),
            "fedway": partial(on_fedway.measure, longer),
        }
        for core in on_helics.CORES:
            contestants[core] = partial(on_helics.measure, ring, core)
            if ring.messages > 1:
                contestants[f"batched {core}"] = partial(on_helics.measure, longer, core, batched=True)
        psutil.cpu_times_percent()
        rate = in_turn(contestants, rounds)
        stolen = getattr(psutil.cpu_times_percent(), "steal", 0.0)  # by the host of a virtual machine
        core = max(on_helics.CORES, key=rate.__getitem__)
        batched = max(rate.get(f"batched {one}", 0) for one in on_helics.CORES)
        by_hand, against = (f"{batched:,.0f}", f"{rate['fedway'] / batched:.2f} x") if batched else ("", "")
        print(
            f"| {ring.federates} | {ring.messages} | {rate['barrier']:,.0f} | {rate['mosaik']:,.0f} "
            f"| {by_hand} | {rate[core]:,.0f} ({core}) | {rate['fedway']:,.0f} "
            f"| {rate['fedway'] / rate[core]:.2f} x | {against} | {stolen:.0f}% |",
            flush=True,
        )


def detaching(rounds: int) -> None:
    wire_bytes = {}

    def whole_process(*settings: str) -> float:
        with tempfile.TemporaryDirectory() as folder:
            command = [sys.executable, "-m", "fedway", "run", "ring", "--no-report", "--out", folder]
            began = time.perf_counter()
            subprocess.run([*command, *(f"--set={one}" for one in settings)], check=True, capture_output=True)
            wall_s = time.perf_counter() - began
            wire_bytes[settings] = json.loads(Path(folder, "summary.json").read_bytes())["bus"]["bytes"]
        return wall_s

    whole_process()  # fills the kernel cache
    variants = {
        "detached": (),
        "detached, each unit in its own process": ("share_process=none",),
        "embedded": ("embed_translators=true",),
        "detached, not recorded": ("record=false",),
    }
    wall_s = in_turn({name: partial(whole_process, *settings) for name, settings in variants.items()}, rounds)
    print("\n| `ring` | Run time, s | Bytes on the wire | Against embedded: time | bytes |")
    print("|---|---|---|---|---|")
    for name, settings in variants.items():
        sizes = wire_bytes[settings] / wire_bytes[variants["embedded"]]
        ratios = f"{wall_s[name] / wall_s['embedded']:.2f} x | {sizes:.2f} x"
        print(f"| {name} | {wall_s[name]:.2f} | {wire_bytes[settings]:,} | {ratios} |")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--rounds", type=int, default=3)
    parser.add_argument("--only", choices=["rings", "detaching"])
    arguments = parser.parse_args()
    if arguments.only != "detaching":
        rings(arguments.rounds)
    if arguments.only != "rings":
        detaching(4 * arguments.rounds + 1)
