"""The recording's format: a signature, then checksummed entries, each written whole and never changed.

    signature   "FEDWAYREC", then the version as one byte
    entry       length (4 bytes), CRC-32 of length and body (4 bytes), body; numbers little-endian
    body        zlib of msgpack values, one after another

The first entry holds a map, the header. Then come batches [time, sender, sequence, class, [fields, ...]] in
the order of delivery. From format 2 on, a batch may end in columns, {field: [value, ...]}, in place of the
list. A finished recording closes with the map {"end": tick}.
"""

import struct
import time
import zlib
from bisect import bisect_left
from collections.abc import Iterator
from pathlib import Path
from typing import Any, BinaryIO

import msgpack

from federation.clock import NEVER
from federation.errors import InputError
from federation.messages import Batch, Interaction, Rows, interactions
from federation.plan import Border, Plan
from federation.rti.wire import MAX_MESSAGE_BYTES, is_batch_content
from fom import Fom

FORMAT = 2
SIGNATURE = b"FEDWAYREC"
ENTRY_BYTES = 2**18
"""An entry is closed when it has this much, or when it is a second old."""
MAX_ENTRY_BYTES = MAX_MESSAGE_BYTES + 2 * ENTRY_BYTES
_HEAD = struct.Struct("<II")


def _checksum(body: bytes) -> int:
    return zlib.crc32(body, zlib.crc32(len(body).to_bytes(4, "little")))


def _header(plan: Plan) -> dict[str, Any]:
    translators = {
        name: [
            (role["target"], stage["at_s"], stage["implementation"])
            for role in setup.parameters.values()
            for stage in role["stages"]
        ]
        for name, setup in plan.setups.items()
        if name in plan.units
    }
    return {
        "fom": plan.fom.to_dict(),
        "borders": plan.borders,
        "translators": translators,
        "exchange_s": plan.exchange_s,
    }


class Recorder:
    """Writes a recording in delivery order. A batch is buffered until no earlier one can still arrive."""

    def __init__(self, path: Path, plan: Plan) -> None:
        self._file = path.open("xb")
        self._pending: list[tuple[int, str, int, bytes]] = []
        self._entry, self._written_at = bytearray(), time.monotonic()
        self._file.write(SIGNATURE + bytes([FORMAT]))
        self._write(msgpack.packb(_header(plan)))

    def add(self, batch: Batch, packed: bytes) -> None:
        self._pending.append((batch.time, batch.sender, batch.sequence, packed))

    def settle(self, before: int) -> None:
        """Writes the batches with a time stamp below `before`, the tick that every federate has reached."""
        self._pending.sort()
        settled = bisect_left(self._pending, (before,))
        for *_, packed in self._pending[:settled]:
            self._entry += packed
            if len(self._entry) >= ENTRY_BYTES:
                self._close_entry()
        del self._pending[:settled]
        if self._entry and time.monotonic() - self._written_at > 1:
            self._close_entry()

    def _close_entry(self) -> None:
        entry, self._entry, self._written_at = self._entry, bytearray(), time.monotonic()
        self._write(entry)

    def _write(self, content: bytes | bytearray) -> None:
        body = zlib.compress(content, 1)
        self._file.write(_HEAD.pack(len(body), _checksum(body)) + body)
        self._file.flush()

    def close(self, end: int | None) -> None:
        """`end` is None after a failure. The buffered batches are then incomplete, and are not written."""
        with self._file:
            if end is not None:
                self.settle(NEVER)
                self._entry += msgpack.packb({"end": end})
            if self._entry:
                self._close_entry()


