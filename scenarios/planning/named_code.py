"""The code that a scenario names: classes in files and modules, commands and images."""

import os
import shlex
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

from federation.errors import InputError
from federation.implementations import COMMAND, file_of

_SECTIONS = ("federates", "translators")
_RNS_HOOKS = ("stop", "criterion", "aggregate", "fallback")


def namings(data: Any) -> Iterator[tuple[Any, Any]]:
    """Each (map, key) of a scenario document whose value is the name of an implementation."""

    def within(parent: Any, key: Any) -> Iterator[tuple[Any, Any]]:
        value = parent[key]
        if isinstance(value, str):
            yield parent, key
        elif isinstance(value, dict):
            for inner in ("implementation", "aggregator", "disaggregator", "replace"):
                if inner in value:
                    yield from within(value, inner)
        elif isinstance(value, list):
            for index in range(len(value)):
                yield from within(value, index)

    for section in _SECTIONS:
        if isinstance(data.get(section), dict):
            for name in data[section]:
                yield from within(data[section], name)
    if isinstance(rns := data.get("rns"), dict):
        yield from ((rns, key) for key in _RNS_HOOKS if isinstance(rns.get(key), str))


def anchored(implementation: str, folder: Path) -> str:
    """With its files made absolute, so that it means the same in any working folder."""
    if file := file_of(implementation):
        file = folder / str(file).replace("\\", "/")
        return f"{file.absolute()}:{implementation.rpartition(':')[2]}"
    if implementation.startswith(COMMAND):
        return with_files(implementation, lambda file, first: str(file.absolute()), folder)
    return implementation


def with_files(command: str, spelled: Callable[[Path, bool], str | None], folder: Path = Path()) -> str:
    """Respells the words of a command that are files. `spelled` is told whether it is the program itself."""
    try:
        words = shlex.split(command.removeprefix(COMMAND))
    except ValueError:
        return command  # starting it will say what is wrong
    for number, word in enumerate(words):
        if {".", "/"} & set(word) and os.path.isfile(folder / word):  # noqa: PTH113 (never raises)
            words[number] = spelled(folder / word, number == 0) or word
    return COMMAND + shlex.join(words)


def refuse_code(data: Any, source: str) -> None:
    """What the user installed under a name may run. Anything else takes their say-so."""
    if named := sorted({parent[key] for parent, key in namings(data) if ":" in parent[key]}):
        cause = f"it would run code that it names: {', '.join(map(repr, named))}"
        raise InputError(source, cause, "Read that code, and pass --trust if you trust it.")
    if isinstance(data.get("rns"), dict) and (folder := data["rns"].get("reuse_shallower")):
        raise InputError(source, f"it would write to the folder {folder!r}", "Pass --trust to allow that.")
