"""Error against time on a large city with a congested centre, as a table and as the README's plot."""

from functools import partial
from pathlib import Path

from matplotlib.figure import Figure
from matplotlib.ticker import LogLocator, NullFormatter, PercentFormatter, ScalarFormatter

from benchmarks.roads.city import write_centred_city
from benchmarks.roads.programs import MESO, Figures, run_fedway, run_sumo

REFERENCE = "SUMO micro"
DETAILS = (0.25, 1, 4)
COLOURS = {"Fedway": "#0072b2", "SUMO": "#d55e00"}


def measure(work: Path) -> dict[str, Figures]:
    """One run of each. SUMO's microscopic model takes most of the time. UXsim needs too much memory here."""
    config = write_centred_city(work / "centred")
    fedway = partial(partial, run_fedway, config)
    contestants = {
        "Fedway micro": fedway("--level=micro"),
        **{f"Fedway default, detail {one}": fedway(f"--set=regions.detail={one}") for one in DETAILS},
        "Fedway meso": fedway("--level=meso"),
        REFERENCE: partial(run_sumo, config),
        "SUMO meso": partial(run_sumo, config, *MESO),
        "SUMO meso-ltm": partial(run_sumo, config, *MESO, "--meso-ltm"),
    }
    run_fedway("town", "--end=60")  # fills the kernel cache
    return {name: run() for name, run in contestants.items()}


def table(runs: dict[str, Figures]) -> None:
    print(
        "| | Time, s | Mean trip, s | Against SUMO micro | Against our micro | In micro | Peak memory, MB |"
    )
    print("|---" * 7 + "|")
    for name, one in runs.items():
        against = (one.mean_trip_s / runs[other].mean_trip_s - 1 for other in (REFERENCE, "Fedway micro"))
        share = f"{one.micro_share:.0%}" if name.startswith("Fedway") else ""
        cells = (
            f"{one.wall_s:.1f} | {one.mean_trip_s:.0f} | {' | '.join(f'{error:+.1%}' for error in against)}"
        )
        print(f"| {name} | {cells} | {share} | {one.peak_bytes / 1e6:,.0f} |")


def plot(runs: dict[str, Figures], file: Path) -> None:
    figure = Figure(figsize=(8, 4.2), layout="constrained")
    axes = figure.subplots()
    points = {
        name: (one.wall_s, abs(one.mean_trip_s / runs[REFERENCE].mean_trip_s - 1))
        for name, one in runs.items()
    }
    for (name, point), marker in zip(points.items(), "ovD^sos^", strict=True):
        axes.plot(*point, marker, color=COLOURS[name.split()[0]], markersize=8, label=name, clip_on=False)
    axes.set(
        xscale="log",
        xlabel="Time of the whole run, s",
        ylabel="Error in the mean trip, against SUMO micro",
        title="9,025 junctions and 45,000 trips, with a congested centre",
    )
    axes.set_ylim(bottom=0)
    axes.xaxis.set(
        major_locator=LogLocator(subs=(1, 2, 5)),
        major_formatter=ScalarFormatter(),
        minor_formatter=NullFormatter(),
    )
    axes.yaxis.set_major_formatter(PercentFormatter(1, decimals=0))
    axes.grid(color="#e6e6e6")
    axes.spines[["top", "right"]].set_visible(False)
    figure.legend(loc="outside right center", frameon=False)
    figure.savefig(file, dpi=110)
