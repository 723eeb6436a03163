"""Prints the accuracy and speed tables. The real scenarios are read from FEDWAY_DATA or ../shared/data."""

import argparse
import os
import sys
import tempfile
from pathlib import Path

from benchmarks.roads import accuracy, speed

PARTS = ("accuracy", "speed", "scale", "first-run")

if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", choices=PARTS, action="append")
    parser.add_argument("--seeds", type=int, default=3)
    parser.add_argument("--work", type=Path, help="a folder that keeps the generated cities")
    arguments = parser.parse_args()
    roads = Path(os.environ.get("FEDWAY_DATA") or Path(__file__).parents[3] / "shared/data") / "road"
    with tempfile.TemporaryDirectory() as scratch:
        work = arguments.work or Path(scratch)
        for part in arguments.only or PARTS:
            if part in ("accuracy", "speed") and not roads.is_dir():
                print(f"Skipping {part}: no real scenarios in {roads}; set FEDWAY_DATA.", file=sys.stderr)
            elif part == "accuracy":
                accuracy.table(roads, arguments.seeds)
            elif part == "speed":
                speed.beside_sumo(roads, work)
            elif part == "scale":
                speed.at_scale(work)
            else:
                speed.first_run()
            print()
