"""Hands batches to a federate, and collects what it wants sent."""

from collections.abc import Callable, Iterable, Sequence
from itertools import groupby
from operator import itemgetter
from typing import Any

from federation.clock import NEVER
from federation.federate import EventFederate, Participant
from federation.messages import Interaction
from federation.rti.wire import Message

_kind, _fields = itemgetter(0), itemgetter(1)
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


def take_outbox(federate: Participant, stamp: int) -> list[list[Any]]:
    """The entries of a request's `send`: one for each run of interactions of the same class."""
    entries = [[stamp, kind, list(map(_fields, run))] for kind, run in groupby(federate.outbox, _kind)]
    federate.outbox.clear()
    if federate.unordered:
        entries += [[None, kind, [fields]] for kind, fields in federate.unordered]
        federate.unordered.clear()
    return entries


def take_requests(federate: Participant, stamp: int) -> Message:
    """The keys that the federate's last turn adds to its time request."""
    keys: Message = {}
    if entries := take_outbox(federate, stamp):
        keys["send"] = entries
    if federate.point:
        (keys["point"], among), federate.point = federate.point, None
        if among is not None:
            keys["among"] = among
    return keys


def final_report(federate: Participant) -> dict[str, Any]:
    return federate.report() | {"status": federate.status().to_dict()}
