"""Terminal output: progress and warnings go to standard error, and results to standard output."""

import shlex
import subprocess
import sys
import time
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Any

from fedway.results import metric_labels

if TYPE_CHECKING:
    from federation.messages import Status
    from federation.plan import Plan
    from federation.rti.execution import Watcher
    from scenarios.planning.scenario import Scenario

LOG_EVERY_S = 2.0
"""The time between progress lines where there is no terminal, as in a container's log."""


def printable(text: str) -> str:
    """Escapes control characters, so that names from files or from the bus cannot control the terminal."""
    return "".join(c if c.isprintable() or c == "\n" else ascii(c)[1:-1] for c in text)


def say(text: str) -> None:
    """Prints a result on standard output."""
    print(printable(text))


def note(text: str) -> None:
    """Prints progress, a warning or an error on standard error."""
    print(printable(text), file=sys.stderr, flush=True)


def progress_log() -> Callable[[str], None]:
    """Returns a function that prints a line of progress, unless it did so within the last `LOG_EVERY_S`."""
    due = time.monotonic() + LOG_EVERY_S

    def log(line: str) -> None:
        nonlocal due
        if time.monotonic() > due:
            due = time.monotonic() + LOG_EVERY_S
            note(line)

    return log


def quoted(path: Path) -> str:
    """Quotes a path for a command that the user may paste into a shell."""
    return subprocess.list2cmdline([path]) if sys.platform == "win32" else shlex.quote(str(path))


def clock(time_s: float) -> str:
    minutes, seconds = divmod(round(time_s), 60)
    return f"{minutes // 60}:{minutes % 60:02}:{seconds:02}"


def table(rows: Sequence[Sequence[Any]]) -> str:
    cells = [list(map(str, row)) for row in rows]
    widths = [max(map(len, column)) for column in zip(*cells, strict=True)]
    return "\n".join("  ".join(map(str.ljust, row, widths)).rstrip() for row in cells)


@contextmanager
def watching(scenario: "Scenario", plan: "Plan") -> Iterator["Watcher"]:
    """Shows a run's progress: in simulated time or, if it has no end time, in vehicles arrived."""
    planned = sum(len(tables.trips) for tables in (scenario.demand, scenario.railway) if tables)
    trips = planned if plan.end_s is None else None
    total = trips or (plan.end_s and plan.end_s - plan.begin_s)

    def words(time_s: float, status: "Status") -> str:
        return f"{clock(time_s)}  {status.running:,.0f} running, {status.arrived:,.0f} arrived"

    if not sys.stderr.isatty():
        log = progress_log()
        yield lambda time_s, status: log(words(time_s, status))
        return

    from rich.console import Console
    from rich.progress import BarColumn, Progress, TaskProgressColumn, TextColumn, TimeElapsedColumn

    columns = BarColumn(), TaskProgressColumn(), TimeElapsedColumn(), TextColumn("{task.description}")
    with Progress(*columns, console=Console(stderr=True), transient=True, refresh_per_second=5) as bar:
        task = bar.add_task("starting", total=total)
        yield lambda time_s, status: bar.update(
            task,
            completed=status.arrived if trips else time_s - plan.begin_s,
            description=words(time_s, status),
        )


def closing_summary(summary: Mapping[str, Any], folder: Path) -> None:
    for warning in summary["warnings"]:
        note(f"Warning: {warning}")
    counts = ", ".join(f"{round(count, 1):,} {state}" for state, count in summary["vehicles"].items())
    simulated = f"{clock(summary['begin_s'])} to {clock(summary['end_s'])}, in {summary['wall_s']:.1f} s"
    rows = [("Simulated", simulated), ("Vehicles", counts), *metric_labels.headlines(summary)]
    rows += [
        ("Bus", f"{summary['bus']['messages']:,} messages, {summary['bus']['bytes']:,} bytes"),
        ("Digest", summary["digest"][:16]),
        ("Results", str(folder / "report.html" if (folder / "report.html").exists() else folder)),
    ]
    say(table(rows))
