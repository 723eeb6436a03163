"""Worker processes on this machine, run by loky, which needs no `__main__` guard in the caller's script.

Each worker has an executor of its own, fed by one thread. In a shared executor, the death of one worker
would kill the tasks of all the others, and a task that was queued could no longer be cancelled.
Pickles pass only through the pipes between this process and its own children.
"""

import multiprocessing
import os
import re
import signal
import sys
import threading
import time
import traceback
from collections.abc import Callable
from concurrent.futures import Future, ThreadPoolExecutor, wait
from multiprocessing import resource_tracker
from multiprocessing.connection import Connection
from typing import Any, NamedTuple

import loky
from loky.backend import resource_tracker as loky_resource_tracker
from loky.process_executor import TerminatedWorkerError

from federation.errors import FedwayError, RunError
from federation.launch.children import environment

ATTEMPTS = 3
_CLEAN_UP_S = 0.5
"""How long a worker that is told to stop may take to remove its temporary files."""
_SAFE_PATH = "PYTHONSAFEPATH"
"""Keeps the processes that loky starts from importing a file in the working directory, such as random.py."""


class Shared(NamedTuple):
    """Stands in a task's arguments for a value that each worker is sent only once."""

    number: int


class LocalPool:
    """Up to `size` worker processes, each started when it is first needed."""

    def __init__(self, size: int) -> None:
        self.size = size
        self._threads = ThreadPoolExecutor(size, initializer=_block_ctrl_c)
        self._worker = threading.local()  # a thread's executor, and how many shared values it was sent
        self._executors: list[loky.ProcessPoolExecutor] = []
        self._shared: list[Any] = []
        # Workers stop when this pipe becomes readable: after `close`, or when this process has died.
        self._stop_reader, self._stop_writer = multiprocessing.Pipe(duplex=False)
        _start_resource_trackers()

    def share(self, value: Any) -> Shared:
        self._shared.append(value)
        return Shared(len(self._shared) - 1)

    def submit(self, function: Callable[..., Any], *arguments: Any) -> Future[Any]:
        return self._threads.submit(self._call_with_retries, function, arguments)

    def result(self, future: Future[Any]) -> Any:
        while not wait([future], timeout=0.2).done:  # on Windows, Ctrl-C cannot end an endless wait
            pass
        return future.result()

    def close(self) -> None:
        """Abandons the tasks that are left, and returns when every worker has ended."""
        self._threads.shutdown(wait=False, cancel_futures=True)
        with self._stop_writer:
            self._stop_writer.send_bytes(b"stop")
        self._threads.shutdown()
        for executor in self._executors:
            executor.shutdown()
        self._stop_reader.close()

    def _call_with_retries(self, function: Callable[..., Any], arguments: tuple[Any, ...]) -> Any:
        worker = self._worker
        for _ in range(ATTEMPTS):
            if self._stop_writer.closed:
                raise RunError("the workers have been shut down")
            if getattr(worker, "executor", None) is None:
                worker.executor, worker.values_sent = self._new_executor(), 0
            try:
                for value in self._shared[worker.values_sent :]:
                    worker.executor.submit(_keep_shared, value).result()
                    worker.values_sent += 1
                return worker.executor.submit(_run_task, function, arguments).result()
            except (TerminatedWorkerError, SystemExit) as error:
                worker.executor.shutdown()
                worker.executor, exit_code = None, re.search(r"\{(.+)\}", str(error))
            except loky.BrokenProcessPool as error:
                worker.executor = None
                raise RunError(f"a worker failed: {error}{error.__cause__ or ''}") from None
        last = f" The last ended with {exit_code[1]}." if exit_code else ""
        raise RunError(f"{ATTEMPTS} workers in turn died on one task.{last} Is memory short?")

    def _new_executor(self) -> loky.ProcessPoolExecutor:
        # loky would take a worker that grows by 300 MB for leaking, but a larger case may need that much.
        variables = environment() | {_SAFE_PATH: "1", "LOKY_MAX_MEMORY_LEAK_SIZE": "1e18"}
        arguments = self._stop_reader, os.environ.get(_SAFE_PATH, "")
        executor = loky.ProcessPoolExecutor(1, initializer=_set_up_worker, initargs=arguments, env=variables)
        self._executors.append(executor)
        return executor


def _start_resource_trackers() -> None:
    """Starts loky's helper processes, with a safe path. They remove its semaphores when this process ends."""
    was_unset = _SAFE_PATH not in os.environ
    os.environ.setdefault(_SAFE_PATH, "1")
    try:
        loky_resource_tracker.ensure_running()
        if os.name == "posix":
            resource_tracker.ensure_running()
    finally:
        if was_unset:
            os.environ.pop(_SAFE_PATH, None)


def _block_ctrl_c() -> None:
    """A worker inherits its thread's signal mask, so Ctrl-C cannot interrupt it even while it starts."""
    if sys.platform != "win32":
        signal.pthread_sigmask(signal.SIG_BLOCK, {signal.SIGINT})


# The rest runs in the workers.

_shared_values: list[Any] = []
_busy = threading.Event()


def _set_up_worker(stop: Connection, users_safe_path: str) -> None:
    os.environ[_SAFE_PATH] = users_safe_path  # a federate that is a script may import its neighbours
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # Ctrl-C is for the parent, which then closes the pool
    signal.signal(signal.SIGTERM, lambda *_: sys.exit(1))
    os.dup2(2, 1)  # what a model prints must not get into the command's own output
    threading.Thread(target=_exit_when_stopped, args=(stop,), daemon=True).start()


def _exit_when_stopped(stop: Connection) -> None:
    """Ends the worker even in the middle of a task. By themselves, loky's workers outlive a killed parent."""
    try:
        stop.poll(None)
        if _busy.is_set():
            os.kill(os.getpid(), signal.SIGTERM)
        time.sleep(_CLEAN_UP_S)
    finally:
        os._exit(1)


def _keep_shared(value: Any) -> None:
    _shared_values.append(value)


def _run_task(function: Callable[..., Any], arguments: tuple[Any, ...]) -> Any:
    _busy.set()
    try:
        return function(
            *(_shared_values[one.number] if isinstance(one, Shared) else one for one in arguments)
        )
    except FedwayError:
        raise
    except Exception:
        raise RunError(f"a worker failed:\n{traceback.format_exc().rstrip()}") from None
    finally:
        _busy.clear()
