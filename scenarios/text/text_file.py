"""Turns the bytes that people save into text. Every reader of YAML and CSV comes through here."""

import codecs
import re
from pathlib import Path

from federation.errors import InputError, choose_from
from scenarios.text import code_pages
from scenarios.text.notices import Notices

MB = 1_000_000

# The mark of UTF-32 begins with that of UTF-16, so it is tried first.
_MARKS = (
    (codecs.BOM_UTF8, "utf-8"),
    (codecs.BOM_UTF32_LE, "utf-32-le"),
    (codecs.BOM_UTF32_BE, "utf-32-be"),
    (codecs.BOM_UTF16_LE, "utf-16-le"),
    (codecs.BOM_UTF16_BE, "utf-16-be"),
)
_NOT_TEXT = {
    b"PK\x03\x04": "a zip archive or an Excel workbook",
    b"\xd0\xcf\x11\xe0": "an Excel or Word file",
    b"\x1f\x8b": "compressed with gzip",
    b"{\\rtf": "rich text",
}
SAVE_AS_UTF8 = "Save it as plain text in UTF-8."
_END_OF_FILE_MARK = "\x1a"


def read_text(source: Path | bytes, name: str, notices: Notices, limit_bytes: int) -> str:
    """The text of a file, or of its content, with every line ending as a line feed. Messages say `name`."""
    data = source if isinstance(source, bytes) else _read(source, limit_bytes + 1)
    if len(data) > limit_bytes:
        cause = f"the file is larger than the limit of {limit_bytes / MB:g} MB"
        raise InputError(name, cause, "Check that it is the right file, or cut it down.")
    for start, kind in _NOT_TEXT.items():
        if data.startswith(start):
            raise InputError(name, f"the file is {kind}, not plain text", SAVE_AS_UTF8)
    text = _decode(data, name, notices)
    if "\0" in text:
        raise InputError(name, "the file holds zero bytes, so it is not plain text", SAVE_AS_UTF8)
    return _with_line_feeds(text.lstrip("\ufeff").rstrip(_END_OF_FILE_MARK))


def nearest_file(path: Path) -> str:
    """The remedy for a file that is not there."""
    if any(re.fullmatch(r"[A-Za-z]:", part) for part in path.parts):
        return "This path is of a Windows machine: give it from the folder of the file that names it."
    try:
        remedy = choose_from(path.name, (other.name for other in path.parent.iterdir()))
    except (OSError, ValueError):
        return "Check the path: its folder cannot be opened either."
    return remedy if remedy.startswith("Did you mean") else "Check the path."


def unreadable(path: Path, error: OSError) -> InputError:
    if isinstance(error, FileNotFoundError):
        return InputError(str(path), "there is no such file", nearest_file(path))
    return InputError(
        str(path), f"the file cannot be read ({error.strerror})", "Give a file that you may read."
    )


def _read(path: Path, size: int) -> bytes:
    try:
        with path.open("rb") as file:
            return file.read(size)
    except OSError as error:
        raise unreadable(path, error) from None


def _decode(data: bytes, name: str, notices: Notices) -> str:
    encoding, page = evident_encoding(data), code_pages.current()
    try:
        page.see(text := data.decode(encoding or "utf-8"))
        return text
    except UnicodeDecodeError as error:
        place, line_start = _place(name, error), data.rfind(b"\n", 0, error.start) + 1
    if encoding:
        raise InputError(place, f"the file begins as {encoding.upper()} but does not go on so", SAVE_AS_UTF8)
    if not page.given and code_pages.is_partly_utf8(data):
        raise InputError(place, "the file is UTF-8 in part, but not on this line", SAVE_AS_UTF8)
    encoding = page.choose(b"\n%b\n" % data[line_start:], place, notices)
    try:
        return data.decode(encoding)
    except UnicodeDecodeError as error:
        cause = f"the file is neither UTF-8 nor {encoding}"
        raise InputError(_place(name, error), cause, SAVE_AS_UTF8) from None


def _place(name: str, error: UnicodeDecodeError) -> str:
    before = error.object[: error.start].decode(
        error.encoding if "utf" in error.encoding else "ascii", "replace"
    )
    line = _with_line_feeds(before).count("\n") + 1
    return f"{name}:{line}"


def _with_line_feeds(text: str) -> str:
    return text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")


def evident_encoding(data: bytes) -> str | None:
    """The form of Unicode that the first bytes show, if they do."""
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return encoding
    # Without a mark, UTF-16 shows by the zero byte in each Latin letter, digit and line end.
    even, odd = data[0:4096:2].count(0), data[1:4096:2].count(0)
    if max(even, odd) > 4 * min(even, odd) and max(even, odd) > min(len(data), 4096) / 8:
        return "utf-16-be" if even > odd else "utf-16-le"
    return None
