"""SUMO's files as files: walking through them and their <include>s, and storing and passing them on."""

import json
import os
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from pathlib import Path
from urllib.parse import unquote

import msgpack
import numpy as np

from federation.errors import InputError
from scenarios.formats import Includes
from scenarios.text import code_pages
from scenarios.text.faults import Faults
from scenarios.text.notices import Notices
from scenarios.text.xml_attributes import text
from scenarios.text.xml_batches import batches
from scenarios.text.xml_columns import Element, Rows, place
from scenarios.text.xml_file import may_contain, texts

REDIRECTS = ".includes.json"
"""Added to the name of a stored file: where the copies lie of the files that it includes."""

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
    """Gives `read` the top-level elements, many at a time. It may raise a fault, or note it and go on."""
    faults = Faults()
    for path in paths:
        with faults.noting():
            for top_level in _top_level(path, {os.path.realpath(path)}, notices, {}):
                read(top_level, faults)
        faults.raise_any()  # what follows would fail for want of what this file defines


def read_elements(rows: Rows, read: Callable[[Element], None], faults: Faults) -> None:
    for element in rows.elements():
        try:
            read(element)
        except InputError as fault:
            faults.add(fault)


def includes_of(paths: Iterable[Path]) -> Includes:
    """The <include>s of these files, and of those that they reach."""
    found: Includes = {}
    for path in paths:
        if may_contain(path, "include"):
            for _ in _top_level(path, set(), Notices(), found):
                pass
    return found


def write_redirects(copy: Path, targets: Mapping[str, str]) -> None:
    """Notes beside a stored file where its <include>s now lead, so that the file itself stays unchanged."""
    text = json.dumps({"format": 1, "includes": targets}, indent=2)
    copy.with_name(copy.name + REDIRECTS).write_text(text, encoding="utf-8")


def pack_network_files(paths: Sequence[Path], encoding: str | None) -> bytes:
    """The .net.xml and its additional files as msgpack.

    If the scenario has a code page, they are converted to UTF-8: one file alone may not reveal the page.
    """

    def content(path: Path) -> bytes:
        code_pages.current().given = encoding
        return "".join(texts(path, Notices())).encode() if encoding else path.read_bytes()

    net, *additional = code_pages.in_one_code_page(lambda: list(map(content, paths)))
    return msgpack.packb({"net": net, "additional": additional})


def _included(path: Path, element: Element, href: str) -> Path:
    """An href that is absolute or has a variable would lead out of a stored run, so it is redirected."""
    redirects = path.with_name(path.name + REDIRECTS)
    if not os.path.isfile(redirects):  # noqa: PTH113 (never raises)
        return path_from(element, href)
    try:
        target = json.loads(redirects.read_bytes())["includes"].get(href)
        return Path(os.path.normpath(path.absolute().parent / target)) if target else path_from(element, href)
    except (OSError, ValueError, LookupError, TypeError, AttributeError):
        raise InputError(str(redirects), "the file is damaged", "Restore it, or delete it.") from None


def _top_level(
    path: Path, seen: set[str], notices: Notices, found: Includes, depth: int = 0
) -> Iterator[Rows]:
    for batch in batches(path, notices, _ROOTS_WITH_MEANING):
        top_level, start = batch.top_level, 0
        for at in np.flatnonzero(top_level.are("include")).tolist():
            yield top_level.where(slice(start, at))
            element, start = batch.element(top_level.rows[at]), at + 1
            href = text(element, "href")
            included = found.setdefault(path, {})[href] = _included(path, element, href)
            if os.path.realpath(included) in seen or depth > _DEEPEST_INCLUDE:
                cause = f"'{included.name}' is included twice, or too deeply"
                raise InputError(place(element), cause, "Include each file once.")
            seen.add(os.path.realpath(included))
            yield from _top_level(included, seen, notices, found, depth + 1)
        yield top_level.where(slice(start, None))
