"""The workers of a Dask cluster that the user has started."""

import logging
import time
from collections.abc import Callable
from concurrent.futures import CancelledError
from importlib.metadata import PackageNotFoundError, version
from typing import Any

from federation.errors import InputError, RunError
from federation.extras import require

_CLIENT_LOG = logging.getLogger("distributed.client")
CONNECT_S = 10.0
NO_WORKERS_S = 60.0
"""How long a cluster may have no workers before the study fails. They may be starting or restarting."""


def _release() -> str:
    try:
        return version("fedway")
    except PackageNotFoundError:
        return "none"


def _has_no_traceback(record: logging.LogRecord) -> bool:
    """Filters out Dask's tracebacks about a lost scheduler, which is reported once, as a RunError."""
    return not record.exc_info


class Cluster:
    def __init__(self, address: str) -> None:
        self._dask, self._address = require("distributed", "cluster", "--cluster"), address
        try:
            self._client = self._dask.Client(address, timeout=CONNECT_S, set_as_default=False)
        except (OSError, ValueError, TypeError, RuntimeError) as error:
            remedy = "Give the address that `dask scheduler` prints, such as tcp://10.0.0.5:8786."
            raise InputError("--cluster", f"no scheduler answers at {address} ({error})", remedy) from None
        _CLIENT_LOG.addFilter(_has_no_traceback)
        try:
            self._check_workers()
        except BaseException:
            self.close()
            raise

    def _check_workers(self) -> None:
        remedy = f"Install Fedway {_release()} on each, and start it with `dask worker {self._address}`."
        try:
            self._client.wait_for_workers(1, timeout=NO_WORKERS_S)
        except TimeoutError:
            raise InputError("--cluster", "the scheduler has no workers", remedy) from None
        # `version` is the standard library's, so that a worker without Fedway can answer too.
        for worker, found in self._client.run(version, "fedway", on_error="return").items():
            if isinstance(found, ImportError) or (isinstance(found, str) and found != _release()):
                has = f"Fedway {found}" if isinstance(found, str) else "no Fedway"
                raise InputError("--cluster", f"the worker {worker} has {has}", remedy)
        self._count_threads()

    def _count_threads(self) -> int:
        threads = sum(self._client.nthreads().values())
        self.size = max(threads, 1)
        return threads

    def share(self, value: Any) -> Any:
        """Stores a value as a task's result. Unlike scattered data, Dask restores that if a worker dies."""
        return self.submit(_Opaque, value)

    def submit(self, function: Callable[..., Any], *arguments: Any) -> Any:
        opaque = [one if isinstance(one, self._dask.Future) else _Opaque(one) for one in arguments]
        return self._client.submit(_call, function, *opaque, pure=False)

    def result(self, future: Any) -> Any:
        had_workers_at = time.monotonic()
        try:
            while True:
                try:
                    return future.result(timeout=1.0)
                except TimeoutError:
                    if future.status == "error" and isinstance(future.exception(), TimeoutError):
                        raise  # the task's own
                    if self._count_threads():
                        had_workers_at = time.monotonic()
                    elif time.monotonic() - had_workers_at > NO_WORKERS_S:
                        raise RunError(f"the cluster has had no workers for {NO_WORKERS_S:g} s") from None
        except self._dask.KilledWorker:
            raise RunError("several of the cluster's workers died on one task. Is memory short?") from None
        except (CancelledError, OSError) as error:
            raise RunError(f"the cluster at {self._address} has failed ({error})") from None

    def close(self) -> None:
        self._client.close(timeout=CONNECT_S)
        _CLIENT_LOG.removeFilter(_has_no_traceback)


class _Opaque:
    """Hides an argument from Dask, which would search lists, tuples and dicts for tasks and rebuild them."""

    def __init__(self, value: Any) -> None:
        self.value = value


def _call(function: Callable[..., Any], *arguments: Any) -> Any:
    return function(*(one.value if isinstance(one, _Opaque) else one for one in arguments))
