"""Record arrays: how their rows are declared and typed, and how a set of them goes over the bus."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, fields
from io import BytesIO
from typing import TYPE_CHECKING, Annotated, Any, ClassVar, Generic, Self, TypeVar, overload

import msgpack
import numpy as np
from numpy.typing import NDArray

Table = NDArray[Any]
"""Any numpy array, for work on whole columns. Where rows are read one by one, use `Array`."""

Int8 = Annotated[int, "i1"]
Int16 = Annotated[int, "i2"]
Int32 = Annotated[int, "i4"]

Item = TypeVar("Item", covariant=True)
Row = TypeVar("Row", bound="Record")
_FORMATS = {float: "f8", int: "i8", bool: "?", np.uint64: "u8"}

if TYPE_CHECKING:

    class Array(np.ndarray[Any, np.dtype[Any]], Generic[Item]):
        """A numpy array whose items mypy knows: `Array[Link]` holds `Link` rows, `Array[int]` integers."""

        @overload  # type: ignore[override]
        def __getitem__(self, key: int | np.integer[Any] | tuple[int, int], /) -> Item: ...
        @overload
        def __getitem__(self, key: slice | Table | list[int], /) -> Self: ...
        @overload
        def __getitem__(self, key: str | list[str], /) -> Table: ...
        def __getitem__(self, key: Any, /) -> Any: ...
        def __iter__(self) -> Iterator[Item]: ...  # type: ignore[override]

else:

    class Array:
        """At run time `Array[...]` is just `numpy.ndarray`, so an annotation costs next to nothing."""

        def __class_getitem__(cls, item: object) -> type:
            return np.ndarray


def typed(array: Table) -> Array[Any]:
    """Lets an array that numpy made be used as an `Array`. It neither checks nor copies."""
    return array  # type: ignore[return-value]


class Record:
    """Declares the rows of a record array. A subclass annotates its fields, and `dtype` follows from them.

    A field is `float` or `int` (64 bits each), `bool`, `np.uint64`, `Int8`, `Int16`, `Int32` or another
    record. Inherited fields come first. Names carry their unit, and a pair of fields such as `first_lane` and
    `lanes` is a slice of the table of that name.

    The class has no instances: a row is a `numpy.void`. A kernel reads `row.length_m`, which mypy checks.
    Plain Python must write `row["length_m"]`, unless the class is declared with `attributes=True`.
    """

    dtype: ClassVar[np.dtype[np.void]] = np.dtype([])

    def __init_subclass__(cls, attributes: bool = False) -> None:
        columns = [(name, cls.dtype[name]) for name in cls.dtype.names or ()]
        columns += [(name, cls._format(name, kind)) for name, kind in cls.__annotations__.items()]
        cls.dtype = np.dtype(columns, align=True)
        if attributes:
            cls.dtype = np.dtype((np.record, cls.dtype))

    @classmethod
    def _format(cls, name: str, kind: Any) -> Any:
        if hasattr(kind, "__metadata__"):
            return kind.__metadata__[0]
        if kind in _FORMATS:
            return _FORMATS[kind]
        if isinstance(kind, type) and issubclass(kind, Record):
            return kind.dtype
        raise TypeError(
            f"{cls.__name__}.{name}: a record cannot hold {kind!r}. "
            "Use float, int, bool, np.uint64, Int8, Int16, Int32 or another Record."
        )

    @classmethod
    def zeros(cls, shape: int | np.integer[Any] | tuple[int, int]) -> Array[Self]:
        return typed(np.zeros(shape, cls.dtype))

    @classmethod
    def array(cls, rows: Sequence[tuple[object, ...]]) -> Array[Self]:
        """Makes an array from tuples, each with its values in the order of the fields."""
        return typed(np.array(rows, cls.dtype))

    @classmethod
    def concatenate(cls, parts: Sequence[Array[Self]]) -> Array[Self]:
        """Joins arrays and keeps the aligned dtype, for which the kernels are compiled."""
        return typed(np.concatenate(parts, dtype=cls.dtype))

    if TYPE_CHECKING:  # what a numpy.void offers

        def __getitem__(self, field: str | list[str], /) -> Any: ...
        def __setitem__(self, field: str, value: object, /) -> None: ...
        def item(self) -> tuple[Any, ...]: ...


def lengthened(table: Array[Item], rows: int) -> Array[Item]:
    """A copy with so many rows, the added ones zero."""
    longer = typed(np.zeros(rows, table.dtype))
    longer[: len(table)] = table
    return longer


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
