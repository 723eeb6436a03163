"""The microscopic road simulator, as a federate."""

import math
from typing import Any

import numpy as np

from federates.base.incidents import closed_lanes, in_force, next_change_s, reopening_s
from federates.base.road import LinkTotals, RoadFederate, TripEnds, Vehicle
from federates.micro.positions import Positions
from federates.micro.road.collisions import collision
from federates.micro.road.state import Event
from federation.clock import seconds, ticks
from federation.errors import RunError
from federation.messages import Interaction, Status
from federation.parameters import parameter
from fom import MICRO
from scenarios.tables import Array, Table

_SETTLING_S = 10.0
_FIRST_SAMPLES_S = 2.0


class MicroRoad(RoadFederate):
    """Single vehicles on lanes: car following, lane changes, signals and right of way."""

    layer = MICRO
    catches_up = True
    check_collisions = parameter(False, "Check after each step that no two vehicles overlap")

    def start(self) -> None:
        # Only a process that simulates should pay for importing numba.
        from federates.micro.road.model import Model

        setup, seed = self.context.setup, int(self.context.random("driving").integers(2**63))
        self._model = Model(
            self.network, self.demand, self.owned, self.room, setup.begin_s, self.stuck_s, seed
        )
        self._step_s = setup.model_step_s or setup.step_s
        self._visitors: dict[int, Vehicle] = {}
        self._incoming: list[Vehicle] = []
        self._ids = list(self.demand.trip_ids)
        """By a vehicle's name in the model: the trips, and then each that came in at a border."""
        self._positions = Positions(setup.begin_s, self._step_s, _FIRST_SAMPLES_S)
        self._departures: list[tuple[str, int, float]] = []
        self._arrivals: list[tuple[str, int, float]] = []

        self._incidents_change_s = setup.begin_s
        phases = self.network.phases
        longest_s = np.maximum(phases["duration_s"], phases["max_s"])
        cycles_s = (
            np.add.reduceat(longest_s, self.network.signals["first_phase"]) if len(phases) else longest_s
        )
        stuck_s = self.stuck_s if self.stuck_s < math.inf else 0.0
        self._patience_s = float(cycles_s.max(initial=0)) + stuck_s + _SETTLING_S

    def take(self, message: Interaction) -> None:
        self._incoming.append(self.vehicle_in(message))

    def advance(self, begin_s: float, end_s: float) -> None:
        if self._incoming:
            self._admit()
        for time in range(ticks(begin_s), ticks(end_s), step := ticks(self._step_s)):
            self._advance_one_step(seconds(time), min(seconds(time + step), end_s))

    def _admit(self) -> None:
        vehicles, self._incoming = self._incoming, []
        names = range(len(self._ids), len(self._ids) + len(vehicles))
        self._visitors.update(zip(names, vehicles, strict=True))
        self._ids += [vehicle.id for vehicle in vehicles]
        self._model.admit(names, vehicles, map(self.driver_of, vehicles))

    def _advance_one_step(self, begin_s: float, end_s: float) -> None:
        if begin_s >= self._incidents_change_s:
            self._apply_incidents(begin_s)
        for events in self._model.advance(begin_s, end_s):
            if self.check_collisions:
                self._check(end_s)
            for time_s, speed_mps, name, link, leg, lane, kind in events:
                if kind == Event.DEPARTED:
                    self._departures.append((self._ids[name], link, time_s))
                elif kind == Event.ARRIVED:
                    self._arrivals.append((self._ids[name], link, time_s))
                    self._visitors.pop(name, None)
                else:
                    self.vehicle_out(self._leaving(name, leg, time_s, lane, speed_mps))
        if self._positions.is_due(end_s):
            self._positions.add(self._model.positions())

    def incidents_changed(self) -> None:
        self._incidents_change_s = -math.inf

    def _leaving(self, name: int, leg: int, time_s: float, lane: int, speed_mps: float) -> Vehicle:
        if came := self._visitors.pop(name, None):
            return Vehicle(came.id, came.type, came.trip, came.route[leg:], time_s, lane, speed_mps)
        kind, route = int(self.demand.trips["type"][name]), self.demand.route(name)[leg:].tolist()
        return Vehicle(self._ids[name], kind, name, route, time_s, lane, speed_mps)

    def _apply_incidents(self, now_s: float) -> None:
        current, scalars = in_force(self.incidents, self.owned, now_s), self._model.scalars
        self._model.close_lanes(closed_lanes(current))
        self._incidents_change_s = next_change_s(self.incidents, now_s)
        scalars["last_activity_s"] = max(scalars["last_activity_s"], reopening_s(current))

    def _check(self, now_s: float) -> None:
        if found := collision(self._model.world):
            rear, ahead, link = self._ids[found[0]], self._ids[found[1]], self.network.link_ids[found[2]]
            raise RunError(f"vehicle '{rear}' ran into '{ahead}' at link '{link}' by {now_s:g} s")

    def space(self) -> tuple[Table, Table]:
        return self._model.space(self.entries)

    def status(self) -> Status:
        scalars = self._model.scalars
        waiting, running = int(scalars["waiting"]), int(scalars["running"]) + len(self._incoming)
        busy = waiting + running > 0 or self._model.more_to_depart
        stalled = running > 0 and bool(scalars["now_s"] - scalars["last_activity_s"] > self._patience_s)
        return Status(int(scalars["loaded"]), waiting, running, int(scalars["arrived"]), busy, stalled)

    def link_totals(self) -> Array[LinkTotals]:
        if self._incoming:  # at the end of the run
            self._admit()
        return self._model.link_totals()

    def trip_ends(self) -> tuple[TripEnds, TripEnds]:
        return TripEnds.of(self._departures), TripEnds.of(self._arrivals)

    def report(self) -> dict[str, Any]:
        positions = self._positions.columns(self._ids, self.network.link_ids)
        return super().report() | {"tables": {"positions": positions}}

    def counters(self) -> dict[str, float]:
        return {name: int(self._model.scalars[name]) for name in ("stuck", "lane_changes", "emergency_stops")}
