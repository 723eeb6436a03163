"""Runs every benchmark, one after another. Nothing else should run on the machine meanwhile."""

import subprocess
import sys

for name in ("roads", "roads.xml_reader", "bus", "rns", "lightrail", "rare"):
    print(f"\n## {name}\n", flush=True)
    subprocess.run([sys.executable, "-m", f"benchmarks.{name}"], check=True)
