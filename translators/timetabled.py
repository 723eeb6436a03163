"""Macro rail to meso rail, conserving trains exactly."""

from federation.messages import Fields
from fom.rail import RAIL_MACRO, RAIL_MESO
from scenarios.rail import Railway
from scenarios.rail.border_paths import BorderPaths
from scenarios.rail.trip_starts import entry_delays_s
from translators.skeleton import Translator


class Timetabled(Translator):
    """Makes a train each time the cumulative volume of a line passes a half, and gives it a timetable path.

    Its speed is the least of the flow's, its own top speed and the border track's limit, so it can stop on
    that track. A flow does not say when a train left its first stop: that is taken as plan plus entry delay.
    """

    source, target = RAIL_MACRO, RAIL_MESO

    def start(self) -> None:
        context = self.link.context
        self.railway = Railway.from_bytes(context.fetch("railway"))
        self.paths = BorderPaths(self.railway, self.link.name, context.setup.begin_s)
        self.delays_s = entry_delays_s(self.railway, context.setup.seed)

    def receive(self, flow: Fields) -> None:
        railway = self.railway
        limit_mps = railway.tracks["speed_mps"][railway.track_index[self.link.name]]
        for trip, step in self.paths.trains(flow):
            top_mps = railway.types["speed_mps"][railway.trips["type"][trip]]
            self.send(
                train=railway.trip_ids[trip],
                step=step,
                entered_s=self.now_s,
                speed_mps=float(min(flow["speed_mps"], top_mps, limit_mps)),
                departed_s=float(railway.departure_s[trip] + self.delays_s[trip]),
                entry_delay_s=float(self.delays_s[trip]),
            )
        self.held = self.paths.held
