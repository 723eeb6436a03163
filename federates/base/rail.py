"""What every simulator of single trains shares: its region, the hand-over, and its report.

A border track is guarded by a token. Its owner sends `room` = 1 at the start, and again whenever the train
that last came in has wholly left the track. The neighbour uses the token up when it sets a route there.
"""

from collections import Counter
from typing import Any, NamedTuple

import numpy as np

from federates.base.rail_results import Journal, rail_results
from federation.context import Context
from federation.errors import RunError
from federation.federate import Federate
from federation.messages import Interaction
from fom.rail import RAIL_MICRO
from scenarios.rail import Railway
from scenarios.rail.trip_starts import entry_delays_s
from scenarios.text.notices import Notices


class Handover(NamedTuple):
    """A train whose front has reached the border track that is this `step` of its planned route."""

    trip: int
    step: int
    entered_s: float
    speed_mps: float
    departed_s: float
    entry_delay_s: float


class RailFederate(Federate):
    """Subclasses define `take`, `allow`, `step`, `status` and `journal`, and call `hand_over` and `offer`."""

    def __init__(self, context: Context) -> None:
        super().__init__(context)
        self.railway = railway = Railway.from_bytes(context.fetch("railway"))
        setup = context.setup
        self.entries = [railway.track_index[name] for name in setup.entries]
        self.exits = [railway.track_index[name] for name in setup.exits]
        self.owned = np.zeros(len(railway.tracks), dtype=bool)
        self.owned[[railway.track_index[name] for name in setup.links]] = True
        first_tracks = railway.steps["track"][railway.routes["first_step"][railway.trips["route"]]]
        self.starting = self.owned[first_tracks] & (railway.departure_s >= setup.begin_s)
        """Marks the trips that begin here, within the run."""
        self._missed = int((self.owned[first_tracks] & ~self.starting).sum())
        self.entry_delays_s = entry_delays_s(railway, setup.seed)
        self._received: Counter[str] = Counter()
        self._offered: set[int] = set()

    def take(self, train: Handover) -> None:
        """A train has entered a border track, up to a step ago."""
        raise NotImplementedError

    def allow(self, track: int) -> None:
        """One more train may be let onto this exit."""
        raise NotImplementedError

    def journal(self) -> tuple[Journal, float]:
        """The simulator's journal, and the time up to which it has simulated."""
        raise NotImplementedError

    def offer(self, track: int) -> None:
        """Says that this entry is free for one train."""
        self._offered.add(track)
        self.send("room", link=self.railway.track_ids[track], room=1)

    def hand_over(self, train: Handover) -> None:
        self.send(
            "train",
            link=self.railway.track_ids[self.track_of(train)],
            train=self.railway.trip_ids[train.trip],
            step=int(train.step),
            entered_s=float(train.entered_s),
            speed_mps=max(float(train.speed_mps), 0.0),
            departed_s=float(train.departed_s),
            entry_delay_s=float(train.entry_delay_s),
        )

    def track_of(self, train: Handover) -> int:
        return int(self.railway.steps_of(train.trip)["track"][train.step])

    def receive(self, message: Interaction) -> None:
        fields, railway = message.fields, self.railway
        track = railway.track_index[fields["link"]]
        if message.kind.endswith(".room"):
            if fields["room"]:
                self.allow(track)
            return
        trip = railway.trip_index.get(fields["train"])
        planned = [] if trip is None else railway.steps_of(trip)["track"].tolist()
        sent = f"'{message.sender}' sent train '{fields['train']}' onto '{fields['link']}'"
        if trip is None or fields["step"] == 0 or planned[fields["step"] :][:1] != [track]:
            raise RunError(f"{sent}, which is not step {fields['step']} of such a trip")
        if track not in self._offered:
            raise RunError(f"{sent}, which was not offered")
        self._offered.remove(track)
        self._received[fields["link"]] += 1
        self.take(Handover(trip, *(fields[name] for name in Handover._fields[1:])))

    def report(self) -> dict[str, Any]:
        journal, now_s = self.journal()
        notices = Notices()
        notices.add("trains depart before the begin, and do not run", count=self._missed)
        if self.layer != RAIL_MICRO:
            crossings = int(self.owned[self.railway.crossings["track"]].sum())
            notices.add("level crossings lie outside a micro region and never close", count=crossings)
        return rail_results(self.railway, journal, self.owned, now_s) | {
            "received": dict(self._received),
            "warnings": notices.lines(),
        }
