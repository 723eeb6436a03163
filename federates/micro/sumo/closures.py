"""Incidents and level crossings: an obstacle stands at the end of each closed lane."""

import math

from federates.base.incidents import closed_lanes, in_force, next_change_s, reopening_s
from federates.micro.sumo.fleet import OBSTACLE, Fleet
from federation.quantities import MAX_TIME_S

_TRIGGERED = 2
_TURN_S = 10.0


class Closures:
    def __init__(self, fleet: Fleet, mesoscopic: bool) -> None:
        self._fleet, self._sumo, self._mesoscopic = fleet, fleet.sumo, mesoscopic
        self._obstacles: dict[tuple[int, int], str] = {}
        self._placed = 0
        self._patient: dict[str, str] = {}
        self.change_s = -math.inf
        self.opens_s = -math.inf
        """Until then, traffic may be waiting for a road to open."""

    def update(self, now_s: float) -> None:
        if now_s >= self.change_s:
            self._change(now_s)
        if (self._obstacles or self._patient) and not self._mesoscopic:
            self._keep_patient()

    def _change(self, now_s: float) -> None:
        road = self._fleet.road
        current = in_force(road.incidents, road.owned, now_s)
        closed = {(link, lane) for link, lanes in closed_lanes(current).items() for lane in range(lanes)}
        self.change_s, self.opens_s = next_change_s(road.incidents, now_s), reopening_s(current)
        if self._mesoscopic:
            closed = self._in_turns(closed, now_s)
        for place in sorted(self._obstacles.keys() - closed):
            self._clear(self._obstacles.pop(place))
        for place in sorted(closed - self._obstacles.keys()):
            self._obstacles[place] = self._place(*place)

    def _in_turns(self, closed: set[tuple[int, int]], now_s: float) -> set[tuple[int, int]]:
        """The mesoscopic model has one queue for all lanes. It stands while a closed lane has its turn."""
        lanes, turn = self._fleet.road.network.links["lanes"], int(now_s // _TURN_S)
        if closed:
            self.change_s = min(self.change_s, (turn + 1) * _TURN_S)
        return {(link, 0) for link, lane in closed if lane == turn % lanes[link]}

    def _place(self, link: int, lane: int) -> str:
        api, edge, name = self._sumo.vehicle, self._fleet.edges[link], f"{OBSTACLE}{self._placed}"
        self._placed += 1
        end_m = self._sumo.lane.getLength(f"{edge}_{lane}")
        api.add(name, self._fleet.route((link,)), OBSTACLE, "now", "first", str(end_m), "0")
        if self._mesoscopic:
            api.setStop(name, edge, end_m, lane, 0.0, _TRIGGERED)
        else:
            api.moveTo(name, f"{edge}_{lane}", end_m)
            api.setStop(name, edge, end_m, lane, MAX_TIME_S)
        return name

    def _clear(self, name: str) -> None:
        """Lets the obstacle drive off, because removing a mesoscopic vehicle at a stop crashes libsumo."""
        if self._mesoscopic:
            self._sumo.vehicle.setStopParameter(name, 0, "triggered", "false")
        else:
            self._sumo.vehicle.remove(name)

    def _keep_patient(self) -> None:
        """A vehicle that an incident holds is not stuck. SUMO is told so until it has left the link."""
        api, visits = self._sumo.vehicle, self._fleet.visits
        for name, edge in list(self._patient.items()):
            if name not in visits or api.getRoadID(name) != edge:
                del self._patient[name]
                if name in visits:
                    self._fleet.set_patient(name, False)
        for link, lane in self._obstacles:
            edge = self._fleet.edges[link]
            for name in self._sumo.lane.getLastStepVehicleIDs(f"{edge}_{lane}")[-2:]:
                if name in visits and name not in self._patient:
                    self._patient[name] = edge
                    self._fleet.set_patient(name, True)
