"""SUMO's microscopic and mesoscopic models, as road federates."""

import math
from collections.abc import Iterable
from contextlib import ExitStack
from importlib.util import find_spec
from typing import Any, ClassVar

from federates.base.road import LinkTotals, RoadFederate, TripEnds
from federates.micro.positions import Positions
from federates.micro.sumo import library
from federates.micro.sumo.closures import Closures
from federates.micro.sumo.departures import Departures
from federates.micro.sumo.entries import Entries, LaneEntries
from federates.micro.sumo.exits import Exits, LaneExits
from federates.micro.sumo.fleet import Fleet, definitions
from federates.micro.sumo.measures import Measures
from federates.micro.sumo.net_writer import NetWriter, edge_names
from federates.micro.sumo.own_files import NotSelfContainedError, OwnFiles
from federates.micro.sumo.standstill import Standstill
from federation.context import Context, Setup
from federation.errors import RunError
from federation.extras import require
from federation.messages import Interaction, Status
from federation.parameters import parameter
from fom import MESO, MICRO
from scenarios.tables import Array, Table

_FIRST_SAMPLES_S = 10.0
_WARNINGS = {
    "stops_skipped": "stops were refused by SUMO and skipped",
    "departures_changed": "vehicles could not depart as given, and started from rest on the best lane",
}


