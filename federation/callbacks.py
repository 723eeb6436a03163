"""Calls a federate back: with its messages, its alarm, and for its final report."""

from collections.abc import Iterable, Sequence
from typing import Any

from federation.clock import NEVER
from federation.federate import EventFederate, Participant
from federation.messages import Batch, interactions, make

Inbox = Iterable[Sequence[Any]]
"""Batches, as they come off the bus."""


def deliver(federate: Participant, inbox: Inbox) -> None:
    for batch in inbox:
        federate.receive_batch(make(Batch, batch))


def deliver_overtaken(federate: EventFederate, time: int, inbox: Inbox) -> None:
    """Hands over what was still on its way when the run ended."""
    federate.now = time
    for batch in inbox:
        for message in interactions(make(Batch, batch)):
            federate.keep(message)


def run_events(federate: EventFederate, time: int, inbox: Inbox) -> None:
    federate.now = time
    deliver(federate, inbox)
    if federate.alarm <= time:
        federate.alarm = NEVER
        federate.wake()


def final_report(federate: Participant) -> dict[str, Any]:
    report = federate.report()
    return report if "status" in report else report | {"status": federate.status().to_dict()}
