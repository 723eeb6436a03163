"""Reads an XML file as batches of columns.

Programs write plain XML: elements, attributes in double quotes, and comments. Splitting such a text at its
quotes leaves attribute values alternating with gaps such as `/><lane id=`. A file has few distinct gaps, and
each is parsed only once, which is much quicker than building elements: see docs/benchmarks.md. At the first
thing that is not plain, or not well-formed, lxml takes over.
"""

import re
from collections.abc import Collection, Iterable, Iterator
from itertools import chain, islice
from pathlib import Path
from typing import Any

import numpy as np

from scenarios.tables import Table, ranges
from scenarios.text.notices import Notices
from scenarios.text.xml_columns import TEXT, Batch
from scenarios.text.xml_file import children, texts

BATCH_CHARACTERS = 2**18
_LONGEST_PLAIN_ELEMENT = 2**22
_BATCH_ELEMENTS = 5000
_MOST_NAMES, _MOST_GAPS = 500, 5000

_NAME, _S = r"(?!xmlns)[A-Za-z_][\w.-]*+", r"[ \t\r\n]"
_ROOT = re.compile(rf'{_S}*<({_NAME})(?:{_S}+[\w:.-]+{_S}*={_S}*"[^"<&]*")*{_S}*>', re.ASCII)
_GAP = re.compile(
    rf"(?:{_S}*/?>(?:{_S}*(?:<{_NAME}{_S}*/?>|</{_NAME}{_S}*>))*{_S}*<{_NAME})?{_S}+({_NAME}){_S}*={_S}*",
    re.ASCII,
)
_MARK = re.compile(r"<(/?)([\w.-]+)|/>")
_ESCAPE = re.compile(r"&(amp|lt|gt|quot|apos);")
_ESCAPED = {"amp": "&", "lt": "<", "gt": ">", "quot": '"', "apos": "'"}
_ANY_TAG = -1


class _NotPlainError(Exception):
    pass


def batches(path: Path, notices: Notices, whole: Collection[str] = ()) -> Iterator[Batch]:
    """The root's children. A root whose tag is in `whole` is itself the only element."""
    done = 0
    try:
        for batch in _plain_batches(path, whole):
            done += len(batch.top_level)
            yield batch
        return
    except _NotPlainError:
        rest = islice(children(path, notices), done, None)
    collector = _Collector(path)
    for element in rest:
        if (root := element.getparent()) is not None and root.tag in whole:
            collector.add(root, -1, chain([element], rest))
        else:
            collector.add(element, -1, element)
        if len(collector.elements) >= _BATCH_ELEMENTS:
            yield collector.batch()
            collector = _Collector(path)
    yield collector.batch()


class _Collector:
    """Makes a batch of lxml's elements."""

    def __init__(self, path: Path) -> None:
        self.elements: list[tuple[int, int, int]] = []
        self._path = path
        self._names: dict[str, int] = {}
        self._keys: list[tuple[int, int]] = []
        self._values: list[str] = []

    def add(self, element: Any, parent: int, inside: Iterable[Any]) -> None:
        if not isinstance(element.tag, str):  # a reference to an entity that is not defined here
            return
        row, names = len(self.elements), self._names
        self.elements.append((names.setdefault(element.tag, len(names)), parent, element.sourceline))
        text = [(TEXT, element.text)] if element.text and element.text.strip() else []
        for key, value in element.items() + text:
            self._keys.append((row, names.setdefault(key, len(names))))
            self._values.append(value)
        for child in inside:
            self.add(child, row, child)

    def batch(self) -> Batch:
        tag, parent, line = np.array(self.elements, int).reshape(-1, 3).T
        owner, key = np.array(self._keys, int).reshape(-1, 2).T
        return Batch(self._path, self._names, tag, parent, line, owner, key, self._values)


def _plain_batches(path: Path, whole: Collection[str]) -> Iterator[Batch]:
    guesses = Notices()
    cutter, root, text = _Cutter(path), "", ""
    pieces = texts(path, guesses)
    while True:
        more, size = [text], 0
        while size < BATCH_CHARACTERS and (piece := next(pieces, None)) is not None:
            more.append(piece)
            size += len(piece)
        text, unfinished = _without_comments("".join(more))
        if not root:
            start = _ROOT.match(text)
            if not start or start[1] in whole:
                raise _NotPlainError
            root, text, cutter.line = start[1], text[start.end() :], 1 + start[0].count("\n")
        end = max(text.rfind("<"), 0)
        batch, used = cutter.cut(text[:end])
        text = text[used:] + unfinished
        if guesses.lines() or len(text) > _LONGEST_PLAIN_ELEMENT:
            raise _NotPlainError
        yield batch
        if size < BATCH_CHARACTERS:
            if not re.fullmatch(rf"</{re.escape(root)}{_S}*>{_S}*", text):
                raise _NotPlainError
            return


