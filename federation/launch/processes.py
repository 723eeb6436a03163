"""Starts each federate as a process of this machine, and leaves none behind."""

import json
import os
import signal
import subprocess
import sys
import time
from contextlib import suppress
from typing import Any, Self

from federation.errors import InputError
from federation.implementations import COMMAND, external_words
from federation.launch.children import Child, kill, worker
from federation.plan import Plan
from federation.rti.watchdog import Supervisor

EXIT_WAIT_S = 1.0


class Processes(Supervisor):
    def __init__(self, plan: Plan) -> None:
        self._plan, self._address = plan, ""
        self._running: dict[str, Child] = {}
        self._stopped_since: dict[str, float] = {}

    def __enter__(self) -> Self:
        return self

    def start(self, address: str) -> None:
        self._address = address
        for name in self._plan.setups:
            if name not in self._plan.late | self._plan.hosted:
                self._start(name)

    def _start(self, name: str) -> None:
        implementation = self._plan.setups[name].implementation
        told = {"FEDWAY_RTI": self._address, "FEDWAY_NAME": name, "FEDWAY_TIMEOUT": str(self._plan.timeout_s)}
        if not self._is_command(name):
            self._running[name] = child = worker()
            with suppress(OSError):  # if it has died, the watch will say so
                assert child.stdin
                child.stdin.write(json.dumps(told).encode() + b"\n")
            return
        try:
            command = external_words(implementation, name)
            self._running[name] = subprocess.Popen(
                command, env=os.environ | told, stdin=subprocess.DEVNULL, start_new_session=True
            )
        except (OSError, ValueError) as error:
            cause = f"'{implementation}' cannot start ({error})"
            raise InputError(f"federates.{name}", cause, "Check the command.") from None

    def _is_command(self, name: str) -> bool:
        return self._plan.setups[name].implementation.startswith(COMMAND)

    def ended(self) -> dict[str, str]:
        found = {}
        for name, child in list(self._running.items()):
            if (code := child.poll()) is not None:
                found[name] = describe_exit(code)
            elif not (self._plan.timeout_s and _is_stopped(child)):
                self._stopped_since.pop(name, None)
            elif (
                time.monotonic() - self._stopped_since.setdefault(name, time.monotonic())
                > self._plan.timeout_s / 2
            ):
                found[name] = "was stopped by a signal, and does not answer"
        for name in found:
            self._end(name)
        return found

    def restart(self, name: str) -> bool:
        self._end(name)
        if ours := name not in self._plan.late:
            self._start(name)
        return ours

    def _end(self, name: str) -> None:
        if child := self._running.pop(name, None):
            if self._is_command(name) and sys.platform != "win32":
                with suppress(ProcessLookupError, PermissionError):
                    os.killpg(child.pid, signal.SIGKILL)  # a script's own children too
            kill(child)
            self._stopped_since.pop(name, None)

    def __exit__(self, *_: Any) -> None:
        deadline = time.monotonic() + EXIT_WAIT_S
        try:
            while time.monotonic() < deadline and any(c.poll() is None for c in self._running.values()):
                time.sleep(0.005)
        finally:
            for name in list(self._running):
                self._end(name)


def _is_stopped(child: Child) -> bool:
    """Heartbeats notice this too, but only once the process has connected."""
    if sys.platform != "linux":
        return False
    try:
        return os.waitid(os.P_PID, child.pid, os.WSTOPPED | os.WNOHANG | os.WNOWAIT) is not None
    except ChildProcessError:
        return False


def describe_exit(code: int) -> str:
    with suppress(ValueError):
        if code < 0:
            return f"was killed by {signal.Signals(-code).name}"
    return f"exited with status {code} before the end of the run"
