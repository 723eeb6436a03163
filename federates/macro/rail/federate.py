"""Puts the line flows on the bus."""

from collections import Counter
from typing import Any

import numpy as np

from federates.base.rail import RailFederate
from federates.base.rail_results import Journal
from federates.macro.rail.model import LineFlows, Outflow
from federation.messages import Columns, Interaction, Status
from fom.rail import RAIL_MACRO
from scenarios.rail.border_paths import BorderPaths


class MacroRail(RailFederate):
    """Flows of lines through sections, with free time, capacity and storage."""

    layer = RAIL_MACRO

    def start(self) -> None:
        railway, setup = self.railway, self.context.setup
        self._model = LineFlows(railway, self.owned, self.starting, self.entry_delays_s, setup.begin_s)
        self._paths = {link: BorderPaths(railway, link, setup.begin_s) for link in setup.entries}
        self._to_offer = dict.fromkeys(self.entries, setup.begin_s)
        self._sent_s = dict.fromkeys(self.exits, setup.begin_s)
        self._due_s = np.sort((railway.departure_s + self.entry_delays_s)[self.starting])

    def receive(self, message: Interaction) -> None:
        if not message.kind.endswith(".flow"):
            super().receive(message)
            return
        link = message.fields["link"]
        self._received[link] += message.fields["volume"]
        for trip, step in self._paths[link].trains(message.fields):
            self._to_offer[self.railway.track_index[link]] = self._model.take(trip, step)

    def allow(self, track: int) -> None:
        self._model.allow(track)

    def step(self, begin_s: float, end_s: float) -> None:
        for outflow in self._model.advance(end_s):
            self._send_flow(outflow)
        for track, time_s in list(self._to_offer.items()):
            if time_s <= end_s and self._model.has_room(track):
                del self._to_offer[track]
                self.offer(track)

    def _send_flow(self, outflow: Outflow) -> None:
        railway = self.railway
        self.send(
            "flow",
            link=railway.track_ids[outflow.track],
            line=railway.line_ids[railway.trips["line"][outflow.trip]],
            volume=1.0,
            interval_s=max(outflow.time_s - self._sent_s[outflow.track], 1e-6),
            speed_mps=outflow.speed_mps,
            paths=[railway.trip_ids[outflow.trip]],
        )
        self._sent_s[outflow.track] = outflow.time_s

    def status(self) -> Status:
        model = self._model
        loaded = int(np.searchsorted(self._due_s, model.now_s))
        waiting, held = loaded - model.departed, sum(paths.held for paths in self._paths.values())
        has_trains = waiting + model.running > 0
        pending = model.has_events or any(model.now_s < time_s for time_s in self._to_offer.values())
        busy = has_trains or loaded < len(self._due_s)
        return Status(loaded, waiting, model.running + held, model.arrived, busy, has_trains and not pending)

    def journal(self) -> tuple[Journal, float]:
        return self._model.journal(), self._model.now_s

    def report(self) -> dict[str, Any]:
        report = super().report()
        report["tables"]["line_flows"] = self._line_flows()
        return report

    def _line_flows(self) -> Columns:
        railway, begin_s = self.railway, self.context.setup.begin_s
        interval_s = self.context.setup.settings["interval_s"]
        counts = Counter(
            (begin_s + (time_s - begin_s) // interval_s * interval_s, track, int(railway.trips["line"][trip]))
            for time_s, track, trip in self._model.entries
        )
        keys = sorted(counts)
        return {
            "section": [railway.track_ids[track] for _, track, _ in keys],
            "line": [railway.line_ids[line] for _, _, line in keys],
            "begin_s": [time_s for time_s, _, _ in keys],
            "entered": [counts[key] for key in keys],
        }
