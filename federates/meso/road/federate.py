"""The mesoscopic road simulator, as a federate."""

from collections.abc import Iterator
from typing import TYPE_CHECKING, Any

import numpy as np

from federates.base.incidents import in_force, reopening_s
from federates.base.road import LinkTotals, RoadFederate, TripEnds, Vehicle
from federates.meso.road.state import Event, Journey, Kind, LogEntry
from federation.context import Setup
from federation.messages import Interaction, Status
from federation.parameters import parameter
from fom import MESO
from scenarios.road.demand import Demand
from scenarios.road.network import Network
from scenarios.tables import Array, Table

if TYPE_CHECKING:
    from federates.meso.road.response import Response


def _nests(setup: Setup) -> bool:
    """The fallback rule is to wait, so without nesting or a user's own rule there is nothing to decide."""
    rns = setup.settings.get("rns", {})
    return bool(setup.settings["incidents"] and (rns.get("max_level") or rns.get("fallback")))


class MesoRoad(RoadFederate):
    """Single vehicles in a queue for each lane, with signals, right of way and backward-travelling gaps."""

    layer = MESO
    catches_up = True
    review_s = parameter(120.0, "With RNS, how often the response to an incident is decided anew", 1)
    memory_s = parameter(600.0, "With RNS, how much of the past traffic a forecast is drawn from", 1)
    incident_s = parameter(900.0, "With RNS, how much longer an incident is expected to last", 1)
    _response: "Response | None" = None

    @classmethod
    def check_setup(cls, setup: Setup, place: str) -> None:
        super().check_setup(setup, place)
        if _nests(setup):
            from federates.meso.rns import Engine

            Engine.check(setup)

    @staticmethod
    def pilot(network: Network, demand: Demand, setup: Setup) -> Iterator[tuple[float, Array[LinkTotals]]]:
        """The quick run from which regions are chosen."""
        from federates.meso.road.pilot import link_totals

        return link_totals(network, demand, setup)

    def start(self) -> None:
        # Only a process that simulates should pay for importing numba.
        from federates.meso.road.layout import Region, journeys
        from federates.meso.road.model import Model

        setup = self.context.setup
        region = Region(self.network, self.demand, self.owned, self.entries)
        self.model = Model(
            region, journeys(self.demand, self.departing), self.incidents, setup.begin_s, self.stuck_s
        )
        self.room = self.model.world.room
        self._names = list(self.demand.trip_ids)
        self._drivers = self.demand.trips[["speed_factor", "arrival_pos_m", "first_stop", "stops"]]
        self._incoming: list[tuple[Any, ...]] = []
        self._logs: list[Array[LogEntry]] = []
        self._metres = np.zeros(len(self.owned))
        if _nests(setup):
            self._start_responding()

    def _start_responding(self) -> None:
        from federates.meso.rns import Engine
        from federates.meso.road.response import Outlook, Response

        self._engine = Engine.of(self.context)
        outlook = Outlook(self._engine.settings.lookahead_s, self.review_s, self.memory_s, self.incident_s)
        # A level crossing is no incident to respond to, and its rows come last.
        accidents = len(self.context.setup.settings["incidents"])
        self._response = Response(self.model, accidents, outlook)

    def incidents_changed(self) -> None:
        self.model.change_s = self.model.now_s

    def take(self, message: Interaction) -> None:
        vehicle = self.vehicle_in(message)
        route, name = vehicle.route, vehicle.trip
        factor, arrival_m, stop, end_stop = 1.0, self.network.links["length_m"].item(route[-1]), 0, 0
        if vehicle.trip >= 0:
            factor, planned_m, stop, stops = self._drivers.item(vehicle.trip)
            end_stop = stop + stops
            if vehicle.leg >= 0 or self.demand.destinations[vehicle.trip] == route[-1]:
                arrival_m = planned_m
        leg = vehicle.leg if vehicle.leg >= 0 else self.model.add_route(route)
        if name < 0 or self._names[name] != vehicle.id:
            name = len(self._names)
            self._names.append(vehicle.id)
        motion = vehicle.entered_s, np.inf, factor, 0.0, arrival_m
        plan = leg, leg + len(route) - 1, stop, end_stop
        self._incoming.append((*motion, *plan, vehicle.type, vehicle.trip, name, 0, Kind.ENTRANCE))

    def advance(self, begin_s: float, end_s: float) -> None:
        if self._incoming:
            (self._response or self.model).admit(Journey.array(self._incoming))
            self._incoming.clear()
        if self._response:
            self._engine.advance(self._response, end_s)
        else:
            self.model.advance(end_s)
        if len(self.exits) and self.model.has_log():
            self._read_log()

    def _read_log(self) -> None:
        self._logs.append(log := self.model.take_log())
        for time_s, name, trip, kind, leg, last_leg, _, event in log.tolist():
            if event == Event.HANDED_OVER:
                route = self.model.world.routes[leg : last_leg + 1].tolist()
                self.vehicle_out(Vehicle(self._names[name], kind, trip, route, time_s))

    def space(self) -> tuple[Table, Table]:
        return self.model.space()

    def status(self) -> Status:
        scalars = self.model.scalars
        loaded, waiting, arrived = int(scalars["loaded"]), int(scalars["waiting"]), int(scalars["arrived"])
        running = int(scalars["running"]) + len(self._incoming)
        busy = running + waiting > 0 or scalars["next_journey"] < len(self.model.journeys)
        stalled = running > 0 and scalars["moving_until_s"] < scalars["now_s"]
        if stalled:
            stalled = reopening_s(in_force(self.incidents, self.owned, self.model.now_s)) < self.model.now_s
        return Status(loaded, waiting, running, arrived, bool(busy), bool(stalled))

    def link_totals(self) -> Array[LinkTotals]:
        totals = self.model.link_totals()
        # What the vehicles under way have driven is an estimate, which a lane change may lower.
        totals["metres"] = self._metres = np.maximum(totals["metres"], self._metres)
        return totals

    def trip_ends(self) -> tuple[TripEnds, TripEnds]:
        log = LogEntry.concatenate([*self._logs, self.model.take_log()])
        self._logs = [log]

        def ends(event: Event) -> TripEnds:
            rows = log[log["event"] == event]
            names = [self._names[name] for name in rows["name"].tolist()]
            return TripEnds(names, rows["link"].tolist(), rows["time_s"].tolist())

        return ends(Event.DEPARTED), ends(Event.ARRIVED)

    def counters(self) -> dict[str, float]:
        return {"stuck": int(self.model.scalars["stuck"])}

    def report(self) -> dict[str, Any]:
        return super().report() | (self._engine.report() if self._response else {})

    def close(self) -> None:
        if self._response:
            self._engine.close()
