"""Reads XML of any size one top-level element at a time, plain or gzipped, and never expands an entity."""

import codecs
import gzip
import re
import zlib
from collections import deque
from collections.abc import Iterator
from itertools import chain
from pathlib import Path
from typing import Any, TypeAlias

from lxml import etree

from federation.errors import InputError
from scenarios.text import code_pages
from scenarios.text.notices import Notices
from scenarios.text.text_file import SAVE_AS_UTF8, evident_encoding, unreadable

Element: TypeAlias = etree._Element

MAX_BYTES = 4 * 2**30
MAX_ELEMENT_BYTES = 32 * 2**20
MAX_GZIP_RATIO = 400
_CHUNK_BYTES = 2**16
_DECLARATION = re.compile(r"\A\ufeff?(\s*<\?xml\s[^>]*\?>)?")
_DECLARED_ENCODING = re.compile(rb"\s*<\?xml\s[^>]*encoding\s*=\s*[\"']([\w.-]+)")


class _Parser(etree.XMLPullParser):
    path: Path


def file_of(element: Element) -> Path:
    return element.getroottree().parser.path


def place(element: Element) -> str:
    return f"{file_of(element)}:{element.sourceline}"


def children(path: Path, notices: Notices) -> Iterator[Element]:
    """Each child of the root, complete. It leaves the tree soon after, so that memory stays small."""
    parser = _Parser(
        events=("start",), resolve_entities=False, no_network=True, remove_comments=True, remove_pis=True
    )
    parser.path = path
    root: Any = None
    unfinished, tail = 0, ""
    try:
        for text in texts(path, notices):
            if "<!ENTITY" in tail + text:
                raise InputError(str(path), "the file defines XML entities", "Write their values out.")
            tail, unfinished = (tail + text)[-8:], unfinished + len(text)
            parser.feed(text.encode())
            events = parser.read_events()
            if root is None:
                root = next(events, (None, None))[1]
            deque(events, maxlen=0)
            if root is not None and len(root) > 1:
                yield from map(_without_namespace, root[:-1])
                del root[:-1]
                unfinished = 0
            if unfinished > MAX_ELEMENT_BYTES:
                cause = f"one element is longer than {MAX_ELEMENT_BYTES >> 20} MB"
                raise InputError(str(path), cause, "Split it into several.")
        yield from map(_without_namespace, parser.close())
    except etree.XMLSyntaxError as error:
        fault = re.sub(r"\s*,? line \d+, column \d+.*", "", error.msg, flags=re.DOTALL).rstrip(". ")
        cause = f"this is not well-formed XML ({fault})"
        raise InputError(f"{path}:{error.lineno or 1}", cause, "Mend it, or export the file again.") from None


def may_contain(path: Path, word: str) -> bool:
    """Whether the word is anywhere in the text, which is far quicker to learn than what the elements are."""
    tail = ""
    for text in texts(path, Notices()):
        if word in tail + text:
            return True
        tail = text[-len(word) :]
    return False


def _without_namespace(element: Element) -> Element:
    if isinstance(element.tag, str) and element.tag[0] == "{":
        for part in element.iter(etree.Element):
            part.tag = etree.QName(part).localname
    return element


def texts(path: Path, notices: Notices) -> Iterator[str]:
    """The decoded file. Its declaration is taken out, because the text no longer has that encoding."""
    chunks = _chunks(path)
    head = next(chunks, b"")
    encoding, may_guess = _encoding(head, path)
    decoder = codecs.getincrementaldecoder(encoding)()
    page, line, is_unicode = code_pages.current(), 1, True
    for chunk in chain([head], chunks, [b""]):
        try:
            text = decoder.decode(chunk, final=not chunk)
        except UnicodeError as error:
            lines_before = chunk.count(b"\n", 0, getattr(error, "start", 0))
            here = f"{path}:{line + lines_before}"
            data = error.object if may_guess and isinstance(error, UnicodeDecodeError) else b""
            if not data or (not page.given and code_pages.is_partly_utf8(data)):
                raise InputError(here, f"this is not valid {encoding} text", SAVE_AS_UTF8) from None
            decoder = codecs.getincrementaldecoder(page.choose(data, here, notices))("replace")
            text, is_unicode = decoder.decode(data), False
        if page.given and not is_unicode and "\ufffd" in text:
            raise InputError(str(path), f"the file is neither UTF-8 nor {page.given}", SAVE_AS_UTF8)
        page.see(text if is_unicode else chunk)
        may_guess = may_guess and text.isascii()
        line += text.count("\n")
        yield _DECLARATION.sub(lambda found: "\n" * found[0].count("\n"), text) if chunk is head else text


def _encoding(head: bytes, path: Path) -> tuple[str, bool]:
    """The encoding, and whether it is only a default. Editors keep a declared UTF-8 whatever they save."""
    if encoding := evident_encoding(head):
        return encoding, False
    declared = _DECLARED_ENCODING.match(head)
    name = declared[1].decode() if declared else "utf-8"
    if name.lower().startswith("utf"):
        return "utf-8", True
    if not code_pages.is_code_page(name):
        raise InputError(f"{path}:1", f"the encoding '{name}' is unknown", SAVE_AS_UTF8)
    return name, False


def _chunks(path: Path) -> Iterator[bytes]:
    try:
        with path.open("rb") as raw:
            stream = gzip.GzipFile(fileobj=raw) if raw.peek(2)[:2] == b"\x1f\x8b" else raw
            size = 0
            while chunk := stream.read(_CHUNK_BYTES):
                size += len(chunk)
                if size > MAX_BYTES:
                    raise InputError(str(path), f"the file is over {MAX_BYTES >> 30} GB", "Split it.")
                if size > MAX_GZIP_RATIO * raw.tell():
                    cause = f"the file unpacks to over {MAX_GZIP_RATIO} times its size"
                    raise InputError(str(path), cause, "If it is genuine, unpack it first.")
                yield chunk
    except (EOFError, zlib.error, gzip.BadGzipFile) as error:
        raise InputError(
            str(path), f"the gzip file is damaged ({error})", "Fetch or pack it again."
        ) from None
    except OSError as error:
        raise unreadable(path, error) from None
