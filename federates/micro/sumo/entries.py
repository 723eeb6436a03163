"""Puts the vehicles that come over a border on the road.

Each of SUMO's insertion rules puts a vehicle at a fixed place once a step, which caps a lane's flow well
below what it can carry. So the microscopic entries place a vehicle themselves, where it would be had it
followed its leader over the border.
"""

import math
from collections import deque
from typing import NamedTuple

import numpy as np

from federates.micro.sumo.fleet import Fleet, Visit
from scenarios.road.network import CLASS_BIT, Rule
from scenarios.tables import Table

_NO_ROAD_TRAFFIC = CLASS_BIT["pedestrian"] | CLASS_BIT["ignoring"]


class Entries:
    """Leaves the insertion to SUMO, as its mesoscopic model needs."""

    def __init__(self, fleet: Fleet) -> None:
        self.fleet, self.network, links = fleet, fleet.road.network, fleet.road.entries
        self.queues: dict[int, deque[Visit]] = {}
        """The links at which vehicles wait."""
        self._slot = {link: slot for slot, link in enumerate(links.tolist())}
        self._edges = [fleet.edges[link] for link in self._slot]
        self._pending: dict[str, int] = {}
        self.waiting, self.waited_s = np.zeros(len(links)), np.zeros(len(links))
        """For each entry, the vehicles before it now, and the time that all have spent there."""
        demand, lanes = fleet.road.demand, self.network.lanes
        car = demand.types[np.bincount(demand.trips["type"], minlength=1).argmax()]
        usable = np.bincount(lanes["link"], lanes["allow"] & ~_NO_ROAD_TRAFFIC != 0)[links]
        cars = self.network.links["length_m"][links] // (car["length_m"] + car["min_gap_m"])
        self._capacity = np.maximum(usable * cars, 1)

    def take(self, visit: Visit) -> None:
        link = visit.vehicle.route[0]
        self.queues.setdefault(link, deque()).append(visit)
        self.waiting[self._slot[link]] += 1

    def admit(self, now_s: float, step_s: float) -> None:
        """Called before each of SUMO's steps."""
        for link, queue in list(self.queues.items()):
            while queue and self._insert(queue[0], now_s, step_s):
                queue.popleft()
            if not queue:
                del self.queues[link]
        if self.queues or self._pending:
            self.waited_s += self.waiting * step_s

    def _insert(self, visit: Visit, now_s: float, step_s: float) -> bool:
        self.fleet.add(visit, "best", "0", "max")
        self._pending[visit.name] = self._slot[visit.vehicle.route[0]]
        return True

    def note(self, inserted: tuple[str, ...]) -> None:
        for name in inserted if self._pending else ():
            if name in self._pending:
                self.waiting[self._pending.pop(name)] -= 1

    def space(self) -> tuple[Table, Table]:
        on_link = list(map(self.fleet.sumo.edge.getLastStepVehicleNumber, self._edges))
        return np.maximum(self._capacity - on_link, 0), self.waiting

    @property
    def queued(self) -> int:
        return sum(map(len, self.queues.values()))


class _Lane(NamedTuple):
    name: str
    speed_mps: float
    allow: int
    onward: set[int]
    may_halt: bool  # at its end


class _Spot(NamedTuple):
    speed_mps: float
    gap_m: float
    position_m: float


