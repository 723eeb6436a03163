"""The macroscopic road simulator, as a federate."""

from typing import Any

import numpy as np

from federates.base.road import LinkTotals, RoadFederate, TripEnds
from federation.messages import Interaction, Status
from fom import MACRO
from scenarios.tables import Array, Table, ranges


class MacroRoad(RoadFederate):
    """Traffic as a fluid: a link transmission model with signals, merges and diverges."""

    layer = MACRO

    def start(self) -> None:
        # Only a process that simulates should pay for importing numba.
        from federates.macro.road.layout import Region
        from federates.macro.road.model import Model

        setup, passages = self.context.setup, self.roads.passages
        region = Region(
            self.network, self.demand, passages, self.owned, self.entries, self.exits, self.departing
        )
        self._model = Model(region, self.incidents, self.stuck_s, setup.step_s, setup.begin_s)

    def incidents_changed(self) -> None:
        self._model.incidents_changed()

    def take(self, message: Interaction) -> None:
        self._model.take(self.network.link_index[message.fields["link"]], message.fields["volume"])

    def advance(self, begin_s: float, end_s: float) -> None:
        for link, volume, speed_mps in self._model.advance(begin_s, end_s, self.room):
            name = self.network.link_ids[link]
            self.send("flow", link=name, volume=volume, interval_s=end_s - begin_s, speed_mps=speed_mps)

    def space(self) -> tuple[Table, Table]:
        return self._model.space(self.context.setup.settings["longest_step_s"])

    def status(self) -> Status:
        return self._model.status()

    def link_totals(self) -> Array[LinkTotals]:
        return self._model.link_totals()

    def trip_ends(self) -> tuple[TripEnds, TripEnds]:
        return self._model.trip_ends()

    def counters(self) -> dict[str, float]:
        return {"stuck": self._model.stuck}

    def report(self) -> dict[str, Any]:
        trips = self.demand.trips
        legs = self.demand.stops["leg"][ranges(trips["first_stop"], trips["stops"])]
        links = self.demand.route_links[np.repeat(trips["first_link"], trips["stops"]) + legs]
        passed_over = int(self.owned[links].sum())
        warning = (
            f"{passed_over:,} stops of vehicles lie in its region, where traffic is a fluid and makes none"
        )
        return super().report() | {"warnings": [warning] if passed_over else []}
