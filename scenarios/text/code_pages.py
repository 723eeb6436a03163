"""The code page of files that are not Unicode, and that do not say what they are.

The files of one scenario are taken to share it, since an id must read the same in all of them. Unless the
user names it, it is the one that spells names as the Unicode files do, or else the one that looks likeliest.
"""

import re
from collections.abc import Callable, Collection, Iterable
from contextvars import ContextVar
from dataclasses import dataclass, field
from typing import TypeVar

from federation.errors import InputError
from scenarios.text.notices import Notices

T = TypeVar("T")
WESTERN = "cp1252"
WINDOWS = (
    WESTERN, "cp1250", "cp1251", "cp1253", "cp1254", "cp1255", "cp1256", "cp1257", "cp874", "cp932", "gbk",
    "cp949", "cp950",
)  # fmt: skip
_OWN_SCRIPT = ("cp1251", "cp1253", "cp1255", "cp1256", "cp874")
_ALPHABETS = (
    "àâæçéèêëîïôœùûüÿäöß",  # French and German, which meet in one network
    "áàçéèíïñóòúüªº",  # Spanish and Catalan
    "áàâãçéêíóôõúªº",  # Portuguese
    "àéèìíòóù",  # Italian
    "áåäæéíóöøü",  # Nordic
    "áæðéíóöúýþ",  # Icelandic
)
_SIGNS = "\xa0§«»°±²µ·€\xd7\u2013\u2014\u2018\u2019\u201c\u201d\u201e\u2026"
# No byte below "@" is ever the second half of a character, so these words are whole in every code page.
_WORD = re.compile(rb"(?<=[\0-?])[@-\xff]++(?=[\0-?])")
_UNICODE_WORD = re.compile(r"[^\0-?]+")
_SAMPLE = 4_000_000
"""How much of each kind of text is looked at, in bytes or characters."""
_MOST_READINGS = 3


@dataclass
class CodePage:
    """The evidence about the code page from the files that were read so far."""

    name: str | None = None
    """None while no file has needed one."""
    given: str | None = None
    _guessed: bool = False
    _legacy: list[bytes] = field(default_factory=list)
    _unicode: list[str] = field(default_factory=list)

    def see(self, text: str | bytes) -> None:
        """Notes the words in a piece of a file: as text if the file is Unicode, and otherwise as bytes."""
        if text.isascii():
            return
        if isinstance(text, str):
            self._unicode += [text[:_SAMPLE]] * (sum(map(len, self._unicode)) < _SAMPLE)
        else:
            self._legacy += [text[:_SAMPLE]] * (sum(map(len, self._legacy)) < _SAMPLE)

    def choose(self, data: bytes, place: str, notices: Notices) -> str:
        """The code page for these bytes, which are not UTF-8. A guess adds a warning with a sample word."""
        self.see(data)
        self.name = self.name or self._best()
        if not self.given:
            self._guessed = True
            word = b"".join(_words([data[:_SAMPLE]])[:1]).decode(self.name, "replace")
            advice = "if that is misspelt, save the file as UTF-8 or give the scenario an `encoding`"
            what = f"files are not UTF-8, and were read in the code page {self.name}"
            notices.add(what, f"{place}, '{word[:30]}'; {advice}")
        return self.name

    def revise(self) -> bool:
        """Whether later files have changed the guess, so that all must be read again."""
        if self.name is None:
            return False
        before = self.name, self._guessed
        self.name, self._guessed = self._best(), not self.given
        return before != (self.name, self._guessed)

    def _best(self) -> str:
        known = {word for text in self._unicode for word in _UNICODE_WORD.findall(text)}
        return self.given or _likeliest(_words(self._legacy), known)


_current: ContextVar[CodePage] = ContextVar("code page")


def current() -> CodePage:
    """The code page being worked out. Outside `in_one_code_page`, each file gets its own."""
    return _current.get(None) or CodePage()


def in_one_code_page(read: Callable[[], T], names: Iterable[str] = ()) -> T:
    """Calls `read`, and calls it again if its first guess at the code page proves wrong.

    `names` are ids that the files are expected to contain, which help to tell the page.
    """
    token = _current.set(page := CodePage())
    try:
        page.see(" ".join(names))
        for _ in range(_MOST_READINGS - 1):
            try:
                result = read()
            except InputError:
                if not page.revise():
                    raise
            else:
                if not page.revise():
                    return result
        return read()
    finally:
        _current.reset(token)


def is_code_page(name: str) -> bool:
    """Whether it names an encoding in which ASCII stands for itself."""
    sample = "\n+-~ A.z\\u0041"
    try:
        return sample.encode().decode(name) == sample and bool(b"\x80".decode(name, "replace"))
    except (LookupError, ValueError):
        return False


def is_partly_utf8(data: bytes) -> bool:
    """Whether some non-ASCII bytes form UTF-8. That is seldom chance: the file mixes two encodings."""
    text = data.decode("utf-8", "replace")
    return len(text) - len(text.encode("ascii", "ignore")) >= 2 * text.count("\ufffd")


def _words(pieces: list[bytes]) -> list[bytes]:
    """The distinct non-ASCII words. Those at the ends of the piece may be cut off, and are left out."""
    found = dict.fromkeys(word for piece in pieces for word in _WORD.findall(piece))
    return [word for word in found if not word.isascii()]


def _likeliest(words: list[bytes], known: Collection[str]) -> str:
    sample, readings = b" ".join(words), {}
    for name in WINDOWS:  # cp1256 has a letter for every byte, so one always fits
        try:
            readings[name] = sample.decode(name)
        except UnicodeDecodeError:
            continue
    matches = {name: sum(word in known for word in text.split(" ")) for name, text in readings.items()}
    names = [name for name in readings if matches[name] == max(matches.values())]
    if len(names) == 1 or (names[0] == WESTERN and _is_western(readings[WESTERN])):
        return names[0]
    if all(re.search(rb"[a-z]", word) for word in words) and not re.search(rb"[\x80-\xff]{4}", sample):
        # These are Latin words with accents.
        names = [name for name in names if name not in _OWN_SCRIPT] or names
    import chardet

    found = chardet.detect(sample, include_encodings=names, no_match_encoding=names[0], compat_names=False)
    text = sample.decode(found["encoding"] or names[0], "replace")  # it may name a superset
    return next((name for name in names if readings[name] == text), names[0])


def _is_western(text: str) -> bool:
    """Whether all its letters are of one Western language. Statistics may take Danish names for Czech."""
    letters = {letter for letter in text.lower() if not letter.isascii()} - set(_SIGNS)
    return any(letters <= set(one) for one in _ALPHABETS) and not re.search(r"[^\0-\xbf]{3}|õ(?!e)", text)
