"""Collects the faults in a user's files, so that they are reported together."""

from collections import Counter
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from typing import TypeVar

from federation.errors import InputError, InputErrors

Item = TypeVar("Item")
Value = TypeVar("Value")
MAX_FAULTS = 100
_MOST_ALIKE = 10
"""One mistake may be in a million rows."""


class Faults:
    def __init__(self) -> None:
        self._told: dict[str, InputError] = {}
        self._causes: Counter[str] = Counter()
        self._first_untold: InputError | None = None

    def add(self, error: InputError) -> None:
        """Records a fault. Once there are too many for more to be useful, it raises them all."""
        for fault in error.faults if isinstance(error, InputErrors) else [error]:
            self._causes[fault.cause] += 1
            if self._causes[fault.cause] <= _MOST_ALIKE and len(self._told) < MAX_FAULTS:
                self._told.setdefault(str(fault), fault)
            elif str(fault) not in self._told:
                self._first_untold = self._first_untold or fault
        if self._causes.total() > MAX_FAULTS:
            self.raise_any()

    @contextmanager
    def noting(self) -> Iterator[None]:
        """Records an InputError that ends the block, and carries on after the block."""
        try:
            yield
        except InputError as error:
            self.add(error)

    def raise_any(self) -> None:
        faults = list(self._told.values())
        if self._first_untold:
            faults.append(InputError(self._first_untold.place, "there are more faults", "Mend these first."))
        if faults:
            raise InputErrors(faults)


def read_each(items: Iterable[Item], read: Callable[[Item], Value]) -> list[Value]:
    """Applies `read` to every item. If any fails, raises the faults of all the items together."""
    faults, values = Faults(), list[Value]()
    try:
        for item in items:
            try:
                values.append(read(item))
            except InputError as error:
                faults.add(error)
    except InputErrors:
        raise
    except InputError as error:  # the items themselves cannot be read further
        faults.add(error)
    faults.raise_any()
    return values
