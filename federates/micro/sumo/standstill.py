"""Tells a gridlock from a wait. Querying every vehicle in SUMO is slow, so it is done rarely."""

import math

import numpy as np

from federates.micro.sumo.closures import Closures
from federates.micro.sumo.departures import Departures
from federates.micro.sumo.fleet import Fleet

_SETTLING_S = 10.0
_AT_A_STOP = 1


class Standstill:
    def __init__(self, fleet: Fleet, departures: Departures, closures: Closures) -> None:
        self._fleet, self._departures, self._closures = fleet, departures, closures
        road = fleet.road
        ends_s = np.cumsum(np.append(0, road.network.phases["duration_s"]))
        first, count = road.network.signals["first_phase"], road.network.signals["phases"]
        cycle_s = float((ends_s[first + count] - ends_s[first]).max(initial=0))
        self._patience_s = cycle_s + (road.stuck_s if road.stuck_s < math.inf else 0.0) + 2 * _SETTLING_S
        self._odometers_m = 0.0
        self.lively_s = road.context.setup.begin_s
        """When something was last known to happen."""

    def has_lasted(self, now_s: float) -> bool:
        """Whether nothing has moved for longer than the longest signal cycle plus the time to teleport."""
        if now_s - self.lively_s > _SETTLING_S and self._is_lively(now_s):
            self.lively_s = now_s
        return now_s - self.lively_s > self._patience_s

    def _is_lively(self, now_s: float) -> bool:
        api = self._fleet.sumo.vehicle
        names = [name for name in self._fleet.visits if name not in self._departures.waiting]
        before_m, self._odometers_m = self._odometers_m, sum(max(api.getDistance(name), 0) for name in names)
        if abs(self._odometers_m - before_m) > 0.1 or now_s < self._closures.opens_s:
            return True
        return any(api.getStopState(name) & _AT_A_STOP for name in names)
