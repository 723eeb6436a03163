"""A run of the whole network in the queue model, with no bus and no results but the links' totals."""

import math
from collections.abc import Iterator

import numpy as np

from federates.base.incidents import Incident, in_force, reopening_s
from federates.base.road import LinkTotals
from federates.meso.road.layout import Region, journeys
from federates.meso.road.model import Model
from federation.context import Setup
from federation.plan import Plan
from scenarios.road.demand import Demand
from scenarios.road.network import Network
from scenarios.tables import Array


def link_totals(network: Network, demand: Demand, setup: Setup) -> Iterator[tuple[float, Array[LinkTotals]]]:
    """The time and the totals after each interval, up to the end, the last arrival or a gridlock."""
    settings, owned = setup.settings, np.ones(len(network.links), dtype=bool)
    closures = [
        (one["begin_s"], one["end_s"], network.link_index[one["link"]], one["lanes"])
        for one in settings["incidents"]
    ]
    incidents, trips = Incident.array(closures), journeys(demand, np.arange(len(demand.trips)))
    region = Region(network, demand, owned, np.zeros(0, dtype=np.int32))
    model = Model(region, trips, incidents, setup.begin_s, settings["stuck_s"] or math.inf)
    end_s = math.inf if setup.end_s is None else setup.end_s
    interval_s, gridlock_s = settings["interval_s"], max(Plan.gridlock_s, 2 * settings["stuck_s"])
    while model.now_s < end_s:
        model.advance(min(model.now_s + interval_s, end_s))
        model.take_log()
        yield model.now_s, model.link_totals()
        scalars = model.scalars
        due_s = trips["ready_s"][scalars["next_journey"] :][:1].min(initial=math.inf)
        moves_s = max(scalars["moving_until_s"], reopening_s(in_force(incidents, owned, model.now_s)))
        if scalars["running"] + scalars["waiting"] == 0:
            if due_s >= end_s:
                return
            if idle_s := max(due_s - model.now_s, 0) // interval_s * interval_s:
                model.advance(model.now_s + idle_s)
                yield model.now_s, model.link_totals()
        elif due_s == math.inf and moves_s + gridlock_s < model.now_s:
            return
