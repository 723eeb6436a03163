"""Turns Ctrl-C into an orderly end, so that what was simulated is kept."""

import _thread
import signal
import threading
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager
from typing import Any

from federation.rti.execution import Execution

PATIENCE_S = 3.0


@contextmanager
def _handling(handler: Callable[..., None]) -> Iterator[None]:
    """Only the main thread can be given signals."""
    numbers = (signal.SIGINT, signal.SIGTERM) if threading.current_thread() is threading.main_thread() else ()
    usual = {number: signal.signal(number, handler) for number in numbers}
    try:
        yield
    finally:
        for number, before in usual.items():
            signal.signal(number, before or signal.SIG_DFL)


def terminate_as_interrupt() -> AbstractContextManager[None]:
    return _handling(signal.default_int_handler)


@contextmanager
def orderly(execution: Execution) -> Iterator[None]:
    """The first signal ends the run at its next cut. A second one, or a long wait, ends it at once."""
    timer = threading.Timer(PATIENCE_S, _thread.interrupt_main)
    timer.daemon = True

    def stop(*_: Any) -> None:
        if execution.progress.stop_wanted or not execution.started:
            raise KeyboardInterrupt
        execution.progress.stop_wanted = True
        timer.start()

    with _handling(stop):
        try:
            yield
        finally:
            timer.cancel()
