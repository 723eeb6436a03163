"""YAML text to plain values and back, without the guesses of YAML 1.1.

Only `true`, `false`, `null` and decimal numbers are anything but text, and keys are always text. Values are
built straight from the parser's events, so no tag can make an object and no depth can overflow a stack.
"""

import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any

import yaml

from federation.errors import InputError, InputErrors

MAX_DEPTH = 50
MAX_REPEATED_VALUES = 200_000

_WORDS: dict[str, bool | None] = {
    **dict.fromkeys(("true", "True", "TRUE"), True),
    **dict.fromkeys(("false", "False", "FALSE"), False),
    **dict.fromkeys(("", "~", "null", "Null", "NULL")),
}
_INTEGER = re.compile(r"0|-?[1-9][0-9]{0,99}")
_FLOAT = re.compile(r"[-+]?(?!0[0-9])(([0-9]+\.[0-9]*|\.[0-9]+)([eE][-+]?[0-9]+)?|[0-9]+[eE][-+]?[0-9]+)")
_TEXT_TAGS = ("!", "tag:yaml.org,2002:str")
_MERGE_KEY = "<<"


class WrittenFloat(float):
    """A number such as `1.10` or `1e3`, which remembers its spelling in case it is meant as a name."""

    text: str


@dataclass(slots=True)
class Origin:
    """A value's line in the file, its spelling if it is a scalar, and the origins of its items or keys."""

    line: int
    text: str = ""
    parts: dict[str | int, "Origin"] = field(default_factory=dict)


def load(text: str, source: str) -> tuple[Any, Origin, list[InputError]]:
    """The value, its origin, and the faults that did not keep it from being read."""
    reader = _Reader(yaml.parse(text, getattr(yaml, "CSafeLoader", yaml.SafeLoader)), source)
    try:
        return *reader.document(), reader.faults
    except yaml.MarkedYAMLError as error:
        raise InputErrors([*reader.faults, _syntax_fault(error, text, source)]) from None
    except (yaml.YAMLError, UnicodeError):
        found = yaml.reader.Reader.NON_PRINTABLE.search(text)
        line = text.count("\n", 0, found.start() if found else 0) + 1
        raise InputError(f"{source}:{line}", "the line holds a control character", "Remove it.") from None


def dump_yaml(data: Any) -> str:
    """YAML that reads back as the same maps, lists, texts, numbers and truth values."""
    return yaml.dump(data, Dumper=_Dumper, sort_keys=False, allow_unicode=True, default_flow_style=None)


def scalar(text: str) -> Any:
    """The value of a text without quotes."""
    if text in _WORDS:
        return _WORDS[text]
    if _INTEGER.fullmatch(text):
        return int(text)
    if not _FLOAT.fullmatch(text):
        return text
    if repr(float(text)) == text:
        return float(text)
    number = WrittenFloat(text)
    number.text = text
    return number


