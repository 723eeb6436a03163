"""Compiles hot loops, with a cache that cannot go stale.

Numba checks only the file that a function stands in, although it bakes in the functions and constants of
other files. So each kernel is cached in a folder named by a hash of its own source and of every module of
this project that it imports, directly or not.
"""

import hashlib
import os
import re
import sys
import tempfile
import threading
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from functools import cache, partial, wraps
from pathlib import Path
from typing import Any, TypeVar, cast, overload

import numba
import numpy as np
from numba.core import caching, event
from numba.core.base import BaseContext
from numba.core.runtime import rtsys
from numba.core.typing import Signature

Function = TypeVar("Function", bound=Callable[..., Any])

_QUICK_LOAD_NUMBA = (0, 68)
_compiling = threading.Lock()
_IMPORT = re.compile(r"^(?:from ([\w.]+) import (\([^)]*\)|.*)|import ([\w.]+))", re.MULTILINE)


@overload
def kernel(function: Function, /) -> Function: ...
@overload
def kernel(**options: object) -> Callable[[Function], Function]: ...
def kernel(function: Function | None = None, /, **options: object) -> Any:
    """`numba.njit`, cached and without the GIL. Options go to numba."""

    def compiled(function: Function) -> Function:
        if numba.config.DISABLE_JIT:
            return function if options.get("no_cpython_wrapper") else _interpreted(function)
        # Numba fixes a function's cache folder at the moment that it is decorated.
        folder = _cache_folder(function.__module__)
        with _configured(CACHE_DIR=str(folder), CACHE_LOCATOR_CLASSES=f"{__name__}.ByContent"):
            dispatcher = numba.njit(cache=True, nogil=True, **options)(function)
        dispatcher.compile = _one_at_a_time(folder)(dispatcher.compile)
        if numba.version_info.short == _QUICK_LOAD_NUMBA:
            dispatcher._cache.load_overload = partial(_load_quickly, dispatcher._cache)
        return cast(Function, dispatcher)

    return compiled(function) if function else compiled


outer = kernel(_nrt=False, error_model="numpy")
"""For a kernel that allocates nothing, and so need not count references."""
inner = kernel(_nrt=False, error_model="numpy", no_cpython_wrapper=True, no_cfunc_wrapper=True)
"""The same for one that only other kernels call. Leaving out its wrappers halves the time to compile it."""
inlined = kernel(
    _nrt=False, error_model="numpy", no_cpython_wrapper=True, no_cfunc_wrapper=True, forceinline=True
)
"""The same where a call would cost more than the work: passing a tuple of tables copies each descriptor."""


def _interpreted(function: Function) -> Function:
    """For NUMBA_DISABLE_JIT=1. As when compiled, rows have attributes and integers overflow in silence."""

    @wraps(function)
    def call(*arguments: object) -> Any:
        with np.errstate(all="ignore"):
            return function(*map(_with_attributes, arguments))

    return cast(Function, call)


def _with_attributes(value: Any) -> Any:
    if isinstance(value, tuple) and hasattr(value, "_make"):
        return value._make(map(_with_attributes, value))
    if isinstance(value, np.ndarray | np.void) and value.dtype.names:
        return value.view(np.dtype((np.record, value.dtype)))
    return value


class ByContent(caching.UserProvidedCacheLocator):  # type: ignore[misc]
    """The folder's name tells the sources already, so another installation of the same ones can share it."""

    @classmethod
    def get_suitable_cache_subpath(cls, py_file: str) -> str:
        return f"numba-{numba.__version__}"


@contextmanager
def _configured(**settings: str) -> Iterator[None]:
    usual = {name: getattr(numba.config, name) for name in settings}
    vars(numba.config).update(settings)
    try:
        yield
    finally:
        vars(numba.config).update(usual)


def _load_quickly(store: caching.FunctionCache, signature: Signature, context: BaseContext) -> Any:
    """Numba readies its whole compiler before it loads from the cache, which takes longer than many a run.

    Our kernels need only its runtime. This leans on numba's insides, so other versions go the usual way.
    """
    rtsys.initialize(context)
    with store._guard_against_spurious_io_errors():
        return store._load_overload(signature, context)
    return None


@contextmanager
def _one_at_a_time(folder: Path) -> Iterator[None]:
    """Of several processes that need a kernel, one compiles it and the others then load it.

    A process holds one lock at most, that of its outermost kernel, so none can wait for another in a circle.
    """
    if sys.platform != "win32" and _compiling.acquire(blocking=False):
        import fcntl

        with ExitStack() as stack:
            stack.callback(_compiling.release)
            with suppress(OSError):
                fcntl.flock(stack.enter_context((folder / "lock").open("a")), fcntl.LOCK_EX)
            yield
    else:
        yield


@cache
def _cache_folder(module: str) -> Path:
    file = Path(sys.modules[module].__file__ or "")
    root = file.parents[module.count(".") + (file.name == "__init__.py")]
    sources, pending = {}, [file]
    while pending:
        if (file := pending.pop()) not in sources:
            sources[file], imported = _read(file, root)
            pending += imported
    fingerprint = hashlib.sha256("\0".join(sorted(sources.values())).encode())
    return _cache_root() / f"{module}-{fingerprint.hexdigest()[:16]}"


@cache
def _read(file: Path, root: Path) -> tuple[str, list[Path]]:
    """A module's source, and the files of the same project that it imports at its top level."""
    source = file.read_text(encoding="utf-8")
    modules = []
    for package, names, plain in _IMPORT.findall(source):
        modules += [package or plain, *(f"{package}.{name}" for name in re.findall(r"\w+", names))]
    own = {*_own_packages(root), file.relative_to(root).parts[0]}
    paths = [root.joinpath(*name.split(".")) for name in modules if name.split(".")[0] in own]
    files = [file for path in paths for file in (path.with_suffix(".py"), path / "__init__.py")]
    return source, [file for file in files if file.is_file()]


@cache
def _own_packages(root: Path) -> set[str]:
    """Every package of a checkout. Among installed packages, those that Fedway's wheel brought."""
    if listing := next(root.glob("fedway-*.dist-info/top_level.txt"), None):
        return set(listing.read_text(encoding="utf-8").split())
    return {file.parent.name for file in root.glob("*/__init__.py")}


@cache
def _cache_root() -> Path:
    try:
        home = os.environ.get("XDG_CACHE_HOME") or os.environ.get("LOCALAPPDATA") or Path.home() / ".cache"
        root = Path(os.environ.get("FEDWAY_CACHE") or Path(home) / "fedway")
        root.mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=root).close()
    except (OSError, RuntimeError):
        print("The kernel cache cannot be written; set FEDWAY_CACHE to a folder that can.", file=sys.stderr)
        return Path(tempfile.mkdtemp(prefix="fedway-"))
    return root


class _Announcer(event.Listener):  # type: ignore[misc]
    """Explains the pause of a first run, once for each model."""

    def __init__(self) -> None:
        self._announced: set[str] = set()

    def on_start(self, started: event.Event) -> None:
        package, _, rest = started.data["dispatcher"].py_func.__module__.partition(".")
        model = " ".join(rest.split(".")[:-1])
        if package in ("federates", "fedway") and model and model not in self._announced:
            self._announced.add(model)
            sys.stderr.write(f"Compiling the {model} kernels; later runs reuse them.\n")

    def on_end(self, ended: event.Event) -> None:
        pass


event.register("numba:compile", _Announcer())
