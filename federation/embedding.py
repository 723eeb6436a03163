"""Runs translation units inside the simulator that they feed, with the result that they give detached."""

from collections.abc import Iterable, Sequence
from heapq import heappop, heappush
from itertools import count
from typing import Any

from federation.callbacks import deliver_overtaken, final_report, run_events
from federation.clock import NEVER
from federation.federate import EventFederate, Participant
from federation.messages import Batch, Interests, Status, select
from federation.rti.declarations import Filters


class Guests:
    """A small event loop between the bus and the host. It keeps the RTI's stamps and order of delivery."""

    def __init__(self, host: Participant, guests: list[EventFederate]) -> None:
        self._host, self._guests = host, guests
        self._filters: dict[Participant, Filters] = {
            one: {kind: frozenset(links or ()) or None for kind, links in one.subscriptions().items()}
            for one in (host, *guests)
        }
        self._queue: list[Batch] = []
        self._sequence = count()

    def subscriptions(self) -> Interests:
        merged: Interests = {}
        for filters in self._filters.values():
            for kind, links in filters.items():
                known = merged.get(kind, [])
                merged[kind] = None if links is None or known is None else sorted({*known, *links})
        return merged

    def translate(self, inbox: Iterable[Sequence[Any]], now: int, last: bool) -> list[Batch]:
        """What the host is handed at `now`. In the last grant, the guests keep what they have no time for."""
        for batch in inbox:
            heappush(self._queue, Batch(*batch))
        for_host = []
        while (time := self._next_time()) < (now if last else now + 1):
            due = self._take(time)
            for_host += self._share(self._host, due)
            for guest in self._guests:
                if (share := self._share(guest, due)) or guest.alarm <= time:
                    self._run(guest, time, share)
        if last:
            left = self._take(NEVER)
            for_host += self._share(self._host, left)
            for guest in self._guests:
                deliver_overtaken(guest, now, self._share(guest, left))
        return for_host

    def _next_time(self) -> int:
        return min([self._queue[0].time if self._queue else NEVER, *(guest.alarm for guest in self._guests)])

    def _take(self, until: int) -> list[Batch]:
        due = []
        while self._queue and self._queue[0].time <= until:
            due.append(heappop(self._queue))
        return due

    def _share(self, one: Participant, batches: list[Batch]) -> list[Batch]:
        filters = self._filters[one]
        shares = (
            (batch, select(batch.rows, filters[batch.kind])) for batch in batches if batch.kind in filters
        )
        return [Batch(*batch[:4], rows) for batch, rows in shares if rows]

    def _run(self, guest: EventFederate, time: int, inbox: list[Batch]) -> None:
        run_events(guest, time, inbox)
        name = guest.context.setup.name
        for stamp, kind, rows in guest.outbox.take(time + guest.lookahead):
            guest.context.fom.classes[kind].check(rows)
            heappush(self._queue, Batch(stamp, name, next(self._sequence), kind, rows))

    def status(self) -> Status:
        status, guests = self._host.status(), [guest.status() for guest in self._guests]
        return status._replace(
            running=status.running + sum(guest.running for guest in guests),
            busy=status.busy or bool(self._queue) or any(guest.busy for guest in guests),
        )

    def reports(self) -> dict[str, dict[str, Any]]:
        return {guest.context.setup.name: final_report(guest) for guest in self._guests}
