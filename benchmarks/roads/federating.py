"""Does federating pay? Whole processes with warm caches, against our own micro in the same run."""

from functools import partial
from pathlib import Path
from statistics import fmean, median

from benchmarks.roads.accuracy import central_box, referenced
from benchmarks.roads.city import write_city
from benchmarks.roads.programs import Figures, run_fedway, run_uxsim

MICRO = "--level=micro"


def districts(roads: Path, seeds: int) -> None:
    """Each seed runs in micro and then by default."""
    print("| Scenario | Micro's trip, s | The default's | In micro | Micro's time, s | The default's |")
    print("|---" * 6 + "|")
    errors, ratios = [], []
    for name, config in referenced(roads).items():
        run_fedway(config)  # fills the kernel cache
        pairs = [
            (run_fedway(config, MICRO, f"--seed={seed}"), run_fedway(config, f"--seed={seed}"))
            for seed in range(1, seeds + 1)
        ]
        micro_s, default_s = (fmean(pair[side].mean_trip_s for pair in pairs) for side in (0, 1))
        errors.append(default_s / micro_s - 1)
        ratios.append(median(default.wall_s / micro.wall_s for micro, default in pairs))
        share, wall_s = fmean(pair[1].micro_share for pair in pairs), median(pair[0].wall_s for pair in pairs)
        cells = f"{micro_s:.0f} | {errors[-1]:+.1%} | {share:.0%} | {wall_s:.1f} | {ratios[-1]:.2f} x"
        print(f"| {name} | {cells} |", flush=True)
    sizes = list(map(abs, errors))
    error, time = f"{fmean(sizes):.1%}, {max(sizes):.1%}", f"{fmean(ratios):.2f} x, {max(ratios):.2f} x"
    print(f"| Mean, worst | | {error} | | | {time} |")


def city(work: Path, rounds: int) -> None:
    """The median of `rounds` runs, taken in turn."""
    config = write_city(work / "city")
    fedway = partial(partial, run_fedway, config)
    contestants = {
        "`--level micro`": fedway(MICRO),
        "`--level micro --split 2`": fedway(MICRO, "--split=2"),
        "The default": fedway(),
        "`--focus` on the central ninth": fedway(f"--focus={central_box(config, 1 / 3)}"),
        "`--level meso`": fedway("--level=meso"),
        "`--level macro`": fedway("--level=macro"),
        "UXsim, platoons of 5": partial(run_uxsim, config, 5),
    }
    run_fedway(config, "--end=60")  # fills the kernel cache
    runs: dict[str, list[Figures]] = {name: [] for name in contestants}
    for _ in range(rounds):
        for name, measure in contestants.items():
            runs[name].append(measure())
    medians = {name: sorted(found)[rounds // 2] for name, found in runs.items()}
    micro = next(iter(medians.values()))
    print("| City | Time, s | Range, s | Faster by | Mean trip, s | Against micro | Peak memory, MB |")
    print("|---" * 7 + "|")
    for name, one in medians.items():
        span = f"{min(runs[name]).wall_s:.1f} to {max(runs[name]).wall_s:.1f}"
        time = f"{one.wall_s:.1f} | {span} | {micro.wall_s / one.wall_s:.2f} x"
        trip = f"{one.mean_trip_s:.0f} | {one.mean_trip_s / micro.mean_trip_s - 1:+.1%}"
        print(f"| {name} | {time} | {trip} | {one.peak_bytes / 1e6:,.0f} |")