class LaneEntries(Entries):
    def __init__(self, fleet: Fleet) -> None:
        super().__init__(fleet)
        types = fleet.road.demand.types
        self._classes = types["vclass"].tolist()
        self._types = types[["min_gap_m", "max_speed_mps", "decel_mps2", "tau_s"]].tolist()
        self._lanes = {link: self._lanes_of(link) for link in self._slot}
        self._length_m = {link: float(self.network.links["length_m"][link]) for link in self._slot}

    def _lanes_of(self, link: int) -> list[_Lane]:
        network, row = self.network, self.network.links[link]
        lanes = []
        for index, lane in enumerate(network.lanes[row["first_lane"] :][: row["lanes"]]):
            ways = network.connections[lane["first_connection"] :][: lane["connections"]]
            onward = set(network.turns["to_link"][ways["turn"]].tolist())
            halts = bool(((ways["signal"] >= 0) | (ways["rule"] != Rule.MAJOR)).any())
            name = f"{self.fleet.edges[link]}_{index}"
            lanes.append(_Lane(name, float(lane["speed_mps"]), int(lane["allow"]), onward, halts))
        return lanes

    def _insert(self, visit: Visit, now_s: float, step_s: float) -> bool:
        """Prefers a lane that continues its route, then the lane that it came on, then the emptiest."""
        vehicle, api = visit.vehicle, self.fleet.sumo.vehicle
        lanes, vclass = self._lanes[vehicle.route[0]], self._classes[vehicle.type]
        options = []
        for index in [n for n, lane in enumerate(lanes) if lane.allow & vclass] or range(len(lanes)):
            leads_on = len(vehicle.route) == 1 or vehicle.route[1] in lanes[index].onward
            if spot := self._spot(visit, lanes[index], leads_on, now_s, step_s):
                options.append((leads_on, index == vehicle.lane, spot, index))
        if not options:
            return False
        *_, spot, index = max(options)
        self.fleet.add(visit, "first", f"{spot.position_m:.3f}", "0", onto=lanes[index].name)
        api.setPreviousSpeed(visit.name, spot.speed_mps, 0.0)
        self.waiting[self._slot[vehicle.route[0]]] -= 1
        return True

    def _spot(self, visit: Visit, lane: _Lane, leads_on: bool, now_s: float, step_s: float) -> _Spot | None:
        """It enters no slower than its leader. A slower start would hold up all who follow."""
        vehicle, sumo = visit.vehicle, self.fleet.sumo
        min_gap_m, top_mps, decel_mps2, tau_s = self._types[vehicle.type]
        speed_mps = min(top_mps, lane.speed_mps * visit.driver.speed_factor)
        late_s = max(now_s - vehicle.entered_s, 0.0)
        if late_s <= self.fleet.road.context.setup.settings["longest_step_s"] + step_s:
            speed_mps = min(speed_mps, max(vehicle.speed_mps, 0.0))

        free_m, gap_m = self._length_m[vehicle.route[0]], math.inf
        halt_m = free_m if lane.may_halt or not leads_on else math.inf
        if len(stops := visit.driver.stops) and stops["leg"][0] == 0:
            halt_m = min(halt_m, float(stops["end_m"][0]))
        if visit.legs == len(vehicle.route) == 1:
            free_m = min(free_m, visit.driver.arrival_pos_m)
        speed_mps = min(speed_mps, math.sqrt(2 * decel_mps2 * halt_m))
        free_m = min(free_m, halt_m - speed_mps**2 / (2 * decel_mps2))
        if on_lane := sumo.lane.getLastStepVehicleIDs(lane.name):
            api, leader = sumo.vehicle, on_lane[0]
            gap_m = api.getLanePosition(leader) - api.getLength(leader) - min_gap_m
            ahead_mps = api.getSpeed(leader)
            if gap_m < tau_s * min(speed_mps, ahead_mps):
                return None
            reaction_mps = decel_mps2 * tau_s  # Krauss's safe speed, and below it the gap that it needs
            safe_mps = math.sqrt(reaction_mps**2 + ahead_mps**2 + 2 * decel_mps2 * gap_m) - reaction_mps
            speed_mps = min(speed_mps, safe_mps)
            braking_m = max(speed_mps**2 - ahead_mps**2, 0.0) / (2 * decel_mps2)
            free_m = min(free_m, gap_m - tau_s * speed_mps - braking_m)
        return _Spot(speed_mps, gap_m, max(min(speed_mps * min(late_s, 2 * step_s), free_m), 0.0))
