"""Crash recovery: replays a federate's past grants to the process that replaces it."""

import struct
import tempfile
import zlib

from federation.errors import FederateError
from federation.rti.wire import Message, encoder

_HEAD = struct.Struct("<II")


class GrantLog:
    """Holds, on disk, a checksum of each time request and the grant that answered it.

    A federate is deterministic given its seed and its grants, so a new process repeats the old one's
    requests. They are answered from this log and never reach the execution, so nothing is delivered twice.
    """

    def __init__(self, name: str) -> None:
        self._name, self._encode = name, encoder()
        self._file = tempfile.TemporaryFile()  # noqa: SIM115 (closed by `close`)
        self._size = self._read_at = 0
        self._open_request: int | None = None  # the checksum of a request that has no grant yet
        self.behind = False
        """Whether the present process has logged requests left to repeat."""

    def note_request(self, request: Message) -> None:
        self._open_request = self._checksum(request)

    def note_grant(self, grant: Message) -> None:
        packed = self._encode(grant)
        self._file.seek(self._size)
        self._size += self._file.write(_HEAD.pack(self._open_request or 0, len(packed)) + packed)
        self._open_request = None

    def rewind(self) -> None:
        """Starts the replay from the first request, for a new process."""
        self._read_at = 0
        self.behind = self._size > 0 or self._open_request is not None

    def repeat(self, request: Message) -> bytes | None:
        """The grant that this request got before, or None if the old process died waiting for it."""
        expected, grant = self._open_request, None
        if self._read_at < self._size:
            self._file.seek(self._read_at)
            expected, length = _HEAD.unpack(self._file.read(_HEAD.size))
            grant = self._file.read(length)
            self._read_at += _HEAD.size + length
        if self._checksum(request) != expected:
            cause = (
                "did not repeat its requests after a restart, so it depends on more than its seed and inbox"
            )
            raise FederateError(self._name, cause)
        self.behind = grant is not None and (self._read_at < self._size or self._open_request is not None)
        return grant

    def _checksum(self, request: Message) -> int:
        return zlib.crc32(self._encode(request))

    def close(self) -> None:
        self._file.close()
