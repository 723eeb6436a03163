"""Where the runs are carried out, and how their progress shows. Neither changes a result."""

import sys
import time
from collections.abc import Callable, Iterable, Iterator
from contextlib import ExitStack, contextmanager
from functools import cache

from fedway import terminal
from fedway.rare.plan import Sample
from fedway.rare.rounds import Batch, Mapper, run_batch
from fedway.studies.workers import Workers

_ALONE_S = 1.5
"""Workers take about this long to start, so unless they are asked for, work goes on here for as long."""


@contextmanager
def sharing(workers: int | None, cluster: str | None) -> Iterator[Mapper]:
    with ExitStack() as stack:
        pool = cache(lambda: stack.enter_context(Workers(workers, cluster)))
        left_s = _ALONE_S
        if workers is not None or cluster:
            left_s = 0.0
            pool()

        def mapper(batches: list[Batch]) -> Iterable[list[Sample]]:
            nonlocal left_s
            for index, batch in enumerate(batches):
                if left_s <= 0:
                    yield from pool().map(run_batch, batches[index:])
                    return
                started = time.monotonic()
                samples = run_batch(batch)
                left_s -= time.monotonic() - started
                yield samples

        yield mapper


@contextmanager
def showing(prefix: str, wanted: bool) -> Iterator[Callable[[str], None]]:
    if wanted and sys.stderr.isatty():
        from rich.console import Console
        from rich.text import Text

        with Console(stderr=True).status("starting", refresh_per_second=5) as status:
            yield lambda words: status.update(Text(terminal.printable(prefix + words)))
        return
    due = time.monotonic() + terminal.LOG_EVERY_S

    def log(words: str) -> None:
        nonlocal due
        if wanted and time.monotonic() > due:
            due = time.monotonic() + terminal.LOG_EVERY_S
            terminal.note(prefix + words)

    yield log
