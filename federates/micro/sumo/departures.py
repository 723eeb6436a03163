"""The trips that begin in the region. SUMO does not report a delayed insertion, so each is tracked."""

import math
from bisect import bisect_right

from federates.base.road import Driver, Vehicle
from federates.micro.sumo.fleet import Fleet, Visit
from federation.errors import RunError
from scenarios.road.demand import DepartLane, DepartPosition, DepartSpeed

_LANES = {lane.value: lane.name.lower() for lane in DepartLane}
_POSITIONS = {float(position): position.name.lower() for position in DepartPosition}
_SPEEDS = {
    float(DepartSpeed.MAX): "max",
    float(DepartSpeed.DESIRED): "desired",
    float(DepartSpeed.AVERAGE): "avg",
}


class Departures:
    def __init__(self, fleet: Fleet) -> None:
        self._fleet, self._demand = fleet, fleet.road.demand
        trips, end_s = fleet.road.departing, fleet.road.context.setup.end_s
        self._trips = trips[self._demand.trips["depart_s"][trips] < (math.inf if end_s is None else end_s)]
        self._times_s: list[float] = self._demand.trips["depart_s"][self._trips].tolist()
        self._relaxed: set[str] = set()
        self.loaded = 0
        self.waiting: dict[str, Visit] = {}
        self.done: list[tuple[str, int, float]] = []

    @property
    def more(self) -> bool:
        return self.loaded < len(self._times_s)

    def load(self, until_s: float) -> None:
        due = bisect_right(self._times_s, until_s + 1e-6, self.loaded)
        for index in range(self.loaded, due):
            self._load(int(self._trips[index]))
        self.loaded = due

    def _load(self, index: int) -> None:
        demand, trip = self._demand, self._demand.trips[index]
        route = demand.route(index).tolist()
        vehicle = Vehicle(demand.trip_ids[index], int(trip["type"]), index, route, trip["depart_s"])
        stops = demand.stops[trip["first_stop"] :][: trip["stops"]]
        visit = self._fleet.visit(vehicle, Driver(trip["speed_factor"], trip["arrival_pos_m"], stops))
        self.waiting[visit.name] = visit
        lane, position_m, speed_mps = int(trip["depart_lane"]), trip["depart_pos_m"], trip["depart_speed_mps"]
        top_mps = min(
            demand.types["max_speed_mps"][vehicle.type],
            self._fleet.road.network.links["speed_mps"][route[0]] * trip["speed_factor"],
        )
        speed = _SPEEDS.get(speed_mps) or ("max" if speed_mps >= top_mps else str(speed_mps))
        self._fleet.add(
            visit, _LANES.get(lane, str(lane)), _POSITIONS.get(position_m, str(position_m)), speed
        )

    def note(self, inserted: tuple[str, ...], now_s: float) -> None:
        for name in inserted:
            if visit := self.waiting.pop(name, None):
                self.done.append((visit.vehicle.id, visit.vehicle.route[0], now_s))

    def add_again(self, visit: Visit) -> None:
        """SUMO discards a vehicle whose departure can never be safe, as at speed just before a stop line."""
        if visit.name in self._relaxed:
            raise RunError(f"SUMO cannot put vehicle '{visit.vehicle.id}' on the road")
        self._relaxed.add(visit.name)
        self._fleet.counters["departures_changed"] += 1
        self._fleet.add(visit, "best", "base", "0")
