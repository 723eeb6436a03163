"""The mesoscopic road simulator, as a federate."""

from typing import Any

import numpy as np

from federates.meso.road.state import JOURNEY, LOG, Event, Kind
from federation.messages import Interaction, Status
from federation.road import RoadFederate, TripEnds, Vehicle
from federation.scenario.tables import Table
from fom import MESO

_FOR_EVER_S = 1e9


class MesoRoad(RoadFederate):
    """Single vehicles in a queue for each lane, with signals, right of way and backward-travelling gaps."""

    layer = MESO

    def start(self) -> None:
        # Only a process that simulates should pay for importing numba.
        from federates.meso.road.layout import Region, journeys
        from federates.meso.road.model import Model

        setup = self.context.setup
        region = Region(self.network, self.demand, self.owned, self.entries)
        self.model = Model(region, journeys(self.demand, self.departing), setup.begin_s, self.stuck_s)
        self.room = self.model.world.room
        self._names = list(self.demand.trip_ids)
        self._incoming: list[tuple[Any, ...]] = []
        self._logs: list[Table] = []
        self._change_s = setup.begin_s

    def incidents_changed(self) -> None:
        self._change_s = self.model.tally["now_s"]

    def take(self, message: Interaction) -> None:
        vehicle = self.vehicle_in(message)
        route, name = vehicle.route, vehicle.trip
        factor, arrival_m = 1.0, self.network.links["length_m"][route[-1]]
        leg, stop, end_stop = -1, 0, 0
        if vehicle.trip >= 0:
            trip, planned = self.demand.trips[vehicle.trip], self.demand.route(vehicle.trip)
            factor, stop, end_stop = (
                trip["speed_factor"],
                trip["first_stop"],
                trip["first_stop"] + trip["stops"],
            )
            if planned[-1] == route[-1]:
                arrival_m = trip["arrival_pos_m"]
            if planned[-len(route) :].tolist() == route:
                leg = trip["first_link"] + len(planned) - len(route)
        if leg < 0:
            leg = self.model.add_route(route)
        if name < 0 or self._names[name] != vehicle.id:
            name = len(self._names)
            self._names.append(vehicle.id)
        motion = vehicle.entered_s, np.inf, factor, 0.0, arrival_m
        plan = leg, leg + len(route) - 1, stop, end_stop
        self._incoming.append((*motion, *plan, vehicle.type, vehicle.trip, name, 0, Kind.ENTRANCE))

    def advance(self, begin_s: float, end_s: float) -> None:
        self._admit()
        while self._change_s < end_s:
            self.model.advance(self._change_s)
            self._close_lanes(self._change_s)
        self.model.advance(end_s)
        if len(self.exits):
            self._read_log()

    def _admit(self) -> None:
        if self._incoming:
            self.model.admit(np.array(self._incoming, JOURNEY))
            self._incoming.clear()

    def _in_force(self, time_s: float) -> Table:
        own = self.incidents[self.owned[self.incidents["link"]]]
        return own[(own["begin_s"] <= time_s) & (time_s < own["end_s"])]

    def _close_lanes(self, time_s: float) -> None:
        closed: dict[int, int] = {}
        for link, lanes in self._in_force(time_s)[["link", "lanes"]].tolist():
            closed[link] = max(lanes, closed.get(link, 0))
        self.model.close(closed)
        times_s = np.concatenate([self.incidents["begin_s"], self.incidents["end_s"]])
        self._change_s = float(times_s[times_s > time_s].min(initial=np.inf))

    def _read_log(self) -> None:
        self._logs.append(log := self.model.take_log())
        for time_s, name, trip, kind, leg, last_leg, _, event in log.tolist():
            if event == Event.HANDED_OVER:
                route = self.model.world.routes[leg : last_leg + 1].tolist()
                self.vehicle_out(Vehicle(self._names[name], kind, trip, route, time_s))

    def space(self) -> tuple[Table, Table]:
        return self.model.space()

    def status(self) -> Status:
        tally = self.model.tally
        loaded, waiting, arrived = int(tally["loaded"]), int(tally["waiting"]), int(tally["arrived"])
        running = int(tally["running"]) + len(self._incoming)
        busy = running + waiting > 0 or tally["next_journey"] < len(self.model.journeys)
        stalled = running > 0 and tally["moving_until_s"] < tally["now_s"]
        if stalled and (self._in_force(tally["now_s"])["end_s"] < _FOR_EVER_S).any():
            stalled = False
        return Status(loaded, waiting, running, arrived, bool(busy), bool(stalled))

    def link_totals(self) -> Table:
        return self.model.link_totals()

    def trip_ends(self) -> tuple[TripEnds, TripEnds]:
        log = np.concatenate([*self._logs, self.model.take_log()], dtype=LOG)
        self._logs = [log]

        def ends(event: Event) -> TripEnds:
            rows = log[log["event"] == event]
            names = [self._names[name] for name in rows["name"].tolist()]
            return TripEnds(names, rows["link"].tolist(), rows["time_s"].tolist())

        return ends(Event.DEPARTED), ends(Event.ARRIVED)

    def counters(self) -> dict[str, float]:
        return {"stuck": int(self.model.tally["stuck"])}