class Sumo(RoadFederate):
    """Eclipse SUMO's microscopic model."""

    layer = MICRO
    own_files = parameter(True, "Give SUMO the scenario's own network and signal files, if it has any")
    _mesoscopic: ClassVar[bool] = False

    def __init__(self, context: Context) -> None:
        super().__init__(context)
        self._resources = ExitStack()
        self._warnings: list[str] = []
        self._arrivals: list[tuple[str, int, float]] = []

    @classmethod
    def check_setup(cls, setup: Setup, place: str) -> None:
        super().check_setup(setup, place)
        if find_spec("libsumo") is None:  # importing it takes a while, and only the federate needs it
            require("libsumo", "sumo", place)

    def _options(self) -> dict[str, object]:
        setup = self.context.setup
        return {
            "begin": f"{setup.begin_s:.3f}",
            "step-length": self._step_s,
            "seed": int(self.context.random("driving").integers(2**31)),
            "time-to-teleport": self.stuck_s if self.stuck_s < math.inf else -1,
            "collision.action": "none",  # an obstacle may appear on top of a vehicle
            "ignore-route-errors": "true",  # the routes have been checked, and an exit may be closed
        }

    def start(self) -> None:
        setup = self.context.setup
        self._step_s = round(setup.step_s / math.ceil(setup.step_s), 3)  # its models need a second or less
        self._steps = 0
        edges, net, signals = self._files()
        additional = ["<additional>", *signals, *definitions(self.demand), "</additional>"]
        self._sumo = self._resources.enter_context(
            library.simulation(f"federates.{setup.name}", net, additional, self._options())
        )
        self._fleet = fleet = Fleet(self._sumo, self, edges)
        self._departures, self._closures = Departures(fleet), Closures(fleet, self._mesoscopic)
        self._entries = Entries(fleet) if self._mesoscopic else LaneEntries(fleet)
        self._exits = Exits(fleet) if self._mesoscopic else LaneExits(fleet)
        self._positions = Positions(setup.begin_s, setup.step_s, _FIRST_SAMPLES_S)
        self._measures = Measures(fleet, self._entries)
        self._standstill = Standstill(fleet, self._departures, self._closures)

        # SUMO's step at time t ends in the state of time t. So the first only inserts vehicles.
        self._simulate(setup.begin_s)

    def _files(self) -> tuple[list[str], Iterable[str], Iterable[str]]:
        """What SUMO calls each link, its network, and more signal programs."""
        network = self.network
        if self.own_files and self.context.setup.settings["sumo_files"]:
            nodes = {network.node_ids[node] for node in network.links["to_node"][self.owned].tolist()}
            try:
                files = OwnFiles(self.context.fetch("sumo"), nodes)
                return network.link_ids, files.net(), files.additional()
            except NotSelfContainedError:
                self._warnings.append("the files use <include>, so SUMO runs the network as Fedway read it")
        return edge_names(network), NetWriter(network, self.owned).lines(), ()

    def close(self) -> None:
        self._resources.close()

    def take(self, message: Interaction) -> None:
        vehicle = self.vehicle_in(message)
        self._entries.take(self._fleet.visit(vehicle, self.driver_of(vehicle)))

    def incidents_changed(self) -> None:
        self._closures.change_s = -math.inf

    @property
    def _time_s(self) -> float:
        return round(self.context.setup.begin_s + self._steps * self._step_s, 6)

    def advance(self, begin_s: float, end_s: float) -> None:
        while (now_s := self._time_s) + self._step_s <= end_s + 1e-6:
            self._closures.update(now_s)
            self._entries.admit(now_s, self._step_s)
            self._steps += 1
            self._simulate(self._time_s)
        if now_s < end_s:
            self._departures.load(end_s)
        if self._positions.is_due(end_s) and not self._mesoscopic:
            self._positions.add(self._measures.positions(end_s))

    def _simulate(self, until_s: float) -> None:
        simulation, fleet = self._sumo.simulation, self._fleet
        self._departures.load(until_s)
        simulation.step()
        if inserted := simulation.getDepartedIDList():
            self._departures.note(inserted, until_s)
            self._entries.note(inserted)
        for name in simulation.getStartingTeleportIDList():
            fleet.counters["stuck"] += name in fleet.visits or self._exits.force(name, until_s)
        fleet.counters["emergency_stops"] += simulation.getEmergencyStoppingVehiclesNumber()
        arrived = simulation.getArrivedIDList()
        for name in arrived:
            self._end(name, until_s)
        if len(self.exits):
            self._exits.collect(until_s, self._step_s)
        if inserted or arrived:
            self._standstill.lively_s = until_s
        self._find_discarded(len(arrived))

    def _end(self, name: str, now_s: float) -> None:
        visit = self._fleet.visits.pop(name, None)
        if visit is None:
            self._exits.vanished(name)
        elif visit.leaves:
            self._exits.passed(visit, now_s)
        else:
            self._arrivals.append((visit.vehicle.id, visit.vehicle.route[-1], now_s))

    def _find_discarded(self, arrived: int) -> None:
        """Finds vehicles that SUMO has silently dropped. Its vehicle count shows cheaply if there are any."""
        fleet = self._fleet
        fleet.expected -= arrived
        if self._sumo.simulation.getMinExpectedNumber() == fleet.expected:
            return
        known = set(self._sumo.vehicle.getLoadedIDList())
        for name in [name for name in fleet.visits if name not in known]:
            if name not in self._departures.waiting:
                raise RunError(f"SUMO has lost vehicle '{fleet.visits[name].vehicle.id}'")
            self._departures.add_again(fleet.visits[name])
        fleet.expected = self._sumo.simulation.getMinExpectedNumber()

    def space(self) -> tuple[Table, Table]:
        return self._entries.space()

    def status(self) -> Status:
        departures = self._departures
        waiting = len(departures.waiting)
        running = len(self._fleet.visits) - waiting + self._entries.queued + self._exits.held
        stalled = running > 0 and self._standstill.has_lasted(self._time_s)
        busy = waiting + running > 0 or departures.more
        return Status(departures.loaded, waiting, running, len(self._arrivals), busy, stalled)

    def link_totals(self) -> Array[LinkTotals]:
        return self._measures.link_totals()

    def trip_ends(self) -> tuple[TripEnds, TripEnds]:
        return TripEnds.of(self._departures.done), TripEnds.of(self._arrivals)

    def counters(self) -> dict[str, float]:
        return dict(self._fleet.counters)

    def report(self) -> dict[str, Any]:
        counts = self._fleet.counters
        warnings = self._warnings + [
            f"{counts[key]:,} {what}" for key, what in _WARNINGS.items() if counts[key]
        ]
        positions = self._positions.columns(self._fleet.ids, self.network.link_ids)
        tables = {} if self._mesoscopic else {"positions": positions}
        return super().report() | {"warnings": warnings, "tables": tables}


class SumoMeso(Sumo):
    """Eclipse SUMO's mesoscopic model."""

    layer = MESO
    junction_control = parameter(True, "Heed signals and right of way (SUMO's --meso-junction-control)")
    _mesoscopic = True

    def _options(self) -> dict[str, object]:
        return super()._options() | {
            "mesosim": "true",
            "meso-junction-control": str(self.junction_control).lower(),
            # An obstacle closes one queue. A queue for each lane would suit better, but crashes SUMO 1.28.
            "meso-multi-queue": str(not self.owned[self.incidents["link"]].any()).lower(),
            "meso-recheck": self._step_s,  # or else a closed exit is tried every millisecond
        }
