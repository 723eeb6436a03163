"""Against SUMO's microscopic result, the mean of its seeds 1 to 3, which is stored with each scenario."""

import json
from collections import Counter
from pathlib import Path
from statistics import fmean
from typing import NamedTuple

from benchmarks.roads.programs import MESO, Figures, run_fedway, run_sumo
from fedway.results.compare import geh
from fedway.simulation import load

SCENARIOS = {
    "Bologna": "bologna_acosta/run.sumocfg",
    "Berlin": "berlin_doerpfeldstr/output.sumocfg",
    "Wildau": "wildau/flow1_Spaet.sumocfg",
}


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
    configs = [roads / path for path in SCENARIOS.values()]
    models = {
        "Fedway micro": lambda config, seed: run_fedway(config, "--level=micro", seed),
        "Fedway meso": lambda config, seed: run_fedway(config, "--level=meso", seed),
        "Fedway `--focus`": lambda config, seed: run_fedway(
            config, f"--focus={central_box(config, 1 / 3)}", seed
        ),
        "Fedway, all three levels": run_fedway,
        "SUMO meso, junction control": lambda config, seed: run_sumo(config, *MESO, seed),
    }
    print(f"| Model | Trip error | {' | '.join(SCENARIOS)} | Links with GEH < 5 | Arrived |")
    print("|---" * 7 + "|")
    for name, model in models.items():
        found = [errors(one, [model(one, f"--seed={seed + 1}") for seed in range(seeds)]) for one in configs]
        cells = [f"{fmean(abs(one.trip) for one in found):.1%}", *(f"{one.trip:+.1%}" for one in found)]
        cells.append(", ".join(f"{one.geh_under_5:.1%}" for one in found))
        cells.append(", ".join(f"{one.arrived:+.1%}" for one in found))
        print(f"| {name} | {' | '.join(cells)} |", flush=True)
