"""Amounts of traffic, and the delay line that carries them along a link.

Every amount is a whole multiple of QUANTUM, a power of two. Sums and differences of such floats are exact,
so nothing is lost to rounding and a drained link holds exactly zero.
"""

import numpy as np

from federates.kernels import inner
from scenarios.tables import Array, Int32, Record

QUANTUM = 2.0**-16


class Line(Record):
    """A delay line."""

    delay_s: float
    through: float  # the parcels that have come out whole
    first_parcel: int  # it has a ring of `parcels` rows, of which `held` from `oldest` on are in use
    parcels: Int32
    oldest: Int32
    held: Int32


class Parcel(Record):
    """Fluid that went into a line at an even rate."""

    begin_s: float
    end_s: float
    amount: float


@inner
def round_down(amount: float) -> float:
    return np.floor(amount / QUANTUM) * QUANTUM


@inner
def round_up(amount: float) -> float:
    return np.ceil(amount / QUANTUM) * QUANTUM


@inner
def put(line: Line, parcels: Array[Parcel], amount: float, begin_s: float, end_s: float) -> None:
    newest = parcels[line.first_parcel + (line.oldest + line.held + line.parcels - 1) % line.parcels]
    # The ring fills only under steps shorter than it was made for. The newest parcel then grows longer.
    if line.held == line.parcels or (line.held > 0 and newest.end_s == end_s):
        newest.amount += amount
        newest.end_s = end_s
    else:
        parcel = parcels[line.first_parcel + (line.oldest + line.held) % line.parcels]
        parcel.begin_s, parcel.end_s, parcel.amount = begin_s, end_s, amount
        line.held += 1


@inner
def come_out(line: Line, parcels: Array[Parcel], now_s: float) -> float:
    """The count that had gone in by `delay_s` ago. Time may not go back between calls."""
    then_s = now_s - line.delay_s
    while line.held > 0:
        parcel = parcels[line.first_parcel + line.oldest]
        share = max(then_s - parcel.begin_s, 0.0) / (parcel.end_s - parcel.begin_s)
        part = round_down(share * parcel.amount + QUANTUM / 2)
        if part < parcel.amount:
            return line.through + part
        line.through += parcel.amount
        line.oldest = (line.oldest + 1) % line.parcels
        line.held -= 1
    return line.through
