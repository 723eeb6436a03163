"""Worker processes on this machine.

They are fresh interpreters. Unlike those of `multiprocessing` they do not import the caller's script again,
so it needs no `__main__` guard. Pickles pass only through the pipes between us and our own children.
"""

import os
import pickle
import queue
import signal
import subprocess
import sys
import threading
import traceback
from collections.abc import Callable
from concurrent.futures import Future, ThreadPoolExecutor, wait
from contextlib import suppress
from typing import Any, NamedTuple

from federation.errors import FedwayError, RunError
from federation.launch.children import Child, environment
from federation.launch.processes import describe_exit

ATTEMPTS = 3


class Shared(NamedTuple):
    """Stands for a value that each worker is sent once."""

    number: int


class Cores:
    """Each thread tends one process, which it starts when it first has work."""

    def __init__(self, size: int) -> None:
        self.size = size
        self._threads = ThreadPoolExecutor(size)
        self._own = threading.local()
        self._children: list[Child] = []
        self._shared: list[Any] = []
        self._starting = threading.Lock()
        self._closed = False

    def share(self, value: Any) -> Shared:
        self._shared.append(value)
        return Shared(len(self._shared) - 1)

    def submit(self, function: Callable[..., Any], *arguments: Any) -> Future[Any]:
        return self._threads.submit(self._call, function, arguments)

    def result(self, future: Future[Any]) -> Any:
        while not wait([future], timeout=0.2).done:  # on Windows, Ctrl-C cannot end an endless wait
            pass
        return future.result()

    def _call(self, function: Callable[..., Any], arguments: tuple[Any, ...]) -> Any:
        for _ in range(ATTEMPTS):
            child = getattr(self._own, "child", None) or self._start()
            assert child.stdin and child.stdout
            news = self._shared[self._own.told :]
            self._own.told += len(news)
            try:
                child.stdin.write(pickle.dumps((news, pickle.dumps((function, arguments)))))
                child.stdin.flush()
                value, error = pickle.load(child.stdout)
            except (OSError, EOFError, pickle.UnpicklingError):
                child.kill()
                fate, self._own.child = describe_exit(child.wait()), None
                continue
            if error:
                raise error
            return value
        raise RunError(f"{ATTEMPTS} workers in turn died on one task. The last {fate}. Is memory short?")

    def _start(self) -> Child:
        with self._starting:
            if self._closed:
                raise RunError("the workers have been dismissed")
            child = subprocess.Popen(
                [sys.executable, "-P", "-c", f"import {__name__} as cores; cores.serve()"],
                env=environment(),
                stdin=subprocess.PIPE,
                stdout=subprocess.PIPE,
                start_new_session=True,  # Ctrl-C is for the parent, which then ends them
            )
            self._children.append(child)
        self._own.child, self._own.told = child, 0
        return child

    def close(self) -> None:
        """An idle worker is given a moment to clean up after itself."""
        with self._starting:
            self._closed = True
        for child in self._children:
            child.terminate()
        for child in self._children:
            with suppress(subprocess.TimeoutExpired):
                child.wait(0.5)
            child.kill()
        self._threads.shutdown(cancel_futures=True)
        for child in self._children:
            with suppress(OSError), child:  # closes its pipes and waits for it
                pass


def serve() -> None:
    """A worker's life. It ends with its parent, even in the middle of a task."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    signal.signal(signal.SIGTERM, lambda *_: sys.exit(1))
    requests, answers = os.fdopen(os.dup(0), "rb"), os.fdopen(os.dup(1), "wb")
    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
    os.dup2(2, 1)  # what a model prints must not get into the answers
    tasks: queue.SimpleQueue[tuple[list[Any], bytes]] = queue.SimpleQueue()

    def listen() -> None:
        try:
            while True:
                tasks.put(pickle.load(requests))
        finally:
            os._exit(1)

    threading.Thread(target=listen, daemon=True).start()
    shared: list[Any] = []
    while True:
        news, task = tasks.get()
        shared += news
        answers.write(_answer(task, shared))
        answers.flush()


def _answer(task: bytes, shared: list[Any]) -> bytes:
    try:
        function, arguments = pickle.loads(task)
        arguments = [shared[one.number] if isinstance(one, Shared) else one for one in arguments]
        return pickle.dumps((function(*arguments), None))
    except FedwayError as error:
        return pickle.dumps((None, error))
    except Exception:
        return pickle.dumps((None, RunError(f"a worker failed:\n{traceback.format_exc().rstrip()}")))
