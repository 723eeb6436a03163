"""Hands batches to a federate, and collects what it wants sent."""

from collections.abc import Callable, Iterable, Sequence
from typing import Any

from federation.clock import NEVER
from federation.federate import EventFederate, Participant
from federation.messages import Interaction
from federation.rti.wire import Message

_new = tuple.__new__  # three times quicker than a named tuple's own constructor


def deliver(inbox: Iterable[Sequence[Any]], receive: Callable[[Interaction], None]) -> None:
    for time, sender, sequence, kind, rows in inbox:
        for fields in rows:
            receive(_new(Interaction, (time, sender, sequence, kind, fields)))


def run_events(federate: EventFederate, time: int, inbox: Iterable[Sequence[Any]]) -> None:
    federate.now = time
    deliver(inbox, federate.receive)
    if federate.alarm <= time:
        federate.alarm = NEVER
        federate.wake()


def take_point(federate: Participant) -> Message:
    """The keys that a synchronisation point adds to a time request."""
    assert federate.point
    (label, among), federate.point = federate.point, None
    return {"point": label} if among is None else {"point": label, "among": among}


def final_report(federate: Participant) -> dict[str, Any]:
    return federate.report() | {"status": federate.status().to_dict()}
