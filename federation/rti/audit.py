"""What the RTI notes about the messages that pass: digests, traffic on the bus, and vehicles in transit."""

import hashlib
from collections import Counter, defaultdict
from collections.abc import Iterable
from itertools import repeat
from typing import Any, Protocol

from federation.clock import ticks
from federation.messages import Batch, column, size
from federation.rti.wire import WireError, encoder
from fom import Fom

_MINUTE = ticks(60)


class Listener(Protocol):
    """Takes the batches of a run, such as a recorder."""

    def add(self, batch: Batch, packed: bytes) -> None: ...

    def settle(self, before: int) -> None:
        """No batch stamped before this tick will follow."""


class Audit:
    def __init__(self, fom: Fom, names: Iterable[str], listener: Listener | None) -> None:
        self._fom, self._listener, self._encode = fom, listener, encoder()
        self._hashes = {name: hashlib.sha256() for name in names}
        self.posted: list[Batch] = []
        self.queued: list[tuple[str, Batch]] = []
        """What has been sent, and each receiver's share of it, since `catch_up`."""
        self.sent: Counter[str] = Counter()
        """Interactions, by sender."""
        self.delivered: Counter[tuple[str, str, str]] = Counter()
        """Interactions, by sender, receiver and class."""
        self.vehicles: dict[tuple[str, str], float] = defaultdict(float)
        """Vehicles sent, by sender and link."""
        self.by_minute: dict[tuple[str, str, int], float] = defaultdict(float)
        """The same, also by the minute in which they were stamped."""

    def catch_up(self) -> None:
        """Hashes, counts and records the batches posted so far: in bulk, so as not to delay each grant."""
        for batch in self.posted:
            packed, (time, sender, _, name, rows) = self._encode(batch), batch
            self._hashes[sender].update(packed)
            self.sent[sender] += size(rows)
            if (kind := self._fom.classes[name]).carries:
                links = column(rows, "link") if kind.has_link else [""] * size(rows)
                amounts = (
                    column(rows, kind.carries) if isinstance(kind.carries, str) else repeat(kind.carries)
                )
                for link, vehicles in zip(links, amounts, strict=False):
                    self.vehicles[sender, link] += vehicles
                    self.by_minute[sender, link, time // _MINUTE] += vehicles
            if self._listener:
                self._listener.add(batch, packed)
        for receiver, batch in self.queued:
            self.delivered[batch.sender, receiver, batch.kind] += size(batch.rows)
        self.posted.clear()
        self.queued.clear()

    def settle(self, before: int) -> None:
        self.catch_up()
        if self._listener:
            self._listener.settle(before)

    def carries_vehicles(self, batches: Iterable[Batch]) -> bool:
        return any(self._fom.classes[batch.kind].carries for batch in batches)

    def digest(self, name: str, report: dict[str, Any]) -> str:
        """A hash of all that a federate sent and of its results."""
        self.catch_up()
        digest = self._hashes[name].copy()
        try:
            digest.update(self._encode(report))
        except ValueError as error:
            raise WireError(f"its report cannot be stored: {error}") from None
        return digest.hexdigest()
