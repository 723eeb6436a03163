"""The base of every road simulator: borders, spillback and results, with no traffic model."""

import math
from abc import ABC, abstractmethod
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise, repeat
from typing import Any, NamedTuple

import numpy as np

from federates.base.incidents import Incident
from federation.context import Context, Setup
from federation.errors import FederateError
from federation.federate import Federate, Participant
from federation.messages import Fields, Interaction, Interests
from fom import MICRO
from scenarios.road.demand import TripStop
from scenarios.road.fetched import RoadData
from scenarios.tables import Array, Record, Table


class LinkTotals(Record):
    """Since the start of the run: vehicles in (departures too) and out (arrivals too), distance and time."""

    entered: float
    left: float
    metres: float
    seconds: float


CLOSURE = "rail.micro.closure"
_FAR_S = 1e12
_NO_STOPS = TripStop.zeros(0)


class TripEnds(NamedTuple):
    """Departures or arrivals, as columns. A vehicle that has lost its identity has an empty id."""

    vehicle: Sequence[str]
    link: Sequence[int]
    time_s: Sequence[float]

    @classmethod
    def of(cls, rows: Sequence[tuple[str, int, float]]) -> "TripEnds":
        return cls(*zip(*rows, strict=True)) if rows else cls((), (), ())


@dataclass(eq=False)
class Vehicle:
    """A vehicle at a border. `type`, `trip` and the links of `route` are indices into the scenario."""

    id: str
    type: int
    trip: int  # -1 for none
    route: list[int]  # starting with the border link
    entered_s: float
    lane: int = 0
    speed_mps: float = 0.0
    leg: int = -1  # where `route` starts in the demand's `route_links`, if it is the rest of the planned one


class Driver(NamedTuple):
    """What the demand says about the rest of a vehicle's trip."""

    speed_factor: float
    arrival_pos_m: float
    stops: Array[TripStop]  # `leg` counts from the border link


