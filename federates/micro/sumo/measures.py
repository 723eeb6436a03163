"""Reads from SUMO what the results need: the totals of each link, and where the vehicles are."""

import numpy as np

from federates.base.road import LinkTotals
from federates.micro.positions import Position
from federates.micro.sumo.entries import Entries
from federates.micro.sumo.fleet import TOTALS, Fleet
from scenarios.tables import Array, Table


class Measures:
    def __init__(self, fleet: Fleet, entries: Entries) -> None:
        self._fleet, self._entries = fleet, entries
        self._link_of = {edge: link for link, edge in enumerate(fleet.edges)}
        self._totals = LinkTotals.zeros(len(fleet.edges))

    def positions(self, now_s: float) -> Array[Position]:
        api, visits = self._fleet.sumo.vehicle, self._fleet.visits
        rows = []
        for name in api.getIDList():
            edge, _, lane = api.getLaneID(name).rpartition("_")
            if name in visits and edge in self._link_of:
                motion = api.getLanePosition(name), api.getSpeed(name)
                rows.append((now_s, *motion, int(name), self._link_of[edge], int(lane)))
        return Position.array(rows)

    def link_totals(self) -> Array[LinkTotals]:
        data, road, totals = self._fleet.sumo.meandata, self._fleet.road, self._totals
        links = np.array([self._link_of.get(edge, -1) for edge in data.getIDs(TOTALS)], dtype=int)

        def column(name: str) -> Table:
            values = np.zeros(len(totals) + 1)  # the last takes the edges that are no links
            values[links] = data.getAttributeValues(TOTALS, name)
            return np.maximum(np.nan_to_num(values[:-1]), 0) * road.owned

        totals["entered"] = column("entered") + column("departed")
        totals["left"] = column("left") + column("arrived")
        totals["metres"], speed_mps = np.maximum(totals["metres"], column("distance")), column("speed")
        seconds = np.divide(totals["metres"], speed_mps, out=np.zeros(len(totals)), where=speed_mps > 0)
        # Those that wait at a border count as standing on its link.
        seconds[road.entries] += self._entries.waited_s
        totals["entered"][road.entries] += self._entries.waiting
        totals["seconds"] = np.maximum(totals["seconds"], seconds)
        return totals
