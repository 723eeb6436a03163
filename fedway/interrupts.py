"""Turns Ctrl-C into an orderly end, so that what was simulated is kept."""

import _thread
import signal
import sys
import threading
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager
from typing import Any

from federation.rti.execution import Execution

PATIENCE_S = 3.0
"""How long a run that was asked to stop may make no progress before it is interrupted."""


@contextmanager
def _handling(handler: Callable[..., None]) -> Iterator[None]:
    """Installs a handler for SIGINT and SIGTERM. Outside the main thread, Python allows none."""
    numbers = (signal.SIGINT, signal.SIGTERM) if threading.current_thread() is threading.main_thread() else ()
    usual = {number: signal.signal(number, handler) for number in numbers}
    try:
        yield
    finally:
        for number, before in usual.items():
            signal.signal(number, before or signal.SIG_DFL)


def terminate_as_interrupt() -> AbstractContextManager[None]:
    """Makes SIGTERM raise KeyboardInterrupt, as Ctrl-C does."""
    return _handling(signal.default_int_handler)


@contextmanager
def stopping_at_next_cut(execution: Execution) -> Iterator[None]:
    """A first signal stops the run at its next consistent cut. A second, or a stall, stops it at once."""
    over = threading.Event()

    def stop(number: int, _: Any) -> None:
        if execution.progress.stop_wanted or not execution.started:
            raise KeyboardInterrupt
        execution.progress.stop_wanted = True
        # Whoever sends SIGTERM will not wait for long.
        threading.Thread(
            target=_interrupt_if_stuck, args=(execution, over, number == signal.SIGINT), daemon=True
        ).start()

    with _handling(stop):
        try:
            yield
        finally:
            over.set()


def _interrupt_if_stuck(execution: Execution, over: threading.Event, patient: bool) -> None:
    """Interrupts the main thread if the run has not ended soon. If `patient`, only once time stands still."""

    def times() -> list[int]:
        return [member.time for member in list(execution.time.members.values())]

    before = times()
    while not over.wait(PATIENCE_S):
        if not patient or before == (before := times()):
            _thread.interrupt_main()
            return
        print("Stopping at the next cut. Ctrl-C again stops at once, without tables.", file=sys.stderr)
