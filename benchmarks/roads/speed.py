"""Each pair runs one after the other. Fedway's time is the median of three runs, and includes its report."""

import math
import tempfile
from pathlib import Path

from benchmarks.roads.accuracy import central_box, referenced
from benchmarks.roads.city import SIDE, TRIPS, write_city
from benchmarks.roads.programs import MESO, Figures, run_fedway, run_sumo

SHORTENED_S = 1200


def _median(config: Path | str, *options: str) -> Figures:
    return sorted(run_fedway(config, *options) for _ in range(3))[1]


def beside_sumo(roads: Path, work: Path) -> None:
    bologna, city = referenced(roads)["bologna_acosta"], write_city(work / "city")
    short, box = f"--end={SHORTENED_S}", f"--focus={central_box(city, math.sqrt(0.1))}"
    pairs = {
        "Bologna: micro, and SUMO micro": (bologna, ["--level=micro"], []),
        "City: meso, and SUMO meso with junction control": (city, ["--level=meso"], MESO),
        f"City, {SHORTENED_S} s: SUMO in a tenth, and everywhere": (
            city,
            [short, box, "--swap=micro=sumo"],
            [short],
        ),
    }
    print("| Fedway, and its peer | Fedway, s | SUMO, s | Faster by | Mean trip, s | SUMO's |")
    print("|---" * 6 + "|")
    for name, (config, options, sumo_options) in pairs.items():
        ours, theirs = _median(config, *options), run_sumo(config, *sumo_options)
        times = f"{ours.wall_s:.1f} | {theirs.wall_s:.1f} | {theirs.wall_s / ours.wall_s:.1f} x"
        print(f"| {name} | {times} | {ours.mean_trip_s:.0f} | {theirs.mean_trip_s:.0f} |", flush=True)


def at_scale(work: Path) -> None:
    print("| Meso | Links passed | Time, s | Microseconds a link passed | Peak memory, MB | Bytes a trip |")
    print("|---" * 6 + "|")
    for name, side, trips in (
        ("city", SIDE, TRIPS),
        ("tenfold", math.ceil(SIDE * math.sqrt(10)), 10 * TRIPS),
    ):
        wall_s, peak, *_, entries = run_fedway(write_city(work / name, side, trips), "--level=meso")
        time = f"{entries.total():,.0f} | {wall_s:.1f} | {wall_s / entries.total() * 1e6:.2f}"
        print(
            f"| {side} x {side}, {trips:,} trips | {time} | {peak / 1e6:,.0f} | {peak / trips:,.0f} |",
            flush=True,
        )


def first_run() -> None:
    with tempfile.TemporaryDirectory() as cache:
        cold, warm = (run_fedway("ring", "--end=300", FEDWAY_CACHE=cache).wall_s for _ in range(2))
    print(f"The first 300 s of `ring` take {cold:.1f} s with nothing compiled, and then {warm:.1f} s.")
