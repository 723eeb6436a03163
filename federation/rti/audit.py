"""What the RTI notes about the messages that pass: digests, traffic on the bus, and vehicles in transit."""

import hashlib
from collections import Counter, defaultdict
from collections.abc import Iterable
from typing import Any, Protocol

from federation.clock import ticks
from federation.messages import Batch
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
        self.sent: Counter[str] = Counter()
        """Interactions, by sender."""
        self.delivered: Counter[tuple[str, str, str]] = Counter()
        """Interactions, by sender, receiver and class."""
        self.vehicles: dict[tuple[str, str], float] = defaultdict(float)
        """Vehicles sent, by sender and link."""
        self.by_minute: dict[tuple[str, str, int], float] = defaultdict(float)
        """The same, also by the minute in which they were stamped."""

    def note(self, batch: Batch) -> None:
        packed = self._encode(batch)
        self._hashes[batch.sender].update(packed)
        self.sent[batch.sender] += len(batch.rows)
        kind = self._fom.classes[batch.kind]
        if kind.carries:
            for row in batch.rows:
                link, vehicles = row.get("link", ""), kind.vehicles(row)
                self.vehicles[batch.sender, link] += vehicles
                self.by_minute[batch.sender, link, batch.time // _MINUTE] += vehicles
        if self._listener:
            self._listener.add(batch, packed)

    def settle(self, before: int) -> None:
        if self._listener:
            self._listener.settle(before)

    def carries_vehicles(self, batches: Iterable[Batch]) -> bool:
        return any(self._fom.classes[batch.kind].carries for batch in batches)

    def digest(self, name: str, report: dict[str, Any]) -> str:
        """A hash of all that a federate sent and of its results."""
        digest = self._hashes[name].copy()
        try:
            digest.update(self._encode(report))
        except ValueError as error:
            raise WireError(f"its report cannot be stored: {error}") from None
        return digest.hexdigest()
