"""Looks up the millions of link ids in a route file without making a string of each."""

from collections.abc import Sequence

import numpy as np

from scenarios.tables import Table

_MIX = np.uint64(0x9E3779B97F4A7C15)
_LOW_BYTES = np.array([(1 << 8 * count) - 1 for count in range(9)], np.uint64)
_LONGEST_BYTES = 64


class NameTable:
    """A hash table with linear probing, whose keys are the names' bytes, eight to a word."""

    def __init__(self, names: Sequence[str]) -> None:
        encoded = [name.encode() for name in names]
        self._bytes = min(-(-max(map(len, encoded)) // 8) * 8, _LONGEST_BYTES)
        short = [name if len(name) <= self._bytes else b"" for name in encoded]
        self._words = np.array(short, f"S{self._bytes}").view("<u8").reshape(len(names), -1).T.copy()
        self._bits = (8 * len(names)).bit_length()
        self._slots = np.full(2**self._bits, -1, np.int32)
        waiting = np.flatnonzero(self._words[0])
        slot = self._hash(self._words[:, waiting])
        while len(waiting):
            free = self._slots[slot] < 0
            self._slots[slot[free]] = waiting[free]
            lost = self._slots[slot] != waiting
            waiting, slot = waiting[lost], (slot[lost] + 1) % len(self._slots)

    def find(self, texts: Sequence[str]) -> tuple[Table, Table]:
        """The numbers of the names in all the texts, and how many each text has.

        A KeyError if one is unknown or very long.
        """
        data = ("\0" + "\0".join(texts)).encode() + bytes(self._bytes + 8)
        codes = np.frombuffer(data, np.uint8)
        is_name = codes > ord(" ")
        start, end = (np.flatnonzero(is_name[1:] != is_name[:-1]) + 1).reshape(-1, 2).T.copy()
        if (end - start).max(initial=0) > self._bytes:
            raise KeyError
        windows = np.ndarray(len(data) - 7, "<u8", data, strides=(1,))
        offsets = range(0, self._bytes, 8)
        words = np.array([windows[start + n] & _LOW_BYTES[np.clip(end - start - n, 0, 8)] for n in offsets])
        counts = np.diff(np.searchsorted(start, np.flatnonzero(codes == 0)[: len(texts) + 1]))
        return self._probe(words), counts

    def _probe(self, words: Table) -> Table:
        numbers = np.zeros(words.shape[1], np.int32)
        waiting, slot = np.arange(len(numbers)), self._hash(words)
        while len(waiting):
            found = numbers[waiting] = self._slots[slot]
            if found.min() < 0:
                raise KeyError
            other = np.flatnonzero((self._words.take(found, axis=1) != words).any(axis=0))
            waiting, slot, words = waiting[other], (slot[other] + 1) % len(self._slots), words[:, other]
        return numbers

    def _hash(self, words: Table) -> Table:
        mixed = np.zeros(words.shape[1], np.uint64)
        for word in words:
            mixed = (mixed ^ word) * _MIX
            mixed ^= mixed >> np.uint64(32)
        return (mixed * _MIX >> np.uint64(64 - self._bits)).astype(np.int64)