class Recording:
    """Reads a recording, one entry at a time. After a pass, `end` and `damage` say how it ended."""

    def __init__(self, path: Path) -> None:
        self.path = path
        self.end: int | None = None
        self.damage = ""
        """Why the reading stopped short of a finished recording's end, if it did."""
        with self._open() as file:
            header = next(self._values(file), None)
        try:
            self._read_header(header)
        except (LookupError, TypeError, ValueError, AttributeError):
            raise InputError(
                str(path), "the recording has no whole header", "Run the scenario again."
            ) from None

    def _read_header(self, header: Any) -> None:
        self.fom = Fom.from_dict(header["fom"])
        self.borders = [
            Border(str(link), str(upstream), str(downstream), tuple(map(str, units)))
            for link, upstream, downstream, units in header["borders"]
        ]
        self.translators: dict[str, list[tuple[str, float, str]]] = {
            unit: [(str(layer), float(at_s), str(name)) for layer, at_s, name in stages]
            for unit, stages in header["translators"].items()
        }
        """For each translation unit that is a federate: target layer, start time and translator."""
        self.exchange_s = float(header.get("exchange_s", 0))
        """As in the run's plan."""

    def translator(self, unit: str, kind: str, time_s: float) -> str:
        """The name of the translator that produced the interaction class `kind` in `unit` at that time."""
        layer = kind.rpartition(".")[0]
        names = [name for made, at_s, name in self.translators[unit] if made == layer and at_s <= time_s]
        return names[-1] if names else ""

    def complete_until(self) -> int:
        """Reads the whole file, and returns the tick below which no interaction is missing from it."""
        last = max((batch.time for batch in self.batches()), default=0)
        return last if self.end is None else self.end

    def _open(self) -> BinaryIO:
        try:
            file = self.path.open("rb")
        except OSError as error:
            raise InputError(
                str(self.path), f"it cannot be read ({error.strerror})", "Check the path."
            ) from None
        start = file.read(len(SIGNATURE) + 1)
        if start[:-1] == SIGNATURE and 1 <= start[-1] <= FORMAT:
            return file
        file.close()
        if start[:-1] == SIGNATURE and start[-1] > FORMAT:
            raise InputError(str(self.path), f"the recording has format {start[-1]}", "Upgrade Fedway.")
        raise InputError(str(self.path), "this is no recording", "Give the folder of a run.")

    def _values(self, file: BinaryIO) -> Iterator[Any]:
        self.damage = "it stops before the end of the run"
        size = self.path.stat().st_size
        while head := file.read(_HEAD.size):
            offset = file.tell() - len(head)
            length, checksum = _HEAD.unpack(head.ljust(_HEAD.size, b"\xff"))
            if len(head) < _HEAD.size or length > size - file.tell():
                self.damage = f"it is cut off in the entry at byte {offset:,}"
                return
            try:
                if length > MAX_ENTRY_BYTES or _checksum(body := file.read(length)) != checksum:
                    raise ValueError
                yield from _unpacked(body)
            except (ValueError, TypeError, zlib.error, msgpack.UnpackException):
                self.damage = f"the entry at byte {offset:,} is damaged"
                return

    def batches(self) -> Iterator[Batch]:
        with self._open() as file:
            values = self._values(file)
            next(values, None)
            for value in values:
                if _is_batch(value) and self._fits(value[3], value[4]):
                    yield Batch(*value)
                elif type(value) is dict and type(value.get("end")) is int:
                    self.end, self.damage = value["end"], ""
                    return
                else:
                    self.damage = "an entry holds something that does not fit the FOM"
                    return

    def _fits(self, kind: str, rows: Rows) -> bool:
        try:
            self.fom.classes[kind].check(rows)
        except (KeyError, TypeError, ValueError):
            return False
        return True

    def __iter__(self) -> Iterator[Interaction]:
        for batch in self.batches():
            yield from interactions(batch)


def _unpacked(body: bytes) -> Iterator[Any]:
    inflater = zlib.decompressobj()
    content = inflater.decompress(body, MAX_ENTRY_BYTES)
    if not inflater.eof:
        raise ValueError
    # The buffer's size also bounds the length that an array may claim.
    unpacker = msgpack.Unpacker(max_buffer_size=max(len(content), 64))
    unpacker.feed(content)
    yield from unpacker
    if unpacker.tell() != len(content):
        raise ValueError


def _is_batch(value: Any) -> bool:
    if type(value) is not list or len(value) != 5 or list(map(type, value[:4])) != [int, str, int, str]:
        return False
    return 0 <= value[0] < NEVER and is_batch_content(value[4])