class _Reader:
    def __init__(self, events: Iterator[Any], source: str) -> None:
        self.faults: list[InputError] = []
        self._events, self._source = events, source
        self._anchors: dict[str, tuple[Any, Origin]] = {}
        self._repeated = 0

    def document(self) -> tuple[Any, Origin]:
        found: tuple[Any, Origin] = None, Origin(1)
        for event in self._events:
            if isinstance(event, yaml.DocumentStartEvent):
                value, origin = self._value(next(self._events), 0)
                if value is not None and found[0] is not None:
                    raise self._fault(origin.line, "a second document begins here", "Remove the '---' line.")
                found = found if value is None else (value, origin)
        return found

    def _value(self, event: Any, depth: int) -> tuple[Any, Origin]:
        origin = Origin(event.start_mark.line + 1)
        self._check_depth(depth, origin.line)
        if isinstance(event, yaml.AliasEvent):
            if event.anchor not in self._anchors:
                cause = f"'*{event.anchor}' refers to no finished '&{event.anchor}' above it"
                raise self._fault(origin.line, cause, "Define it first, or put the text in quotes.")
            value, anchored = self._anchors[event.anchor or ""]
            return self._repeat(value, depth, origin.line), Origin(origin.line, anchored.text, anchored.parts)
        if event.tag is not None and event.tag not in _TEXT_TAGS:
            cause = f"the tag '{event.tag}' is not allowed"
            raise self._fault(origin.line, cause, "Remove it, or put the text in quotes.")
        if isinstance(event, yaml.ScalarEvent):
            origin.text = event.value
            value = event.value if event.style or event.tag else scalar(event.value)
        elif isinstance(event, yaml.SequenceStartEvent):
            value = self._list(origin, depth + 1)
        else:
            value = self._map(origin, depth + 1)
        if event.anchor:
            self._anchors[event.anchor] = value, origin
        return value, origin

    def _list(self, origin: Origin, depth: int) -> list[Any]:
        items: list[Any] = []
        while not isinstance(event := next(self._events), yaml.SequenceEndEvent):
            item, origin.parts[len(items)] = self._value(event, depth)
            items.append(item)
        return items

    def _map(self, origin: Origin, depth: int) -> dict[str, Any]:
        entries: dict[str, Any] = {}
        merged: list[tuple[Any, Origin]] = []
        while not isinstance(event := next(self._events), yaml.MappingEndEvent):
            key, at = self._value(event, depth)
            if isinstance(key, list | dict):
                raise self._fault(at.line, "a list or a map stands where a key belongs", "Put it in quotes.")
            value, part = self._value(next(self._events), depth)
            if at.text == _MERGE_KEY and not getattr(event, "style", None):
                is_list = isinstance(value, list)
                merged += zip(value, part.parts.values(), strict=True) if is_list else [(value, part)]
            elif at.text in entries:
                cause = f"the key '{at.text}' is already on line {origin.parts[at.text].line}"
                self.faults.append(self._fault(at.line, cause, "Remove or rename one of the two."))
            else:
                entries[at.text], origin.parts[at.text] = value, Origin(at.line, part.text, part.parts)
        for value, part in merged:
            if not isinstance(value, dict):
                raise self._fault(part.line, "'<<' merges only maps", "Refer to a map, as in '<<: *name'.")
            for key in value:
                if key not in entries:
                    entries[key], origin.parts[key] = value[key], part.parts[key]
        return entries

    def _repeat(self, value: Any, depth: int, line: int) -> Any:
        """A copy, so that changing one use of an anchor leaves the others alone."""
        self._check_depth(depth, line)
        self._repeated += 1 + (len(value) // 100 if isinstance(value, str) else 0)
        if self._repeated > MAX_REPEATED_VALUES:
            cause = f"aliases repeat more than {MAX_REPEATED_VALUES:,} values"
            raise self._fault(line, cause, "Use fewer aliases inside aliases.")
        if isinstance(value, dict):
            return {key: self._repeat(item, depth + 1, line) for key, item in value.items()}
        if isinstance(value, list):
            return [self._repeat(item, depth + 1, line) for item in value]
        return value

    def _check_depth(self, depth: int, line: int) -> None:
        if depth > MAX_DEPTH:
            cause = f"lists and maps are nested more than {MAX_DEPTH} deep"
            raise self._fault(line, cause, "Check the brackets and the indentation.")

    def _fault(self, line: int, cause: str, remedy: str) -> InputError:
        return InputError(f"{self._source}:{line}", cause, remedy)


def _syntax_fault(error: yaml.MarkedYAMLError, text: str, source: str) -> InputError:
    lines = text.rstrip("\n").split("\n")
    line = min(error.problem_mark.line + 1 if error.problem_mark else 1, len(lines))
    cause = f"this is not valid YAML: {error.problem}"
    if error.context and error.context_mark and error.context_mark.line + 1 < line:
        cause += f" {error.context} from line {error.context_mark.line + 1}"
    if re.match(r" *[\t\xa0]", lines[line - 1]):
        remedy = "Indent with plain spaces, not tabs."
    elif any("\xa0" in one for one in lines[max(line - 2, 0) : line]):
        remedy = "Replace the no-break space on this line, or on the one before, with a plain one."
    elif "\\" in lines[line - 1] and '"' in lines[line - 1]:
        remedy = "In double quotes a backslash is an escape: use single quotes or forward slashes."
    else:
        remedy = "Check the indentation, brackets and quotes, and quote any text that holds ': ' or ' #'."
    return InputError(f"{source}:{line}", cause, remedy)


class _Dumper(yaml.SafeDumper):
    def ignore_aliases(self, data: Any) -> bool:
        return True

    def _text(self, text: str) -> yaml.ScalarNode:
        # The base class also quotes what YAML 1.1 would misread, so other tools read the same.
        style = '"' if not text.isprintable() else None if isinstance(scalar(text), str) else "'"
        return self.represent_scalar("tag:yaml.org,2002:str", text, style)

    def _written_float(self, number: WrittenFloat) -> yaml.ScalarNode:
        tag = self.resolve(yaml.ScalarNode, number.text, (True, False))  # type: ignore[no-untyped-call]
        return self.represent_scalar(tag, number.text)


_Dumper.add_representer(str, _Dumper._text)
_Dumper.add_representer(WrittenFloat, _Dumper._written_float)
