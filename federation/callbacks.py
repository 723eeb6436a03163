"""Hands batches to a federate, and collects what it wants sent."""

from collections.abc import Callable, Iterable, Sequence
from typing import Any

from federation.clock import NEVER
from federation.federate import EventFederate, Participant
from federation.messages import Interaction, make


def deliver(inbox: Iterable[Sequence[Any]], receive: Callable[[Interaction], None]) -> None:
    for time, sender, sequence, kind, rows in inbox:
        for fields in rows:
            receive(make(Interaction, (time, sender, sequence, kind, fields)))


def run_events(federate: EventFederate, time: int, inbox: Iterable[Sequence[Any]]) -> None:
    federate.now = time
    deliver(inbox, federate.receive)
    if federate.alarm <= time:
        federate.alarm = NEVER
        federate.wake()


def final_report(federate: Participant) -> dict[str, Any]:
    report = federate.report()
    return report if "status" in report else report | {"status": federate.status().to_dict()}
