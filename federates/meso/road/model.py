"""The queue model of one region: plain state and steps, with no knowledge of the bus."""

import copy
from collections.abc import Sequence
from typing import Self

import numpy as np

from federates.base.incidents import Incident, closed_lanes, in_force, next_change_s
from federates.base.road import LinkTotals
from federates.meso.road import events, layout, state
from federates.meso.road.layout import Region
from federates.meso.road.state import NONE, Journey, Kind, LogEntry, Scalars
from scenarios.road.network import CLASS_BIT
from scenarios.tables import Array, Item, Table, ranges, typed

_LOG_ROWS = 1024
_FIRST_VEHICLES = 64


class Model:
    def __init__(
        self,
        region: Region,
        journeys: Array[Journey],
        incidents: Array[Incident],
        begin_s: float,
        stuck_s: float,
    ) -> None:
        self.region, self.journeys = region, journeys
        self.world = layout.build(region, begin_s, stuck_s)._replace(log=state.LogEntry.zeros(_LOG_ROWS))
        self.incidents, self.change_s = incidents, begin_s
        """The lane closures, and when one next begins or ends."""
        self._routes_used = len(self.world.routes)
        self._open_gates = self.world.queues["gate"].copy()
        self._logs: list[Array[LogEntry]] = []
        self._classes = np.bitwise_or.reduce(self.world.drivers["vclass"]) & ~CLASS_BIT["ignoring"]
        self._entry_lanes, self._entry_of_lane = self._lanes_of_entries()
        types = region.demand.trips["type"]
        self._spacing_m = float(self.world.drivers["spacing_m"][types if len(types) else 0].mean())

    @property
    def scalars(self) -> Scalars:
        return self.world.scalars[0]

    @property
    def now_s(self) -> float:
        return float(self.scalars["now_s"])

    def clone(self) -> Self:
        """An independent copy. It costs what the changing tables do, whatever the demand or the past."""
        twin = copy.copy(self)
        changing = {name: copied(getattr(self.world, name)) for name in state.CHANGING}
        # With no spare rows, the twin's first new route gives it a table of its own.
        twin.world = self.world._replace(routes=self.world.routes[: self._routes_used], **changing)
        twin._logs = []
        return twin

    def advance(self, until_s: float) -> None:
        while self.change_s < until_s:
            self._run(self.change_s)
            self.close_lanes()
        self._run(until_s)

    def _run(self, until_s: float) -> None:
        while not events.run(self.world, self.journeys, until_s):
            self._reserve(1)
            self._flush_log()

    def admit(self, journeys: Array[Journey]) -> None:
        """Takes vehicles that have come over a border."""
        self._reserve(len(journeys))
        events.admit(self.world, journeys)

    def add_route(self, links: Sequence[int]) -> int:
        """Stores a route, and gives its first leg."""
        first, routes = self._routes_used, self.world.routes
        self._routes_used += len(links)
        if self._routes_used > len(routes):
            routes = typed(np.concatenate([routes, np.zeros(len(links) + len(routes) // 4, routes.dtype)]))
            self.world = self.world._replace(routes=routes)
        routes[first : self._routes_used] = links
        return first

    def close_lanes(self) -> None:
        """Follows the incidents. Vehicles on a closed lane leave by the nearest open one."""
        queues, roads = self.world.queues, self.world.roads
        queues["gate"], queues["closed"] = self._open_gates, False
        for link, count in closed_lanes(in_force(self.incidents, self.region.owned, self.now_s)).items():
            lanes = roads["first_lane"][link] + np.arange(roads["lanes"][link])
            shut, remaining = lanes[:count], lanes[count:]
            remaining = remaining[queues["allow"][remaining] & self._classes != 0]
            if len(remaining):
                gates = queues["gate"][lanes]
                queues["gate"][lanes] = np.where(np.isin(gates, shut), remaining[0], gates)
            else:
                queues["closed"][lanes] = True
        self.change_s = next_change_s(self.incidents, self.now_s)
        events.wake(self.world)

    def has_log(self) -> bool:
        return bool(self._logs or self.scalars["logged"])

    def take_log(self) -> Array[LogEntry]:
        """The departures, arrivals and handovers since the last call."""
        self._flush_log()
        logs, self._logs = self._logs, []
        return logs[0] if len(logs) == 1 else state.LogEntry.concatenate(logs)

    def space(self) -> tuple[Table, Table]:
        """For each entry, how many more vehicles would fit on it and how many wait for it."""
        queues, entries = self.world.queues, self.region.entries
        free_m = np.maximum(
            queues["length_m"][self._entry_lanes] - queues["occupied_m"][self._entry_lanes], 0
        )
        free = np.bincount(self._entry_of_lane, np.ceil(free_m / self._spacing_m), len(entries))
        return free, queues["count"][self.world.roads["entrance"][entries]]

    def link_totals(self) -> Array[LinkTotals]:
        """The totals of each link, including the time and the distance of the vehicles under way."""
        world, now_s = self.world, self.now_s
        totals = typed(copied(world.totals))
        totals["seconds"] += (totals["entered"] - totals["left"]) * now_s
        vehicles = world.vehicles[world.vehicles["queue"] != NONE]
        vehicles = vehicles[~np.isin(world.queues["kind"][vehicles["queue"]], (Kind.ORIGIN, Kind.EXIT))]
        planned_s = np.maximum(vehicles["ready_s"] - vehicles["entered_s"], 1e-9)
        driven_m = vehicles["distance_m"] * np.clip((now_s - vehicles["entered_s"]) / planned_s, 0, 1)
        totals["metres"] += np.bincount(world.routes[vehicles["leg"]], driven_m, len(totals))
        return totals

    def _lanes_of_entries(self) -> tuple[Table, Table]:
        """The lanes that the demand can use, and the entry of each."""
        roads = self.world.roads[self.region.entries]
        lanes = ranges(roads["first_lane"], roads["lanes"])
        entry = np.repeat(np.arange(len(roads)), roads["lanes"])
        usable = self.world.queues["allow"][lanes] & self._classes != 0
        usable |= np.bincount(entry, usable, len(roads))[entry] == 0
        return lanes[usable], entry[usable]

    def _flush_log(self) -> None:
        self._logs.append(copied(self.world.log[: self.scalars["logged"]]))
        self.scalars["logged"] = 0

    def _reserve(self, count: int) -> None:
        """Makes sure of so many free rows for vehicles."""
        scalars, old = self.scalars, self.world.vehicles
        if scalars["waiting"] + scalars["running"] + count <= len(old):
            return
        added = state.Vehicle.zeros(max(count, len(old) // 2, _FIRST_VEHICLES))
        added["queue"], added["behind"] = NONE, len(old) + 1 + np.arange(len(added))
        added["behind"][-1], scalars["free_vehicle"] = scalars["free_vehicle"], len(old)
        self.world = self.world._replace(vehicles=state.Vehicle.concatenate([old, added]))


def copied(table: Array[Item]) -> Array[Item]:
    """Numpy copies records field by field, which is many times slower than copying their bytes."""
    return typed(table.view(np.uint8).copy().view(table.dtype))
