"""Finds the class behind an implementation's name. Ours are found exactly as a stranger's."""

import hashlib
import importlib
import shlex
import sys
from functools import cache
from importlib.metadata import entry_points
from pathlib import Path
from types import ModuleType

from federation.errors import InputError, choose_from

FEDERATES, TRANSLATORS = "fedway.federates", "fedway.translators"
COMMAND, IMAGE = "command:", "image:"

# Finding any group means reading the metadata of every installed package, so all groups share one scan.
_entry_points = cache(lambda: entry_points())


@cache
def installed(group: str) -> dict[str, str]:
    """The entry points of a group, as `module:Class` by name."""
    return {point.name: point.value for point in _entry_points().select(group=group)}


def is_external(implementation: str) -> bool:
    """A program or a container that speaks the wire protocol by itself."""
    return implementation.startswith((COMMAND, IMAGE))


def external_words(implementation: str, place: str) -> list[str]:
    """A command's words, or an image's name."""
    try:
        words = shlex.split(implementation.partition(":")[2])
    except ValueError as error:
        raise InputError(place, f"'{implementation}' cannot be read ({error})", "Close its quotes.") from None
    if not words:
        raise InputError(place, f"nothing follows '{implementation}'", "Name what is to run.")
    return words


def file_of(implementation: str) -> Path | None:
    """The file in `file.py:Class`."""
    where = implementation.rpartition(":")[0]
    return Path(where) if where.endswith(".py") and not is_external(implementation) else None


def load(group: str, implementation: str, place: str, trusted: bool = True) -> type:
    """The class for an entry point's name, `module:Class` or `file.py:Class`.

    Unless `trusted`, only an entry point will do: the user installed those, whereas the rest is any code.
    """
    if ":" not in implementation:
        if implementation not in installed(group):
            remedy = choose_from(implementation, installed(group))
            raise InputError(place, f"there is no implementation '{implementation}'", remedy)
        implementation = installed(group)[implementation]
        trusted = True
    where, _, name = implementation.rpartition(":")
    module = module_of(implementation, place, trusted)
    classes = {key: value for key, value in vars(module).items() if isinstance(value, type)}
    if name not in classes:
        raise InputError(place, f"{where} has no class '{name}'", choose_from(name, classes))
    return classes[name]


def module_of(implementation: str, place: str, trusted: bool) -> ModuleType:
    """Imports what stands before the colon in `module:name` or `file.py:name`."""
    if not trusted:
        cause = f"'{implementation}' is code that was not installed under a name"
        raise InputError(place, cause, "If you trust it, pass --trust.")
    where, file = implementation.rpartition(":")[0], file_of(implementation)
    if file and not file.is_file():
        raise InputError(place, f"there is no file {file}", "Check the path.")
    try:
        return _import_file(file.resolve()) if file else importlib.import_module(where)
    except (Exception, SystemExit) as error:
        cause = f"{where} cannot be imported ({type(error).__name__}: {error})"
        raise InputError(place, cause, "Install it or mend it.") from error


def _import_file(file: Path) -> ModuleType:
    source = file.read_bytes()
    name = f"fedway_file_{hashlib.sha256(bytes(file) + source).hexdigest()[:16]}"
    if name not in sys.modules:
        module = ModuleType(name)
        module.__file__ = str(file)
        sys.modules[name] = module
        try:
            # Compiled here, since the usual loader would write __pycache__ into the user's input folder.
            exec(compile(source, file, "exec"), vars(module))
        except BaseException:
            del sys.modules[name]
            raise
    return sys.modules[name]
