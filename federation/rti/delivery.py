"""Takes what federates send to the queues of those who subscribed to it."""

import reprlib
from typing import Any

from federation.clock import NEVER, seconds
from federation.errors import FederateError
from federation.messages import Batch, make, select, size
from federation.plan import Plan
from federation.rti import wire
from federation.rti.audit import Audit
from federation.rti.declarations import Declarations
from federation.rti.time_management import Member
from federation.rti.wire import WireError


class Delivery:
    def __init__(self, plan: Plan, members: dict[str, Member], audit: Audit) -> None:
        self._members, self._audit = members, audit
        self.declarations = Declarations(plan.fom, open_ended=plan.feed is not None)
        self.crowded: set[Member] = set()
        self._unsettled = 0
        self._feed = iter(plan.feed or ())
        self.next_fed = next(self._feed, None)

    def send(self, member: Member, outbox: Any) -> None:
        if type(outbox) is not list:
            raise WireError(f"key 'send' must be a list: {reprlib.repr(outbox)}")
        name = member.name
        for entry in outbox:
            time, kind, rows = _checked(entry)
            ordered = time is not None and member.regulating
            if ordered and time < member.promise:
                raise FederateError(
                    name,
                    f"sent '{kind}' stamped {seconds(time)} s, but its time and lookahead "
                    f"promised nothing before {seconds(member.promise)} s",
                )
            receivers = self.declarations.receivers(name, kind, rows)
            batch = make(Batch, (member.time if time is None else time, name, member.batches, kind, rows))
            member.batches += 1
            self._audit.posted.append(batch)
            self._unsettled += size(rows)
            self._deliver(batch, receivers, ordered)
        if self._unsettled > wire.PAUSE_BACKLOG:
            self.settle(min(other.time for other in self._members.values()))

    def play(self, before: int) -> None:
        """Queues the recorded traffic up to the new horizon, before any grant passes the old one."""
        while (batch := self.next_fed) and batch.time < before:
            self._deliver(batch, self.declarations.subscribers(batch.kind), ordered=True)
            self.next_fed = next(self._feed, None)

    def _deliver(
        self, batch: Batch, receivers: list[tuple[str, frozenset[str] | None]], ordered: bool
    ) -> None:
        for name, links in receivers:
            share = batch if links is None else batch._replace(rows=select(batch.rows, links))
            if not share.rows:
                continue
            receiver = self._members[name]
            if ordered and receiver.constrained:
                receiver.enqueue(share)
            else:
                receiver.unordered.append(share)
            self._audit.queued.append((name, share))
            receiver.backlog += size(share.rows)
            if receiver.backlog > wire.PAUSE_BACKLOG:
                self.crowded.add(receiver)
                if receiver.backlog > wire.MAX_BACKLOG:
                    cause = f"has over {wire.MAX_BACKLOG:,} interactions queued. Let it take shorter steps"
                    raise FederateError(name, cause)

    def settle(self, before: int) -> None:
        self._audit.settle(before)
        self._unsettled = 0

    def paused(self) -> set[Member]:
        """The senders to hold back, while a receiver with a long queue computes. It will ask again."""
        self.crowded = {member for member in self.crowded if member.backlog > wire.PAUSE_BACKLOG}
        slow = {member.name for member in self.crowded if member.wanted is None}
        return {self._members[sender] for sender, receiver in self.declarations.edges() if receiver in slow}


def _checked(entry: Any) -> Any:
    if type(entry) is list and len(entry) == 3:
        time, kind, rows = entry
        timely = time is None or (type(time) is int and 0 <= time < NEVER)
        if timely and type(kind) is str and wire.is_batch_content(rows):
            return entry
    raise WireError(
        "an entry of 'send' must be [time, class, [map, ...]] or [time, class, {field: [value, ...]}], "
        f"with columns of one length: {reprlib.repr(entry)}"
    )
