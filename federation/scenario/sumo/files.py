"""Walks through SUMO files and the files that they include, and gathers the faults in them."""

import os
from collections.abc import Callable, Iterable, Iterator
from pathlib import Path
from urllib.parse import unquote

from federation.errors import InputError, InputErrors
from federation.notices import Notices
from federation.scenario.sumo.attributes import text
from federation.scenario.xml_file import Element, children, file_of, may_contain, place

_FAULTS_SHOWN = 20


def path_from(element: Element, written: str) -> Path:
    """A path in a file counts from that file's folder. SUMO's tools write a space as %20."""
    written = written.strip().strip("\"'").replace("\\", "/")
    if "${" in written:
        written = os.path.expandvars(written)
    folder = file_of(element).absolute().parent
    spellings = [os.path.normpath(folder / name) for name in (written, unquote(written))]
    return Path(next(filter(os.path.exists, spellings), spellings[0]))


def read_each(paths: Iterable[Path], read: Callable[[Element], None], notices: Notices) -> None:
    """Gives `read` every top-level element. It goes on after a fault, so that one error lists several."""
    faults: dict[str, InputError] = {}
    for path in paths:
        try:
            for element in _elements(path, {os.path.realpath(path)}, notices):
                try:
                    read(element)
                except InputError as fault:
                    faults.setdefault(fault.cause, fault)
                    if len(faults) >= _FAULTS_SHOWN:
                        break
        except InputError as fault:
            faults[str(fault)] = fault
        if faults:  # what follows would fail for want of what this file defines
            raise InputErrors(list(faults.values()))


def included_files(paths: Iterable[Path]) -> list[Path]:
    """The files that these reach through <include>, directly or not."""
    found: dict[Path, None] = {}
    waiting = list(paths)
    for path in waiting:
        if may_contain(path, "include"):
            for element in children(path, Notices()):
                if (
                    element.tag == "include"
                    and (other := path_from(element, text(element, "href"))) not in found
                ):
                    found[other] = None
                    waiting.append(other)
    return list(found)


def _elements(path: Path, seen: set[str], notices: Notices, depth: int = 0) -> Iterator[Element]:
    for element in children(path, notices):
        if element.tag != "include":
            yield element
            continue
        included = path_from(element, text(element, "href"))
        if os.path.realpath(included) in seen or depth > 20:
            cause = f"'{included.name}' is included twice, or too deeply"
            raise InputError(place(element), cause, "Include each file once.")
        seen.add(os.path.realpath(included))
        yield from _elements(included, seen, notices, depth + 1)
