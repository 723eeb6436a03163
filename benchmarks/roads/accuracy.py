"""Against SUMO's microscopic result, the mean of its seeds 1 to 3, which is stored with each scenario."""

import json
from collections import Counter
from pathlib import Path
from statistics import fmean
from typing import NamedTuple

from benchmarks.roads.programs import MESO, Figures, run_fedway, run_sumo
from fedway.results.compare import geh
from fedway.simulation import load


def referenced(roads: Path) -> dict[str, Path]:
    """The configuration of each real scenario that has SUMO's result beside it."""
    folders = sorted(reference.parent for reference in roads.glob("*/sumo_reference.json"))
    return {folder.name: next(folder.glob("*.sumocfg")) for folder in folders}


class Errors(NamedTuple):
    trip: float
    geh_under_5: float  # a share of the links that either side used
    arrived: float


def errors(config: Path, runs: list[Figures]) -> Errors:
    reference = json.loads(config.with_name("sumo_reference.json").read_bytes())
    theirs, ours = Counter(reference["link_entries"]), sum((run.entries for run in runs), Counter[str]())
    duration_s = reference["end_s"] - reference["begin_s"]
    return Errors(
        fmean(run.mean_trip_s for run in runs) / reference["mean_trip_s"] - 1,
        fmean(geh(ours[link] / len(runs), theirs[link], duration_s) < 5 for link in theirs + ours),
        fmean(run.arrived for run in runs) / reference["arrived"] - 1,
    )


def central_box(config: Path, share: float) -> str:
    """This share of the network's width and of its height."""
    network = load(config).network
    assert network
    spans = [(network.nodes[axis].min(), network.nodes[axis].max()) for axis in "xy"]
    return ",".join(f"{(a + b) / 2 + side * share * (b - a) / 2:.0f}" for side in (-1, 1) for a, b in spans)


def table(roads: Path, seeds: int) -> None:
    """A row for each scenario."""
    models = {
        "Micro": lambda config, seed: run_fedway(config, "--level=micro", seed),
        "The default": run_fedway,
        "Meso": lambda config, seed: run_fedway(config, "--level=meso", seed),
        "Macro": lambda config, seed: run_fedway(config, "--level=macro", seed),
        "SUMO meso": lambda config, seed: run_sumo(config, *MESO, seed),
    }
    print(f"| Error in the mean trip | {' | '.join(models)} |")
    print("|---" * (len(models) + 1) + "|")
    found = []
    for name, config in referenced(roads).items():
        runs = [[model(config, f"--seed={seed + 1}") for seed in range(seeds)] for model in models.values()]
        found.append([errors(config, one) for one in runs])
        print(f"| {name} | {' | '.join(f'{one.trip:+.1%}' for one in found[-1])} |", flush=True)
    overall = {
        "Mean, without its sign": lambda column: fmean(abs(one.trip) for one in column),
        "Links with GEH < 5, mean": lambda column: fmean(one.geh_under_5 for one in column),
        "Largest error in vehicles arrived": lambda column: max(abs(one.arrived) for one in column),
    }
    for name, figure in overall.items():
        print(f"| {name} | {' | '.join(f'{figure(column):.1%}' for column in zip(*found, strict=True))} |")
