"""Execution options of a rare-event estimate: workers, cluster and progress display.

None of them changes a result.
"""

import sys
import time
from collections.abc import Callable, Iterable, Iterator
from contextlib import ExitStack, contextmanager
from functools import cache

from fedway import terminal
from fedway.rare.plan import Sample
from fedway.rare.rounds import Batch, Mapper, run_batch
from fedway.studies.workers import Workers

_IN_PROCESS_S = 1.5
"""Unless the user asks for workers, batches run in this process for this long: about a worker's start-up."""


@contextmanager
def batch_runner(workers: int | None, cluster: str | None) -> Iterator[Mapper]:
    """Yields a function that runs batches, at first in this process and then on the workers."""
    with ExitStack() as stack:
        pool = cache(lambda: stack.enter_context(Workers(workers, cluster)))
        left_s = _IN_PROCESS_S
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
def progress_display(prefix: str, wanted: bool) -> Iterator[Callable[[str], None]]:
    """Yields a function that displays a line of progress."""
    if wanted and sys.stderr.isatty():
        from rich.console import Console
        from rich.text import Text

        with Console(stderr=True).status("starting", refresh_per_second=5) as status:
            yield lambda words: status.update(Text(terminal.printable(prefix + words)))
        return
    log = terminal.progress_log()
    yield lambda words: log(prefix + words) if wanted else None
