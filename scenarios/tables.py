"""Sets of record arrays, and their form on the bus."""

from dataclasses import dataclass, fields
from io import BytesIO
from typing import Any, Self

import msgpack
import numpy as np
from numpy.typing import NDArray

Table = NDArray[Any]
"""A record array, or a plain array that belongs to one."""


def record(**columns: str | np.dtype[Any]) -> np.dtype[Any]:
    """An aligned record type. Names carry the unit; `first_x` with `xs` is a slice of table x."""
    return np.dtype(list(columns.items()), align=True)


def ranges(first: Table, count: Table) -> Table:
    """The indices of all the slices `first[i] : first[i] + count[i]`, one after another."""
    return np.repeat(first - (np.cumsum(count) - count), count) + np.arange(count.sum())


@dataclass(eq=False)
class Tables:
    """A dataclass whose fields are arrays or lists of ids."""

    def to_bytes(self) -> bytes:
        packed = {}
        for field in fields(self):
            value = getattr(self, field.name)
            if isinstance(value, np.ndarray):
                np.save(buffer := BytesIO(), value, allow_pickle=False)
                value = buffer.getvalue()
            packed[field.name] = value
        return msgpack.packb(packed)

    @classmethod
    def from_bytes(cls, data: bytes) -> Self:
        def unpacked(value: Any) -> Any:
            if not isinstance(value, bytes):
                return value
            array = np.load(BytesIO(value), allow_pickle=False)
            if array.dtype.names is None:
                return array
            # The file format forgets that a record type is aligned, and compiled code tells the two apart.
            return array.astype(np.dtype([(n, array.dtype[n]) for n in array.dtype.names], align=True))

        return cls(**{name: unpacked(value) for name, value in msgpack.unpackb(data).items()})
