"""Prints the accuracy and speed tables. The real scenarios are read from FEDWAY_DATA or ../shared/data."""

import argparse
import os
import sys
import tempfile
from pathlib import Path

from benchmarks.roads import accuracy, federating, speed, tradeoff

PARTS = ("districts", "city", "tradeoff", "accuracy", "speed", "scale", "first-run")
NEED_DATA = ("districts", "accuracy", "speed")

if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", choices=PARTS, action="append")
    parser.add_argument("--seeds", type=int, default=3)
    parser.add_argument("--rounds", type=int, default=3, help="how often the city is run")
    parser.add_argument("--work", type=Path, help="a folder that keeps the generated cities")
    parser.add_argument("--plot", type=Path, help="a PNG file for the plot of error against time")
    arguments = parser.parse_args()
    roads = Path(os.environ.get("FEDWAY_DATA") or Path(__file__).parents[3] / "shared/data") / "road"
    with tempfile.TemporaryDirectory() as scratch:
        work = arguments.work or Path(scratch)
        for part in arguments.only or PARTS:
            if part in NEED_DATA and not roads.is_dir():
                print(f"Skipping {part}: no real scenarios in {roads}; set FEDWAY_DATA.", file=sys.stderr)
            elif part == "districts":
                federating.districts(roads, arguments.seeds)
            elif part == "city":
                federating.city(work, arguments.rounds)
            elif part == "tradeoff":
                tradeoff.table(runs := tradeoff.measure(work))
                if arguments.plot:
                    tradeoff.plot(runs, arguments.plot)
            elif part == "accuracy":
                accuracy.table(roads, arguments.seeds)
            elif part == "speed":
                speed.beside_sumo(roads, work)
            elif part == "scale":
                speed.at_scale(work)
            else:
                speed.first_run()
            print(flush=True)
