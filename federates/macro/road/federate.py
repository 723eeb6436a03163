"""The macroscopic road simulator, as a federate."""

from collections import Counter, defaultdict, deque

from federates.base.road import LinkTotals, RoadFederate, TripEnds, Vehicle
from federation.messages import Interaction, Interests, Status
from federation.parameters import parameter
from fom import MACRO, MANIFEST
from scenarios.road.counted_traffic import Feed
from scenarios.tables import Array, Table

_ROUNDING = 1e-9


class MacroRoad(RoadFederate):
    """Cumulative counts on each link: a link transmission model with signals, merges and diverges."""

    layer = MACRO
    catches_up = True
    manifest = parameter(
        True, "Whether a list of the vehicles goes with the flow, so that they keep their names"
    )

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
        named = set(setup.settings.get("named_links", ()))
        self._listed: dict[str, deque[Vehicle]] = {link: deque() for link in setup.entries if link in named}
        """For each entry with a manifest, the vehicles of the flow that is about to come."""
        self._named_exits = {self.network.link_index[link]: link for link in setup.exits if link in named}

    def publications(self) -> Interests:
        links = list(self._named_exits.values())
        return super().publications() | ({MANIFEST: links} if links else {})

    def subscriptions(self) -> Interests:
        return super().subscriptions() | ({MANIFEST: list(self._listed)} if self._listed else {})

    def incidents_changed(self) -> None:
        self._model.incidents_changed()

    def take(self, message: Interaction) -> None:
        link = message.fields["link"]
        if message.kind == MANIFEST:
            self._listed[link].append(self.vehicle_in(message))
            return
        volume, listed = message.fields["volume"], self._listed.get(link)
        while listed and volume >= 1:
            self._admit(listed.popleft())
            volume -= 1
        if volume:
            self._take_anonymous(link, volume, message)

    def _admit(self, vehicle: Vehicle) -> None:
        """It loses no time if it crossed the border a while ago."""
        self._model.admit(vehicle, self.driver_of(vehicle))

    def _take_anonymous(self, link: str, volume: float, message: Interaction) -> None:
        """Makes a stand-in each time that the cumulative volume passes a half."""
        # Counts are sent as they fall due. Other flow crossed evenly in the step before it was sent.
        span_s = 0.0 if self._fed_links.get(link) else min(message.fields["interval_s"], self._notice_s)
        self._fractions[link] += volume
        while (beyond := self._fractions[link] - 0.5) >= 0:
            self._fractions[link] -= 1
            trip, kind, route = self.roads.passages.onward(
                self.network.link_index[link], self._stand_ins[link]
            )
            self._stand_ins[link] += 1
            entered_s = message.time_s - span_s * beyond / volume
            name, leg = f"{link}~{self._stand_ins[link]}", self.planned_leg(trip, route)
            self._admit(Vehicle(name, kind, trip, route, entered_s, leg=leg))

    def advance(self, begin_s: float, end_s: float) -> None:
        for vehicle in self._model.advance(end_s):
            self._leaving_mps[vehicle.route[0]].append(vehicle.speed_mps)
            if vehicle.route[0] in self._named_exits:
                self.vehicle_out(vehicle, MANIFEST)
        for link, speeds_mps in self._leaving_mps.items():
            self.send(
                "flow",
                link=self.network.link_ids[link],
                volume=float(len(speeds_mps)),
                interval_s=end_s - begin_s,
                speed_mps=sum(speeds_mps) / len(speeds_mps),
            )
        self._leaving_mps.clear()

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
