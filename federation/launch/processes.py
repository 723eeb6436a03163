"""Starts each federate as a process of this machine, and leaves none behind."""

import os
import shlex
import signal
import subprocess
import sys
import time
from contextlib import suppress
from typing import Any, Self

from federation.errors import InputError
from federation.implementations import COMMAND
from federation.plan import Plan
from federation.rti.server import Supervisor

EXIT_WAIT_S = 2.0


class Processes(Supervisor):
    def __init__(self, plan: Plan) -> None:
        self._plan, self._address = plan, ""
        self._running: dict[str, subprocess.Popen[bytes]] = {}

    def __enter__(self) -> Self:
        return self

    def start(self, address: str) -> None:
        self._address = address
        for name in self._plan.setups:
            if name not in self._plan.late:
                self._start(name)

    def _start(self, name: str) -> None:
        implementation, place = self._plan.setups[name].implementation, f"federates.{name}"
        environment = os.environ | {
            "FEDWAY_RTI": self._address,
            "FEDWAY_NAME": name,
            "FEDWAY_TIMEOUT": str(self._plan.timeout_s),
        }
        command = [sys.executable, "-P", "-m", "federation.launch.worker"]
        try:
            if self._is_command(name):
                command = shlex.split(implementation.removeprefix(COMMAND)) or [""]
            else:
                # It finds the modules that this process finds, and starts no threads for linear algebra.
                environment = {"OPENBLAS_NUM_THREADS": "1"} | environment
                environment["PYTHONPATH"] = os.pathsep.join(path or os.curdir for path in sys.path)
            self._running[name] = subprocess.Popen(
                command, env=environment, stdin=subprocess.DEVNULL, start_new_session=self._is_command(name)
            )
        except (OSError, ValueError) as error:
            raise InputError(
                place, f"'{implementation}' cannot start ({error})", "Check the command."
            ) from None

    def _is_command(self, name: str) -> bool:
        return self._plan.setups[name].implementation.startswith(COMMAND)

    def ended(self) -> dict[str, str]:
        codes = {name: code for name, child in self._running.items() if (code := child.poll()) is not None}
        for name in codes:
            self._end(name)
        return {name: describe_exit(code) for name, code in codes.items()}

    def restart(self, name: str) -> None:
        self._end(name)
        if name not in self._plan.late:
            self._start(name)

    def _end(self, name: str) -> None:
        if child := self._running.pop(name, None):
            if self._is_command(name) and sys.platform != "win32":
                with suppress(ProcessLookupError, PermissionError):
                    os.killpg(child.pid, signal.SIGKILL)  # a script's own children too
            child.kill()
            child.wait()

    def __exit__(self, *_: Any) -> None:
        deadline = time.monotonic() + EXIT_WAIT_S
        try:
            while time.monotonic() < deadline and any(c.poll() is None for c in self._running.values()):
                time.sleep(0.005)
        finally:
            for name in list(self._running):
                self._end(name)


def describe_exit(code: int) -> str:
    with suppress(ValueError):
        if code < 0:
            return f"was killed by {signal.Signals(-code).name}"
    return f"exited with status {code} before the end of the run"
