import json
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from typer import Argument, Option

from federation.errors import InputError
from fedway import terminal
from fedway.cli import options

if TYPE_CHECKING:
    from fedway.results.compare import Comparison
    from fedway.results.result import Result

_LINKS_SHOWN = 10


def compare(
    a: Annotated[Path, Argument(help="A run's folder.")],
    b: Annotated[
        Path | None, Argument(help="Another run's folder, or a counts file. By default, the counts of A.")
    ] = None,
    detectors: Annotated[
        Path | None, Option(metavar="FILE", help="The detector definitions of a dfrouter flow file.")
    ] = None,
    start: Annotated[
        str | None, Option(metavar="TIME", help="The simulated time at which the earliest count begins.")
    ] = None,
    interval: Annotated[
        str | None, Option(metavar="TIME", help="The length of a counting interval, if the file has none.")
    ] = None,
    by_interval: Annotated[bool, Option("--by-interval", help="Compare each interval, not totals.")] = False,
    out: Annotated[Path | None, Option(metavar="FILE", help="Write all the link counts as CSV.")] = None,
    as_json: Annotated[bool, Option("--json", help="Print the figures as JSON.")] = False,
    overwrite: options.Overwrite = False,
) -> None:
    """Compare trips and link counts (GEH) between two runs, or a run with measured counts.

    Example: fedway compare runs/town runs/town-2
    """
    from fedway.folders import new_file
    from fedway.results.result import Result
    from scenarios.text.csv_writer import write_csv

    if b is not None and a.is_file() and b.is_dir():
        a, b = b, a
    runs = [Result(a), *([Result(b)] if b is not None and b.is_dir() else [])]
    given = {"detectors": detectors, "start": start, "interval": interval}
    comparison = _comparison(runs, b, {key: value for key, value in given.items() if value}, by_interval)
    for warning in comparison.warnings:
        terminal.note(f"Warning: {warning}")
    if out:
        with new_file(out, overwrite):
            write_csv(out, comparison.links)
    if as_json:
        print(json.dumps(comparison.figures(), indent=2))
        return
    labels = ("A", "B") if len(runs) == 2 else ("Simulated", "Measured")
    parts = [_side_by_side(runs), _in_words(comparison, labels), _worst_links(comparison, labels)]
    terminal.say("\n\n".join(terminal.table(rows) for rows in parts if rows))


def _comparison(
    runs: list["Result"], file: Path | None, keys: dict[str, Any], by_interval: bool
) -> "Comparison":
    from fedway.results.compare import against_file, against_own_counts, between_runs
    from scenarios.formats.counts.schema import CountsKeys
    from scenarios.text.yaml_file import Document

    if len(runs) == 1 and file is not None:
        section = Document({"file": file, **keys}, "compare").validate(CountsKeys)
        return against_file(runs[0], section, by_interval)
    if keys:
        raise InputError(f"--{next(iter(keys))}", "it applies only to a counts file", "Leave it out.")
    if len(runs) == 2:
        return between_runs(runs[0], runs[1], by_interval)
    if comparison := against_own_counts(runs[0], by_interval):
        return comparison
    raise InputError(str(runs[0].folder), "the run has no counts", "Name a second run or a counts file.")


def _side_by_side(runs: list["Result"]) -> list[tuple[str, ...]]:
    if len(runs) < 2:
        return []
    a, b = (run.summary for run in runs)
    figures = [
        (f"Vehicles {state}", count, b["vehicles"].get(state)) for state, count in a["vehicles"].items()
    ]
    figures += [
        ("Mean trip, s", a["mean_trip_s"], b["mean_trip_s"]),
        ("Mean wait to depart, s", a["mean_depart_delay_s"], b["mean_depart_delay_s"]),
        *((name, a[name], b.get(name)) for name in a["metrics"]),
    ]
    rows = [("", "A", "B", "B - A")]
    for name, one, other in figures:
        difference = None if one is None or other is None else other - one
        rows.append((name, _number(one), _number(other), _number(difference, "+")))
    return [
        *rows,
        ("Digest", a["digest"][:8], b["digest"][:8], "same" if a["digest"] == b["digest"] else "differs"),
    ]


def _in_words(comparison: "Comparison", labels: tuple[str, str]) -> list[tuple[str, ...]]:
    from fedway.results.compare import GOOD_GEH

    figures = comparison.figures()
    rows: list[tuple[str, ...]] = []
    shown = {name: _number(value) for name, value in figures.items()}
    if "trips" in figures:
        mean = _number(figures["mean_longer_s"], "+")
        rows.append(("Trips", f"{shown['trips']} arrived in both; B - A is {mean} s on average"))
        spread = "half differ by {median_difference_s} s or less, and 95% by {p95_difference_s} s or less"
        rows.append(("", spread.format_map(shown)))
        if figures["trips_estimated"]:
            rows.append(
                ("", f"{shown['trips_estimated']} went as anonymous flow, so their times are estimates")
            )
    if "counts" in figures:
        totals = f"{labels[0]} {shown['entered_a']}, {labels[1]} {shown['entered_b']}"
        rows.append(
            ("Link counts", f"{shown['counts']} compared, RMSE {shown['rmse']} vehicles; in all: {totals}")
        )
        good = f"{figures['share_good']:.0%} below {GOOD_GEH:g}"
        rows.append(("GEH", f"{good}, mean {shown['mean_geh']}, largest {shown['max_geh']}"))
    return rows


def _worst_links(comparison: "Comparison", labels: tuple[str, str]) -> list[tuple[str, ...]]:
    worst = sorted(zip(*comparison.links.values(), strict=True), key=lambda row: -row[5])[:_LINKS_SHOWN]
    rows = [
        (link, terminal.clock(begin_s), terminal.clock(end_s), _number(a), _number(b), f"{geh:.1f}")
        for link, begin_s, end_s, a, b, geh, *_ in worst
        if round(geh, 1)
    ]
    return [("Link", "From", "To", *labels, "GEH"), *rows] if rows else []


def _number(value: float | None, sign: str = "") -> str:
    return "-" if value is None else f"{round(value, 1) + 0:{sign},.12g}"
