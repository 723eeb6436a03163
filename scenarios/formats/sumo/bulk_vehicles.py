"""The fast path for route files: reads long runs of ordinary vehicles or trips as columns."""

from collections.abc import Iterator, Sequence
from enum import IntEnum
from functools import cached_property
from itertools import pairwise

import numpy as np

from federation.errors import InputError
from scenarios.formats.sumo.vehicles import DEPART_ARRIVE_ATTRIBUTES, read_depart_arrive, type_of
from scenarios.road.demand_builder import DemandBuilder
from scenarios.road.trip_plans import TripPlan, Trips
from scenarios.tables import Table
from scenarios.text.xml_attributes import texts, times_s
from scenarios.text.xml_columns import Rows

SHORTEST_RUN = 50
_ORDINARY = {"id", "type", "depart", "color", "line", "route", "from", "to", *DEPART_ARRIVE_ATTRIBUTES}
_MIX = np.uint64(0x9E3779B97F4A7C15)
_LOW_BYTES = np.array([(1 << 8 * count) - 1 for count in range(9)], np.uint64)
_LONGEST_BYTES = 64


class Form(IntEnum):
    OTHER = 0
    OWN_ROUTE = 1
    NAMED_ROUTE = 2
    FROM_TO = 3


def runs(top_level: Rows) -> Iterator[tuple[Rows, Form]]:
    """Splits the elements into long runs of one form, and the stretches of Form.OTHER between them."""
    inside, parent = top_level.children()
    is_route = inside.are("route") & ~inside.have(["repeat"])
    is_route[inside.children()[1]] = False
    count, routes = (
        np.bincount(parent, minlength=len(top_level)),
        np.bincount(parent, is_route, len(top_level)),
    )
    ordinary = top_level.are("vehicle", "trip") & ~top_level.have(top_level.batch.names.keys() - _ORDINARY)
    conditions = [~ordinary, (count == 1) & (routes == 1), count > 0, top_level["route"].astype(bool)]
    form = np.select(conditions, [Form.OTHER, Form.OWN_ROUTE, Form.OTHER, Form.NAMED_ROUTE], Form.FROM_TO)
    lengths = np.diff(_edges(form))
    form[np.repeat(lengths < SHORTEST_RUN, lengths)] = Form.OTHER
    for start, end in pairwise(_edges(form).tolist()):
        yield top_level.where(slice(start, end)), Form(form[start])


def _edges(form: Table) -> Table:
    return np.flatnonzero(np.diff(form, prepend=-1, append=-1))


class NameTable:
    """Looks up the millions of link ids in a route file without making a string of each.

    It is a hash table with linear probing, whose keys are the names' bytes, eight to a word.
    """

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


class BulkVehicles:
    def __init__(self, builder: DemandBuilder) -> None:
        self._builder = builder

    @cached_property
    def _links(self) -> NameTable:
        return NameTable(self._builder.network.link_ids)

    def add(self, vehicles: Rows, form: Form) -> bool:
        """Adds them all. If any is unusual it adds none and returns False: read them one by one then."""
        if form is Form.OTHER:
            return False
        try:
            self._builder.add_trips(self._trips(vehicles, form))
        except (InputError, KeyError):
            return False
        return True

    def _trips(self, vehicles: Rows, form: Form) -> Trips:
        firsts, plan = vehicles.distinct("type", "route", *DEPART_ARRIVE_ATTRIBUTES)
        plans = [
            TripPlan(one.get("route", ""), type_of(one), (), read_depart_arrive(one))
            for one in firsts.elements()
        ]
        names, depart_s = texts(vehicles, "id"), times_s(vehicles, "depart")
        trips = Trips(names, depart_s, plans, plan, str(vehicles.batch.path), vehicles.lines)
        if form is Form.OWN_ROUTE:
            return trips._replace(
                routes=self._links.find(texts(vehicles.children("route")[0], "edges").tolist())
            )
        if form is Form.FROM_TO:
            index = self._builder.network.link_index
            ends = [np.fromiter(map(index.__getitem__, vehicles[side]), int) for side in ("from", "to")]
            return trips._replace(ends=np.column_stack(ends))
        return trips
