"""Runs SUMO and Fedway as whole processes, and reads the same figures from both."""

import os
import shutil
import subprocess
import sys
import tempfile
import time
from collections import Counter
from contextlib import suppress
from pathlib import Path
from statistics import fmean
from typing import NamedTuple

import psutil
import sumo
from lxml import etree

import fedway
from fom import MICRO

SUMO_BIN = Path(sumo.SUMO_HOME, "bin")
MESO = ("--mesosim", "--meso-junction-control")


class Figures(NamedTuple):
    wall_s: float
    peak_bytes: int  # of all its processes together
    arrived: float
    mean_trip_s: float
    entries: Counter[str]
    micro_share: float = 0.0  # of the links passed


def timed(command: list[object], **variables: str) -> tuple[float, int]:
    with tempfile.TemporaryFile("w+") as log:
        began, peak = time.perf_counter(), 0
        with psutil.Popen(
            list(map(str, command)), stdout=log, stderr=log, env=os.environ | variables
        ) as child:
            while True:
                with suppress(psutil.TimeoutExpired):
                    status = child.wait(0.25)
                    break
                with suppress(psutil.Error):
                    peak = max(peak, sum(one.memory_info().rss for one in (child, *child.children())))
        wall_s = time.perf_counter() - began
        if status:
            log.seek(0)
            raise subprocess.SubprocessError(f"{command} failed:\n{log.read()[-2000:]}")
    return wall_s, peak


def run_fedway(config: Path | str, *options: object, **variables: str) -> Figures:
    """The plain command, so the recording, the tables and the report are all written."""
    with tempfile.TemporaryDirectory() as folder:
        cost = timed([sys.executable, "-m", "fedway", "run", config, "--out", folder, *options], **variables)
        result, entries = fedway.Result(folder), Counter[str]()
        links, regions = result.table("links"), result.table("regions")
    for link, count in zip(links["link"], links["entered"], strict=True):
        entries[link] += count
    summary, owners = result.summary, zip(regions["link"], regions["federate"], strict=True)
    in_micro = sum(entries[link] for link, name in owners if summary["federates"][name]["layer"] == MICRO)
    return Figures(
        *cost, summary["vehicles"]["arrived"], summary["mean_trip_s"], entries, in_micro / entries.total()
    )


def run_uxsim(config: Path, platoon: int) -> Figures:
    command = [sys.executable, "-m", "benchmarks.roads.on_uxsim", config, platoon]
    with tempfile.TemporaryDirectory() as folder:
        cost = timed([*command, printed := Path(folder, "figures")])
        arrived, mean_trip_s = map(float, printed.read_text().split())
    return Figures(*cost, arrived, mean_trip_s, Counter())


def run_sumo(config: Path, *options: object) -> Figures:
    """On a copy, since SUMO writes beside its inputs. It writes trips and link counts, as Fedway does."""
    with tempfile.TemporaryDirectory() as scratch:
        folder = shutil.copytree(config.parent, Path(scratch, "copy"), copy_function=shutil.copyfile)
        trips, links = folder / "benchmark-trips.xml", folder / "benchmark-links.xml"
        outputs = "--tripinfo-output", trips, "--edgedata-output", links, "--no-step-log", "--no-warnings"
        cost = timed([SUMO_BIN / "sumo", "-c", folder / config.name, *outputs, *options])
        durations = [float(trip.get("duration")) for _, trip in etree.iterparse(trips, tag="tripinfo")]
        entries = Counter[str]()
        for _, link in etree.iterparse(links, tag="edge"):
            entries[link.get("id")] += float(link.get("entered", 0)) + float(link.get("departed", 0))
    return Figures(*cost, len(durations), fmean(durations), entries)
