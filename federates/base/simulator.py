"""The easy way to write a road simulator: say when each vehicle reaches the end of its link."""

import math
from abc import abstractmethod
from collections import deque
from dataclasses import dataclass, field

import numpy as np

from federates.base.road import LinkTotals, RoadFederate, TripEnds, Vehicle
from federation.context import Context
from federation.messages import Interaction, Status
from federation.quantities import MAX_TIME_S
from fom import MESO
from scenarios.tables import Array, Table

JAM_SPACING_M = 7.5


@dataclass(eq=False)
class Traveller:
    """A vehicle on a link. A model may change its lane and speed, and add attributes of its own."""

    id: str
    type: str
    link: "Link"
    entered_s: float
    lane: int
    speed_mps: float
    _vehicle: Vehicle = field(repr=False)
    _blocked_since_s: float = field(default=math.inf, repr=False)


@dataclass(eq=False)
class Link:
    id: str
    length_m: float
    speed_mps: float
    lanes: int
    capacity: int  # the vehicles that it holds
    _index: int = field(repr=False)
    vehicles: deque[Traveller] = field(default_factory=deque)  # the first to have entered comes first
    last_left_s: float = -math.inf
    _waiting: deque[tuple[Vehicle, bool]] = field(default_factory=deque, repr=False)  # True if it departs


class Simulator(RoadFederate):
    """Departures, routes, full links, incidents, borders and results are looked after. Write `move`."""

    layer = MESO

    def __init__(self, context: Context) -> None:
        super().__init__(context)
        self._links = {index: self._link(index) for index in np.flatnonzero(self.owned).tolist()}
        self.links = {link.id: link for link in self._links.values()}
        self._busy: dict[int, Link] = {}
        self._link_totals = LinkTotals.zeros(len(self.owned))
        self._departures: list[tuple[str, int, float]] = []
        self._arrivals: list[tuple[str, int, float]] = []
        self._loaded = self._stuck = 0

    def _link(self, index: int) -> Link:
        length_m, speed_mps, lanes = self.network.links[["length_m", "speed_mps", "lanes"]][index].item()
        capacity = lanes * max(1, round(length_m / JAM_SPACING_M))
        return Link(self.network.link_ids[index], length_m, speed_mps, lanes, capacity, index)

    @abstractmethod
    def move(self, link: Link, begin_s: float, end_s: float) -> None:
        """Called in each step for each link with vehicles. Call `pass_on` for those that reach its end."""

    def pass_on(self, traveller: Traveller, time_s: float) -> bool:
        """Takes it to its next link, or ends its trip. False if there is no room: try again later."""
        link, vehicle = traveller.link, traveller._vehicle
        onward = vehicle.route[1] if len(vehicle.route) > 1 else None
        if (opens_s := self._opens_s(link, time_s)) > time_s:
            if opens_s >= MAX_TIME_S:  # the incident was given no end
                traveller._blocked_since_s = min(traveller._blocked_since_s, time_s)
            return False
        if onward is not None and not self._has_room(onward):
            traveller._blocked_since_s = min(traveller._blocked_since_s, time_s)
            if time_s - traveller._blocked_since_s < self.stuck_s:
                return False
            self._stuck += 1
        link.vehicles.remove(traveller)
        link.last_left_s = time_s
        totals = self._link_totals[link._index]
        totals["left"] += 1
        totals["metres"] += link.length_m
        totals["seconds"] += time_s - traveller.entered_s
        vehicle.route, vehicle.entered_s = vehicle.route[1:], time_s
        vehicle.lane, vehicle.speed_mps = traveller.lane, traveller.speed_mps
        if onward is None:
            self._arrivals.append((vehicle.id, link._index, time_s))
        elif onward in self._links:
            self._enter(vehicle, time_s)
        else:
            self.room[onward] -= 1
            self.vehicle_out(vehicle)
        return True

    def _opens_s(self, link: Link, time_s: float) -> float:
        """A level crossing has no end of its own, but it will open."""
        scheduled = len(self.context.setup.settings["incidents"])
        ends_s = [
            end_s if row < scheduled else time_s + 1
            for row, (begin_s, end_s, index, lanes) in enumerate(self.incidents.tolist())
            if index == link._index and begin_s <= time_s < end_s and lanes >= link.lanes
        ]
        return max(ends_s, default=time_s)

    def _has_room(self, index: int) -> bool:
        link = self._links.get(index)
        return len(link.vehicles) < link.capacity if link else bool(self.room[index] >= 1)

    def _enter(self, vehicle: Vehicle, time_s: float) -> None:
        link = self._busy[vehicle.route[0]] = self._links[vehicle.route[0]]
        kind, lane = self.demand.type_ids[vehicle.type], min(vehicle.lane, link.lanes - 1)
        link.vehicles.append(Traveller(vehicle.id, kind, link, time_s, lane, link.speed_mps, vehicle))
        self._link_totals[link._index]["entered"] += 1

    def _line_up(self, vehicle: Vehicle, departs: bool) -> None:
        link = self._busy[vehicle.route[0]] = self._links[vehicle.route[0]]
        link._waiting.append((vehicle, departs))

    def take(self, message: Interaction) -> None:
        self._line_up(self.vehicle_in(message), departs=False)

    def advance(self, begin_s: float, end_s: float) -> None:
        trips = self.demand.trips
        while self._loaded < len(self.departing):
            trip = int(self.departing[self._loaded])
            if (depart_s := float(trips["depart_s"][trip])) >= end_s:
                break
            route = self.demand.route(trip).tolist()
            self._line_up(
                Vehicle(self.demand.trip_ids[trip], trips["type"][trip], trip, route, depart_s), True
            )
            self._loaded += 1
        for link in list(self._busy.values()):
            self._admit(link, begin_s, self.context.setup.settings["longest_step_s"])
            self.move(link, begin_s, end_s)
        self._busy = {index: link for index, link in self._busy.items() if link.vehicles or link._waiting}

    def _admit(self, link: Link, begin_s: float, late_s: float) -> None:
        while link._waiting and len(link.vehicles) < link.capacity:
            vehicle, departs = link._waiting.popleft()
            # It is heard of up to a neighbour's step after it crossed, so its entry is backdated.
            time_s = max(vehicle.entered_s, begin_s if departs else begin_s - late_s)
            if departs:
                self._departures.append((vehicle.id, link._index, time_s))
            self._enter(vehicle, time_s)

    def space(self) -> tuple[Table, Table]:
        links = [self._links[index] for index in self.entries.tolist()]
        free = [link.capacity - len(link.vehicles) for link in links]
        return np.array(free), np.array([sum(not departs for _, departs in link._waiting) for link in links])

    def link_totals(self) -> Array[LinkTotals]:
        return self._link_totals

    def trip_ends(self) -> tuple[TripEnds, TripEnds]:
        return TripEnds.of(self._departures), TripEnds.of(self._arrivals)

    def counters(self) -> dict[str, float]:
        return {"stuck": self._stuck}

    def status(self) -> Status:
        links = self._busy.values()
        waiting = sum(departs for link in links for _, departs in link._waiting)
        running = sum(len(link.vehicles) + len(link._waiting) for link in links) - waiting
        stalled = running > 0 and all(
            link.vehicles[0]._blocked_since_s < math.inf for link in links if link.vehicles
        )
        busy = bool(links) or self._loaded < len(self.departing)
        return Status(self._loaded, waiting, running, len(self._arrivals), busy, stalled)
