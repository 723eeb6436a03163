"""Walks through SUMO files and the files that they include, and gathers the faults in them."""

import os
from collections.abc import Callable, Iterable, Iterator
from pathlib import Path
from urllib.parse import unquote

import numpy as np

from federation.errors import InputError, InputErrors
from federation.notices import Notices
from federation.scenario.sumo.attributes import text
from federation.scenario.xml_batches import batches
from federation.scenario.xml_columns import FAULTS_SHOWN, Element, Rows, place
from federation.scenario.xml_file import may_contain

Faults = dict[str, InputError]
"""By their cause, so that one mistake is told once."""

_DEEPEST_INCLUDE = 20
_ROOTS_WITH_MEANING = ("tlLogic", "vTypeDistribution", "routeDistribution", "interval")


def path_from(element: Element, written: str) -> Path:
    """A path in a file counts from that file's folder. SUMO's tools write a space as %20."""
    written = written.strip().strip("\"'").replace("\\", "/")
    if "${" in written:
        written = os.path.expandvars(written)
    folder = element.path.absolute().parent
    spellings = [os.path.normpath(folder / name) for name in (written, unquote(written))]
    return Path(next(filter(os.path.exists, spellings), spellings[0]))


def read_files(paths: Iterable[Path], read: Callable[[Rows, Faults], None], notices: Notices) -> None:
    """Gives `read` the top-level elements, many at a time. It may raise a fault, or list it and go on."""
    faults: Faults = {}
    for path in paths:
        try:
            for tops in _tops(path, {os.path.realpath(path)}, notices):
                read(tops, faults)
                if faults:
                    break
        except InputError as error:
            for fault in getattr(error, "faults", [error]):
                faults.setdefault(fault.cause, fault)
        if faults:  # what follows would fail for want of what this file defines
            raise InputErrors(list(faults.values()))


def each(rows: Rows, read: Callable[[Element], None], faults: Faults) -> None:
    failed = 0
    for element in rows.elements():
        try:
            read(element)
        except InputError as fault:
            faults.setdefault(fault.cause, fault)
            failed += 1
            if max(failed, len(faults)) >= FAULTS_SHOWN:  # one mistake may be in a million vehicles
                raise


def included_files(paths: Iterable[Path]) -> list[Path]:
    """The files that these reach through <include>, directly or not."""
    found: dict[Path, None] = {}
    for path in paths:
        if may_contain(path, "include"):
            found |= {
                tops.batch.path: None for tops in _tops(path, set(), Notices()) if tops.batch.path != path
            }
    return list(found)


def _tops(path: Path, seen: set[str], notices: Notices, depth: int = 0) -> Iterator[Rows]:
    for batch in batches(path, notices, _ROOTS_WITH_MEANING):
        tops, start = batch.tops, 0
        for at in np.flatnonzero(tops.are("include")).tolist():
            yield tops.where(slice(start, at))
            element, start = batch.element(tops.rows[at]), at + 1
            included = path_from(element, text(element, "href"))
            if os.path.realpath(included) in seen or depth > _DEEPEST_INCLUDE:
                cause = f"'{included.name}' is included twice, or too deeply"
                raise InputError(place(element), cause, "Include each file once.")
            seen.add(os.path.realpath(included))
            yield from _tops(included, seen, notices, depth + 1)
        yield tops.where(slice(start, None))
