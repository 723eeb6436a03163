"""Starts the processes of our own federates. It imports little, so that one can be started first of all."""

import os
import subprocess
import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress

GC_THRESHOLD = 50_000
"""The garbage collector's threshold in our processes. Messages and tables are many objects without cycles."""

Child = subprocess.Popen[bytes]
_spares: list[Child] = []


def worker() -> Child:
    """A process that waits to be told its task."""
    with suppress(IndexError):
        return _spares.pop()
    return _start()


def environment() -> dict[str, str]:
    """A child finds the modules that this process finds, and starts no threads for linear algebra."""
    paths = os.pathsep.join(path or os.curdir for path in sys.path)
    return {"OPENBLAS_NUM_THREADS": "1", **os.environ, "PYTHONPATH": paths}


def _start(*preload: str) -> Child:
    command = [sys.executable, "-P", "-m", "federation.launch.worker", *preload]
    return subprocess.Popen(command, env=environment(), stdin=subprocess.PIPE, bufsize=0)


@contextmanager
def head_start(*preload: str, count: int = 1) -> Iterator[None]:
    """Starts the first simulators' processes early, so that they import while the scenario is being read."""
    _spares.extend(spares := [_start(*preload) for _ in range(count)])
    try:
        yield
    finally:
        for spare in spares:
            with suppress(ValueError):
                _spares.remove(spare)
                kill(spare)


def kill(child: Child) -> None:
    child.kill()
    child.wait()
    if child.stdin:
        child.stdin.close()
