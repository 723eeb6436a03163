"""The macroscopic road simulator, as a federate."""

from collections import Counter, defaultdict

from federates.base.road import LinkTotals, RoadFederate, TripEnds, Vehicle
from federation.messages import Interaction, Status
from fom import MACRO
from scenarios.road.counted_traffic import Feed
from scenarios.tables import Array, Table

_ROUNDING = 1e-9


class MacroRoad(RoadFederate):
    """Cumulative counts on each link: a link transmission model with signals, merges and diverges."""

    layer = MACRO

    def start(self) -> None:
        # Only a process that simulates should pay for importing numba.
        from federates.macro.road.layout import Region
        from federates.macro.road.model import Model

        setup = self.context.setup
        self._fed_links: dict[str, bool] = setup.settings.get("fed_links", {})
        self._notice_s: float = setup.settings["longest_step_s"]
        feeds = [Feed.from_bytes(self.context.fetch("counts"))] if self._fed_links else []
        counted = [(feed.trips, feed.route_links) for feed in feeds]
        region = Region(
            self.network, self.demand, counted, self.owned, self.entries, self.departing, self.room,
            self._notice_s,
        )  # fmt: skip
        self._model = Model(region, self.incidents, self.stuck_s, setup.begin_s)
        self._fractions: dict[str, float] = defaultdict(float)
        """For each entry, the anonymous volume received less the stand-ins made: up to a half either way."""
        self._stand_ins: Counter[str] = Counter()
        self._leaving_mps: dict[int, list[float]] = defaultdict(list)
        """For each exit, the speeds of the vehicles that have entered it in this step."""

    def incidents_changed(self) -> None:
        self._model.incidents_changed()

    def admit(self, vehicles: list[Vehicle]) -> None:
        """Takes vehicles on the entries at which their routes start. `entered_s` may lie in the past."""
        for vehicle in sorted(vehicles, key=lambda vehicle: vehicle.entered_s):
            self._model.admit(vehicle, self.driver_of(vehicle))

    def take(self, message: Interaction) -> None:
        """Makes a stand-in each time that the cumulative volume of an anonymous flow passes a half."""
        link, volume = message.fields["link"], message.fields["volume"]
        # Counts are sent as they fall due. Other flow crossed evenly in the step before it was sent.
        span_s = 0.0 if self._fed_links.get(link) else min(message.fields["interval_s"], self._notice_s)
        self._fractions[link] += volume
        stand_ins = []
        while (beyond := self._fractions[link] - 0.5) >= 0:
            self._fractions[link] -= 1
            trip, kind, route = self.roads.passages.onward(
                self.network.link_index[link], self._stand_ins[link]
            )
            self._stand_ins[link] += 1
            entered_s = message.time_s - span_s * beyond / volume
            stand_ins.append(Vehicle(f"{link}~{self._stand_ins[link]}", kind, trip, route, entered_s))
        self.admit(stand_ins)

    def advance(self, begin_s: float, end_s: float) -> None:
        for vehicle in self._model.advance(end_s):
            self.hand_over(vehicle)
        for link, speeds_mps in self._leaving_mps.items():
            self.send(
                "flow",
                link=self.network.link_ids[link],
                volume=float(len(speeds_mps)),
                interval_s=end_s - begin_s,
                speed_mps=sum(speeds_mps) / len(speeds_mps),
            )
        self._leaving_mps.clear()

    def hand_over(self, vehicle: Vehicle) -> None:
        """Adds a vehicle that leaves the region to the flow on the first link of its route."""
        self._leaving_mps[vehicle.route[0]].append(vehicle.speed_mps)

    def space(self) -> tuple[Table, Table]:
        return self._model.space()

    def status(self) -> Status:
        status, fraction = self._model.status(), sum(self._fractions.values())
        return status._replace(running=status.running + fraction) if abs(fraction) > _ROUNDING else status

    def link_totals(self) -> Array[LinkTotals]:
        return self._model.link_totals()

    def trip_ends(self) -> tuple[TripEnds, TripEnds]:
        return self._model.trip_ends()

    def counters(self) -> dict[str, float]:
        return {"stuck": self._model.stuck}
