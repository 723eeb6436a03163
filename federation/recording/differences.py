"""Finds the first interaction in which two recordings differ."""

from collections.abc import Collection, Iterator
from itertools import zip_longest

from federation.clock import NEVER
from federation.messages import Interaction
from federation.recording.file import Recording


def first_difference(
    recorded: Recording,
    replayed: Recording,
    senders: Collection[str] | None = None,
    before: int | None = None,
) -> str:
    """Describes the first difference, or returns "" if there is none.

    Only interactions from `senders` with a time stamp below the tick `before` are compared. None means all.
    """

    def compared(recording: Recording) -> Iterator[Interaction]:
        for message in recording:
            if message.time >= (NEVER if before is None else before):
                return
            if senders is None or message.sender in senders:
                yield message

    for number, (old, new) in enumerate(zip_longest(compared(recorded), compared(replayed)), 1):
        if old != new:
            return f"interaction {number:,} differs\n  recorded: {in_words(old)}\n  replayed: {in_words(new)}"
    return ""


def in_words(message: Interaction | None) -> str:
    if message is None:
        return "none"
    fields = ", ".join(f"{name}={value!r}" for name, value in message.fields.items())
    return f"{message.time_s:.6f} s, {message.kind} from '{message.sender}': {fields}"
