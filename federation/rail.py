"""What every simulator of single trains shares: its region, entry delays, the hand-over, and its report.

A border track is guarded by a token. Its owner sends `room` = 1 at the start, and again whenever the train
that last came in has wholly left the track. The neighbour uses the token up when it sets a route there.
"""

from collections import Counter
from typing import Any

import numpy as np

from federation import seeds
from federation.context import Context
from federation.errors import RunError
from federation.federate import Federate
from federation.messages import Interaction
from federation.notices import Notices
from federation.rail_results import Journal, rail_results
from federation.scenario.rail import Railway
from federation.scenario.tables import Table
from fom.rail import RAIL_MICRO


def entry_delays_s(railway: Railway, seed: int) -> Table:
    """Bernoulli times exponential, on top of the known delay. The same at every level and in every region."""
    types = railway.types[railway.trips["type"]]
    chance, amount = seeds.stream(seed, "entry delays").random((len(types), 2)).T
    random_s = (chance < types["delay_probability"]) * types["delay_mean_s"] * -np.log1p(-amount)
    return railway.trips["delay_s"] + random_s


class RailFederate(Federate):
    """A subclass gives `take`, `allow`, `step`, `status` and `journal`, and calls `hand_over` and `offer`."""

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

    def take(self, trip: int, train: dict[str, Any]) -> None:
        """A train has entered a border track, up to a step ago. `train` has the fields of the message."""
        raise NotImplementedError

    def allow(self, track: int) -> None:
        """One more train may be let onto this exit."""
        raise NotImplementedError

    def journal(self) -> tuple[Journal, float]:
        """What it has seen, and the time that it has reached."""
        raise NotImplementedError

    def offer(self, track: int) -> None:
        """Says that this entry is free for one train."""
        self.send("room", link=self.railway.track_ids[track], room=1)

    def hand_over(
        self,
        trip: int,
        step: int,
        entered_s: float,
        speed_mps: float,
        departed_s: float,
        entry_delay_s: float,
    ) -> None:
        """The train's front has reached the exit that is this step of its planned route."""
        self.send(
            "train",
            link=self.railway.track_ids[self.railway.steps_of(trip)["track"][step]],
            train=self.railway.trip_ids[trip],
            step=int(step),
            entered_s=float(entered_s),
            speed_mps=max(float(speed_mps), 0.0),
            departed_s=float(departed_s),
            entry_delay_s=float(entry_delay_s),
        )

    def receive(self, message: Interaction) -> None:
        fields, railway = message.fields, self.railway
        track = railway.track_index[fields["link"]]
        if message.kind.endswith(".room"):
            if fields["room"]:
                self.allow(track)
            return
        trip = railway.trip_index.get(fields["train"])
        planned = [] if trip is None else railway.steps_of(trip)["track"].tolist()
        if trip is None or fields["step"] == 0 or planned[fields["step"] :][:1] != [track]:
            train = f"train '{fields['train']}' onto '{fields['link']}'"
            raise RunError(
                f"'{message.sender}' sent {train}, which is not step {fields['step']} of such a trip"
            )
        self._received[fields["link"]] += 1
        self.take(trip, fields)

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
