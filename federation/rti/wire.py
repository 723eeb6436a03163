"""The wire format: one msgpack map a frame. docs/protocol.md describes each message."""

import reprlib
from collections.abc import Mapping
from typing import Any

import msgpack

PROTOCOL = 2
PROTOCOLS = (1, 2)
"""Those that the RTI serves. Protocol 1 has neither columns nor optional classes."""

MAX_MESSAGE_BYTES = 256 * 2**20
MAX_STRANGER_BYTES = 4096
"""From a peer that has not joined."""
MAX_FEDERATES = 1000
MAX_BACKLOG = 5_000_000
"""Interactions queued for one federate."""
PAUSE_BACKLOG = 20_000
"""While a federate with this many queued computes, those who send to it are not granted."""

Message = dict[str, Any]
_REQUIRED: Any = object()


class WireError(ValueError):
    """A message is malformed."""


def _plain(value: Any) -> Any:
    """Numpy's numbers and arrays, as Python's."""
    if hasattr(value, "tolist"):
        return value.tolist()
    raise TypeError(f"a {type(value).__name__} cannot go on the bus: {reprlib.repr(value)}")


def encoder() -> Any:
    """A function from message to bytes. It reuses its buffer, so each thread needs its own."""
    return msgpack.Packer(default=_plain).pack


def decode(frame: bytes) -> Message:
    try:
        message = msgpack.unpackb(frame)
    except (ValueError, TypeError, OverflowError) as error:
        raise WireError(f"it is not valid msgpack ({str(error) or type(error).__name__})") from None
    if type(message) is not dict or type(message.get("do")) is not str:
        raise WireError("it must be a map whose key 'do' is a string")
    return message


def item(message: Mapping[str, Any], key: str, wanted: type, default: Any = _REQUIRED) -> Any:
    """The value under `key`, which must be of exactly this type."""
    value = message.get(key, default)
    if value is _REQUIRED:
        raise WireError(f"key '{key}' is missing")
    if type(value) is not wanted and value is not default:
        raise WireError(f"key '{key}' must be of type {wanted.__name__}: {reprlib.repr(value)}")
    return value


def strings(value: Any, what: str) -> list[str]:
    if type(value) is not list or not set(map(type, value)) <= {str}:
        raise WireError(f"{what} must be a list of strings: {reprlib.repr(value)}")
    return value


def is_batch_content(rows: Any) -> bool:
    """Whether it is one interaction or more, as a list of maps or as a map of lists of one length."""
    if type(rows) is list:
        return set(map(type, rows)) == {dict}
    if type(rows) is not dict or set(map(type, rows.values())) != {list}:
        return False
    lengths = set(map(len, rows.values()))
    return len(lengths) == 1 and 0 not in lengths
