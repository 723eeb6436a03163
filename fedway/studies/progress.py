"""Shows how far a phase has come: as a bar on a terminal, and otherwise as a line now and then."""

import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from fedway import terminal

Show = Callable[[str, int, int], None]


@contextmanager
def showing() -> Iterator[Show]:
    if not sys.stderr.isatty():
        due = time.monotonic() + terminal.LOG_EVERY_S

        def log(words: str, done: int, total: int) -> None:
            nonlocal due
            if time.monotonic() > due:
                due = time.monotonic() + terminal.LOG_EVERY_S
                terminal.note(f"{done:,} of {total:,}: {words}")

        yield log
        return

    from rich import progress
    from rich.console import Console

    label = progress.TextColumn("{task.description}", markup=False)
    columns = progress.BarColumn(), progress.MofNCompleteColumn(), progress.TimeRemainingColumn(), label
    with progress.Progress(*columns, console=Console(stderr=True), transient=True) as bar:
        task = bar.add_task("starting", total=None)

        def show(words: str, done: int, total: int) -> None:
            words = terminal.printable(words)
            change = bar.update if words == bar.tasks[0].description else bar.reset
            change(task, description=words, completed=done, total=total)

        yield show
