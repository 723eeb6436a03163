"""Discrete distributions of vehicle types and routes, and each vehicle's own random numbers."""

from array import array
from collections.abc import Iterable, Sequence
from hashlib import blake2b
from itertools import accumulate

import numpy as np

from federation.errors import InputError, choose_from
from federation.seeds import stream
from scenarios.tables import Table

DRAWS = np.dtype([(name, "<u4") for name in ("type", "way", "factor", "position", "speed", "arrival")])


def draws_of(names: Iterable[str], seed: int) -> Table:
    """Random bits for each vehicle. They depend only on the seed and its id, not on the other vehicles."""
    salted = blake2b(digest_size=DRAWS.itemsize, salt=stream(seed, "demand").bytes(blake2b.SALT_SIZE))
    bits = bytearray()
    for name in names:
        own = salted.copy()
        own.update(name.encode())
        bits += own.digest()
    return np.frombuffer(bits, DRAWS)


def uniform(bits: Table) -> Table:
    """Numbers strictly between 0 and 1, from a column of DRAWS."""
    return (bits + 0.5) / 2**32


class Distributions:
    """Discrete distributions over integers, each known by a number and optionally by a name.

    A fixed value is stored as a distribution with one option.
    """

    def __init__(self, what: str) -> None:
        self.named: dict[str, int] = {}
        self._what = what
        self._first = array("q", [0])
        self._options = array("q")
        self._weights = array("d")
        self._bounds = array("d")  # those of choice n rise from n to n + 1

    def single(self, option: int) -> int:
        choice = len(self._first) - 1
        self._options.append(option)
        self._weights.append(1.0)
        self._bounds.append(choice + 1)
        self._first.append(len(self._options))
        return choice

    def singles(self, options: Table) -> Table:
        choices = len(self._first) - 1 + np.arange(len(options))
        self._first.frombytes((len(self._options) + 1 + np.arange(len(options))).tobytes())
        self._options.frombytes(options.astype(np.int64).tobytes())
        self._weights.frombytes(np.ones(len(options)).tobytes())
        self._bounds.frombytes((choices + 1.0).tobytes())
        return choices

    def mixture(self, parts: Sequence[tuple[int, float]], place: str) -> int:
        """Adds a weighted mixture of earlier distributions, and returns its number."""
        total = sum(weight for _, weight in parts)
        if not 0 < total < np.inf or min(weight for _, weight in parts) < 0:
            cause = f"the distribution has a negative weight, or no {self._what} with a positive one"
            raise InputError(place, cause, "Give weights of 0 or more, and at least one above 0.")
        shares: dict[int, float] = {}
        for part, weight in parts:
            for row in range(self._first[part], self._first[part + 1]):
                option = self._options[row]
                shares[option] = shares.get(option, 0.0) + self._weights[row] * weight / total
        choice = len(self._first) - 1
        self._options.extend(shares)
        self._weights.extend(shares.values())
        self._bounds.extend(choice + min(bound, 1.0) for bound in accumulate(shares.values()))
        self._bounds[-1] = choice + 1
        self._first.append(len(self._options))
        return choice

    def name(self, name: str, choice: int, place: str) -> None:
        if self.named.setdefault(name, choice) != choice:
            raise InputError(place, f"the {self._what} '{name}' is defined twice", "Rename one of them.")

    def find(self, name: str, place: str) -> int:
        if name not in self.named:
            cause = f"the {self._what} '{name}' is not defined before its use"
            raise InputError(place, cause, choose_from(name, self.named))
        return self.named[name]

    def options(self, choice: int) -> Sequence[int]:
        return self._options[self._first[choice] : self._first[choice + 1]]

    def pick(self, choices: Table, bits: Table) -> Table:
        rows = np.searchsorted(self._bounds, choices + uniform(bits))
        return np.array(self._options)[np.maximum(rows, np.array(self._first)[choices])]
