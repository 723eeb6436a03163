"""What the quote-splitting XML reader saves a whole run, against reading the same files with lxml alone.

Each run is a fresh process in meso, timed in processor seconds from its start to its end.
"""

import argparse
import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from pathlib import Path
from statistics import median

from benchmarks.roads.city import write_city

READERS = ("split", "lxml")
DISTRICTS = {"Bologna": "bologna_acosta/run.sumocfg", "Berlin": "berlin_doerpfeldstr/output.sumocfg"}


def run_once(reader: str, config: Path) -> None:
    """Prints the processor time that reading the scenario took, and that of the whole process."""
    import fedway
    from scenarios.planning import load
    from scenarios.text import xml_batches

    def refuse(*_: object) -> Iterator[object]:
        raise xml_batches._NotPlainError

    def timed(scenario: load.Scenario) -> load.Scenario:
        began = time.process_time()
        read_inputs(scenario)
        print(time.process_time() - began)
        return scenario

    if reader == "lxml":
        xml_batches._plain_batches = refuse
    read_inputs, load.read_inputs = load.read_inputs, timed
    with tempfile.TemporaryDirectory() as folder:
        fedway.run(config, level="meso", mode="inline", out=folder)
    print(time.process_time())


def measure(reader: str, config: Path) -> list[float]:
    command = [sys.executable, "-m", "benchmarks.roads.xml_reader", "--once", reader, str(config)]
    return [float(line) for line in subprocess.check_output(command, text=True).split()]


def table(configs: dict[str, Path], repeats: int) -> None:
    print("| Scenario | Reading, s | With lxml alone | Whole run, s | With lxml alone |")
    print("|---|---|---|---|---|")
    measure("split", next(iter(configs.values())))  # compiles the kernels
    for name, config in configs.items():
        runs = [{reader: measure(reader, config) for reader in READERS} for _ in range(repeats)]
        times_s = [median(run[reader][part] for run in runs) for part in (0, 1) for reader in READERS]
        print(f"| {name} | " + " | ".join(f"{time_s:.2f}" for time_s in times_s) + " |", flush=True)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--repeats", type=int, default=3)
    parser.add_argument("--work", type=Path, help="a folder that keeps the generated city")
    parser.add_argument("--once", nargs=2, metavar=("READER", "CONFIG"), help=argparse.SUPPRESS)
    arguments = parser.parse_args()
    if arguments.once:
        run_once(arguments.once[0], Path(arguments.once[1]))
        sys.exit()
    roads = Path(os.environ.get("FEDWAY_DATA") or Path(__file__).parents[3] / "shared/data") / "road"
    districts = {name: roads / path for name, path in DISTRICTS.items() if (roads / path).exists()}
    with tempfile.TemporaryDirectory() as scratch:
        table(districts | {"City": write_city(arguments.work or Path(scratch))}, arguments.repeats)