def _without_comments(text: str) -> tuple[str, str]:
    """Replaces each comment by its line feeds. Also returns an unclosed comment at the end, if any."""
    if "!" not in text:  # far quicker to find than the whole mark
        return text, ""
    kept, position = [], 0
    while (start := text.find("<!--", position)) >= 0 and (end := text.find("-->", start + 4)) >= 0:
        kept += [text[position:start], "\n" * text.count("\n", start, end)]
        position = end + 3
    start = len(text) if start < 0 else start
    return "".join([*kept, text[position:start]]), text[start:]


class _Cutter(dict[str, int]):
    """Numbers the gaps between values. A gap holds marks that open and close elements, and ends in a name."""

    def __init__(self, path: Path) -> None:
        self.line = 1
        self._path = path
        self._names: dict[str, int] = {}
        self._gaps: list[tuple[int, ...]] = []  # first mark, marks, name, line feeds, control characters
        self._marks: list[tuple[int, int, int]] = []  # step in depth, tag, line feeds before it in the gap

    def __missing__(self, gap: str) -> int:
        found, names = _GAP.fullmatch(gap), self._names
        if not found or len(self) > _MOST_GAPS or len(names) > _MOST_NAMES or len(gap) > 10_000:
            raise _NotPlainError
        first = len(self._marks)
        for mark in _MARK.finditer(gap):
            tag = names.setdefault(mark[2], len(names)) if mark[2] else _ANY_TAG
            self._marks.append((1 if mark[1] == "" else -1, tag, gap.count("\n", 0, mark.start())))
        key, controls = names.setdefault(found[1], len(names)), sum(map(gap.count, "\t\r\n"))
        self._gaps.append((first, len(self._marks) - first, key, gap.count("\n"), controls))
        self[gap] = len(self)
        return self[gap]

    def cut(self, text: str) -> tuple[Batch, int]:
        """Parses the complete elements of a text that begins and ends between tags.

        Also returns how many characters they take up.
        """
        parts = f">{text}<_ _=".split('"')  # the last mark stands for what follows
        kinds = np.fromiter(map(self.__getitem__, parts[::2]), int)
        first, count, key, feeds, controls = np.array(self._gaps).T[:, kinds]
        step, tag, feeds_before = np.array(self._marks).reshape(-1, 3).T[:, ranges(first, count)]
        written = np.frombuffer(text.encode(errors="replace"), np.uint8)
        values_are_plain = (
            np.count_nonzero(written < ord(" ")) == controls.sum()
            and np.count_nonzero(written == ord("<")) == np.count_nonzero(tag != _ANY_TAG) - 1
        )
        depth = np.cumsum(step)
        if len(parts) % 2 == 0 or not count[-1] or not values_are_plain or depth.min() < 0:
            raise _NotPlainError
        marks = int(np.flatnonzero((depth == 1) & (step > 0))[-1])
        used = len(text)
        for _ in range(np.count_nonzero(tag[marks:] != _ANY_TAG) - 1):
            used = text.rfind("<", 0, used)

        gap = np.repeat(np.arange(len(kinds)), count)
        line = self.line + (np.cumsum(feeds) - feeds)[gap] + feeds_before
        self.line = int(line[marks])
        opens = np.flatnonzero(step[:marks] > 0)
        _check_nesting(depth[:marks] - (step[:marks] > 0), tag[:marks])
        owner = np.cumsum(np.bincount(gap[step > 0], minlength=len(kinds)))[: gap[marks]] - 1
        key = key[: len(owner)]
        if np.bincount(owner * len(self._names) + key).max(initial=0) > 1:
            raise _NotPlainError
        values = parts[1 : 2 * len(owner) : 2]
        values = list(map(_unescaped, values)) if "&" in text else values
        parent = _parents(depth[opens])
        return Batch(self._path, dict(self._names), tag[opens], parent, line[opens], owner, key, values), used


def _check_nesting(level: Table, tag: Table) -> None:
    """At each depth, start tags and end tags must alternate, and each pair must have the same name."""
    opened, closed = tag[np.argsort(level, kind="stable")].reshape(-1, 2).T
    if ((closed != opened) & (closed != _ANY_TAG)).any() or level.max(initial=0) > 100:
        raise _NotPlainError


def _parents(depth: Table) -> Table:
    parent = np.full(len(depth), -1)
    for level in range(2, depth.max(initial=0) + 1):
        above, rows = np.flatnonzero(depth == level - 1), np.flatnonzero(depth == level)
        parent[rows] = above[np.searchsorted(above, rows) - 1]
    return parent


def _unescaped(value: str) -> str:
    if "&" not in value:
        return value
    text, count = _ESCAPE.subn(lambda found: _ESCAPED[found[1]], value)
    if count < value.count("&"):
        raise _NotPlainError
    return text
