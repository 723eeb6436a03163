"""A parallel map: in this process, in local worker processes, or on a Dask cluster."""

import os
from collections import deque
from collections.abc import Callable, Generator, Iterable
from itertools import islice
from typing import Any, Self, TypeVar

from federation.errors import InputError
from fedway.studies.cluster import Cluster
from fedway.studies.local_pool import LocalPool

Item = TypeVar("Item")
Value = TypeVar("Value")

_AHEAD = 4
"""The number of items queued for each worker, so that one slow item does not leave the others idle."""


def usable_cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


class Workers:
    """A pool of `workers` local processes, or the workers of a cluster.

    The default is one process for each core. With one worker, all runs in this process.

    Workers must be able to import the mapped function. An item must carry all its data, because a cluster's
    workers cannot read this machine's files. If a worker dies, its item is run again.
    """

    def __init__(self, workers: int | None = None, cluster: str | None = None) -> None:
        if workers is not None and workers < 1:
            raise InputError("--workers", f"{workers} workers can do nothing", "Give 1 or more.")
        if workers is not None and cluster:
            raise InputError("--workers", "a cluster brings its own workers", "Leave out one of the two.")
        self._workers, self._address = workers or usable_cores(), cluster
        self._pool: LocalPool | Cluster | None = None

    def __enter__(self) -> Self:
        if self._address:
            self._pool = Cluster(self._address)
        elif self._workers > 1:
            self._pool = LocalPool(self._workers)
        return self

    def __exit__(self, *_: Any) -> None:
        if self._pool:
            self._pool.close()

    @property
    def size(self) -> int:
        """How many items are worked on at once."""
        return self._pool.size if self._pool else 1

    def share(self, value: Value) -> Any:
        """Sends a large value to each worker once. Pass what this returns to `map`, after the items."""
        return self._pool.share(value) if self._pool else value

    def map(
        self, function: Callable[..., Value], items: Iterable[Item], *shared: Any
    ) -> Generator[Value, None, None]:
        """`function(item, *shared)` for each item, in order. Items are drawn a little ahead of their turn."""
        pool, items = self._pool, iter(items)
        if pool is None:
            yield from (function(item, *shared) for item in items)
            return
        pending: deque[Any] = deque()
        try:
            while True:
                more = islice(items, max(_AHEAD * pool.size - len(pending), 0))
                pending.extend(pool.submit(function, item, *shared) for item in more)
                if not pending:
                    return
                value = pool.result(pending[0])
                pending.popleft()
                yield value
        finally:
            for future in pending:
                future.cancel()
