"""Reads a long run of ordinary vehicles or trips column by column, as routers write them."""

from collections.abc import Iterator
from enum import IntEnum
from functools import cached_property
from itertools import pairwise

import numpy as np

from federation.errors import InputError
from scenarios.formats.sumo.name_table import NameTable
from scenarios.formats.sumo.vehicles import MANNER_ATTRIBUTES, read_manner, type_of
from scenarios.road.demand_builder import DemandBuilder
from scenarios.road.trip_plans import TripPlan, Trips
from scenarios.tables import Table
from scenarios.text.xml_attributes import texts, times_s
from scenarios.text.xml_columns import Rows

SHORTEST_RUN = 50
_ORDINARY = {"id", "type", "depart", "color", "line", "route", "from", "to", *MANNER_ATTRIBUTES}


class Form(IntEnum):
    OTHER = 0
    OWN_ROUTE = 1
    NAMED_ROUTE = 2
    FROM_TO = 3


def runs(tops: Rows) -> Iterator[tuple[Rows, Form]]:
    """All the elements, cut where a long run of one form begins or ends."""
    inside, parent = tops.children()
    is_route = inside.are("route") & ~inside.have(["repeat"])
    is_route[inside.children()[1]] = False
    count, routes = np.bincount(parent, minlength=len(tops)), np.bincount(parent, is_route, len(tops))
    ordinary = tops.are("vehicle", "trip") & ~tops.have(tops.batch.names.keys() - _ORDINARY)
    conditions = [~ordinary, (count == 1) & (routes == 1), count > 0, tops["route"].astype(bool)]
    form = np.select(conditions, [Form.OTHER, Form.OWN_ROUTE, Form.OTHER, Form.NAMED_ROUTE], Form.FROM_TO)
    lengths = np.diff(_edges(form))
    form[np.repeat(lengths < SHORTEST_RUN, lengths)] = Form.OTHER
    for start, end in pairwise(_edges(form).tolist()):
        yield tops.where(slice(start, end)), Form(form[start])


def _edges(form: Table) -> Table:
    return np.flatnonzero(np.diff(form, prepend=-1, append=-1))


class PlainVehicles:
    def __init__(self, builder: DemandBuilder) -> None:
        self._builder = builder

    @cached_property
    def _links(self) -> NameTable:
        return NameTable(self._builder.network.link_ids)

    def add(self, vehicles: Rows, form: Form) -> bool:
        """False if anything is out of the ordinary. Then none is added: they are to be read one by one."""
        if form is Form.OTHER:
            return False
        try:
            self._builder.add_trips(self._trips(vehicles, form))
        except (InputError, KeyError):
            return False
        return True

    def _trips(self, vehicles: Rows, form: Form) -> Trips:
        firsts, plan = vehicles.distinct("type", "route", *MANNER_ATTRIBUTES)
        plans = [
            TripPlan(one.get("route", ""), type_of(one), (), read_manner(one)) for one in firsts.elements()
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