class RoadFederate(Federate, ABC):
    """Simulates the links in `owned`, and the junctions at their ends.

    Traffic that comes in is never refused: what does not fit waits at the start of the border link. Upstream
    is told the room that is left, and holds its traffic back when there is none.
    """

    def __init__(self, context: Context) -> None:
        super().__init__(context)
        self.roads = RoadData(context)
        self.network, self.demand = self.roads.network, self.roads.demand
        setup, index = context.setup, self.network.link_index
        self.owned = np.zeros(len(index), dtype=bool)
        self.owned[[index[name] for name in setup.links]] = True
        self.entries = np.array([index[name] for name in setup.entries], dtype=np.int32)
        self.exits = np.array([index[name] for name in setup.exits], dtype=np.int32)
        self.departing = np.flatnonzero(self.owned[self.demand.origins])
        """The trips that start in this region, by departure."""
        self.room = np.full(len(index), np.inf)
        """How many vehicles may still enter each exit in this step. The model counts it down."""
        self.stuck_s: float = setup.settings["stuck_s"] or math.inf
        incidents = [
            (one["begin_s"], one["end_s"], index[one["link"]], one["lanes"])
            for one in setup.settings["incidents"]
        ]
        crossings = [name for name in setup.settings["level_crossings"] if self.owned[index[name]]]
        self._crossings = {name: len(incidents) + row for row, name in enumerate(crossings)}
        incidents += [(_FAR_S, _FAR_S, index[n], self.network.links["lanes"][index[n]]) for n in crossings]
        self.incidents = Incident.array(incidents)
        """Those of the scenario, then a row for each level crossing, whose times change between steps."""

        # More room than any step can use says nothing new, so a free-flowing border stays silent.
        lanes = self.network.links["lanes"][self.entries]
        self._entry_lanes = dict(zip(setup.entries, lanes.tolist(), strict=True))
        self._ample = np.ceil(lanes * (1 + setup.settings["longest_step_s"]))
        self._room_told = np.full(len(self.entries), -1.0)
        self._room_heard = self.room.copy()
        self._route_starts, self._route_lengths = self.demand.trips["first_link"], self.demand.trips["links"]
        self._received: dict[str, float] = defaultdict(float)
        self._totals = LinkTotals.zeros(len(index))
        self._intervals: dict[str, list[Any]] = defaultdict(list)
        self._interval_begin_s = self._now_s = setup.begin_s

    @classmethod
    def class_for(cls, setup: Setup) -> type[Participant]:
        """A region that was chosen automatically may be empty. It then loads neither scenario nor model."""
        return Federate if cls.catches_up and not setup.links else cls

    @abstractmethod
    def take(self, message: Interaction) -> None:
        """Accepts traffic on an entry. It counts as running from now on."""

    @abstractmethod
    def advance(self, begin_s: float, end_s: float) -> None:
        """Moves the traffic, and sends what enters an exit."""

    @abstractmethod
    def space(self) -> tuple[Table, Table]:
        """For each of `entries`: how many more vehicles would fit if all closed up, and how many wait."""

    @abstractmethod
    def link_totals(self) -> Array[LinkTotals]:
        """A row for each link of the network, up to the end of the last step."""

    @abstractmethod
    def trip_ends(self) -> tuple[TripEnds, TripEnds]:
        """The departures and the arrivals so far."""

    def counters(self) -> dict[str, float]:
        """Events for the summary. `stuck` counts the vehicles moved on after `stuck_s`."""
        return {}

    def incidents_changed(self) -> None:
        """Called between steps, after a level crossing has closed or opened."""

    def subscriptions(self) -> Interests:
        return super().subscriptions() | ({CLOSURE: list(self._crossings)} if self._crossings else {})

    def receive(self, message: Interaction) -> None:
        kind, link = self.context.fom.classes[message.kind], message.fields["link"]
        if message.kind == CLOSURE:
            row = self.incidents[self._crossings[link]]
            row["begin_s"] = self._now_s if message.fields["closed"] else _FAR_S
            self.incidents_changed()
        elif kind.upstream:
            self._room_heard[self.network.link_index[link]] = message.fields["room"]
        else:
            self._received[link] += kind.vehicles(message.fields)
            self.take(message)

    def step(self, begin_s: float, end_s: float) -> None:
        if len(self.exits):
            self.room[self.exits] = self._room_heard[self.exits]
        self.advance(begin_s, end_s)
        self._now_s = end_s
        if len(self.entries):
            self._tell_room()
        if end_s - self._interval_begin_s > self.context.setup.settings["interval_s"] - 1e-6:
            self._close_interval()

    def _tell_room(self) -> None:
        free, waiting = self.space()
        room = np.maximum(np.minimum(np.floor(free - waiting), self._ample - np.floor(waiting)), 0)
        for entry in (room != self._room_told).nonzero()[0].tolist():
            self.send("room", link=self.context.setup.entries[entry], room=int(room[entry]))
        self._room_told = room

    def _close_interval(self) -> None:
        totals = self.link_totals().copy()
        gained = {name: totals[name] - self._totals[name] for name in LinkTotals.dtype.names or ()}
        used = np.flatnonzero(self.owned & (sum(gained.values()) > 1e-9))
        self._intervals["link"] += [self.network.link_ids[link] for link in used.tolist()]
        self._intervals["begin_s"] += [self._interval_begin_s] * len(used)
        for name, values in gained.items():
            self._intervals[name] += values[used].tolist()
        self._totals = totals
        self._interval_begin_s += self.context.setup.settings["interval_s"]

    def report(self) -> dict[str, Any]:
        if self._now_s > self._interval_begin_s:
            self._close_interval()
        departures, arrivals = (
            {
                "vehicle": list(ends.vehicle),
                "link": [self.network.link_ids[link] for link in ends.link],
                "time_s": np.asarray(ends.time_s, dtype=float).tolist(),
            }
            for ends in self.trip_ends()
        )
        return {
            "received": dict(self._received),
            "links": dict(self._intervals),
            "departures": departures,
            "arrivals": arrivals,
            "counters": self.counters(),
        }

    def vehicle_in(self, message: Interaction) -> Vehicle:
        """The vehicle that a meso or micro interaction brings, checked against the scenario."""
        fields, network, demand = message.fields, self.network, self.demand
        route = list(map(network.link_index.get, fields["route"], repeat(-1)))
        kind = demand.type_index.get(fields["type"], -1)
        trip = demand.trip_index.get(fields["trip"], -1)
        leg = self.planned_leg(trip, route)
        drivable = leg >= 0 or all(map(network.turn_index.__contains__, pairwise(route)))
        if kind < 0 or not drivable or fields["route"][:1] != [fields["link"]]:
            fault = self._fault_in(fields, route)
            raise FederateError(message.sender, f"sent vehicle '{fields['vehicle']}', whose {fault}")
        return Vehicle(
            fields["vehicle"],
            kind,
            trip,
            route,
            fields["entered_s"],
            min(fields.get("lane", 0), self._entry_lanes[fields["link"]] - 1),
            fields.get("speed_mps", 0.0),
            leg,
        )

    def planned_leg(self, trip: int, route: list[int]) -> int:
        """A Vehicle's `leg`, or -1 if `route` is not the rest of that trip's planned one."""
        if trip < 0:
            return -1
        links = self._route_lengths.item(trip)
        end = self._route_starts.item(trip) + links
        leg = end - len(route)
        return leg if len(route) <= links and self.demand.route_links[leg:end].tolist() == route else -1

    def _fault_in(self, fields: Fields, route: list[int]) -> str:
        if fields["type"] not in self.demand.type_index:
            return f"type '{fields['type']}' is not in the scenario"
        if fields["route"][:1] != [fields["link"]]:
            return f"route does not start with the border link '{fields['link']}'"
        leg = next(leg for leg, pair in enumerate(pairwise(route)) if pair not in self.network.turn_index)
        return "route has no turn from '{}' to '{}'".format(*fields["route"][leg:])

    def driver_of(self, vehicle: Vehicle) -> Driver:
        """Stops are kept on the part of the route that still ends as the trip was planned."""
        last_link_m = self.network.links["length_m"].item(vehicle.route[-1])
        if vehicle.trip < 0:
            return Driver(1.0, last_link_m, _NO_STOPS)
        trip, stops = self.demand.trips[vehicle.trip], _NO_STOPS
        if trip["stops"]:
            planned = self.demand.route(vehicle.trip)
            stops = self.demand.stops[trip["first_stop"] : trip["first_stop"] + trip["stops"]].copy()
            links = planned[stops["leg"]]
            stops["leg"] += len(vehicle.route) - len(planned)
            ahead = stops["leg"] >= 0
            stops = stops[ahead][np.array(vehicle.route)[stops["leg"][ahead]] == links[ahead]]
        same_end = self.demand.destinations.item(vehicle.trip) == vehicle.route[-1]
        return Driver(trip["speed_factor"], trip["arrival_pos_m"] if same_end else last_link_m, stops)

    def vehicle_out(self, vehicle: Vehicle, kind: str = "vehicle") -> None:
        """Hands a vehicle to whoever owns the first link of its route, or lists it in a manifest."""
        route = list(map(self.network.link_ids.__getitem__, vehicle.route))
        fields = {
            "link": route[0],
            "vehicle": vehicle.id,
            "type": self.demand.type_ids[vehicle.type],
            "route": route,
            "trip": self.demand.trip_ids[vehicle.trip] if vehicle.trip >= 0 else "",
            "entered_s": float(vehicle.entered_s),
        }
        if self.context.setup.layer == MICRO:
            fields["lane"], fields["speed_mps"] = int(vehicle.lane), float(vehicle.speed_mps)
        self.outbox.add(kind, fields)
