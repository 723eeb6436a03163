"""The railway as a model that can be cloned, for the federate, for nested simulation and for splitting."""

import hashlib
import struct
from collections.abc import Sequence
from functools import cached_property
from typing import Any, Self

import numpy as np

from federates.base.rail import Handover
from federates.base.rail_results import Journal, Run
from federates.meso.rail import OVERTAKING_S, STOP_STATES, events, state
from federates.meso.rail.blocks import bounds
from federates.meso.rail.layout import NO_LOG, make_layout, make_log, make_state
from federates.meso.rail.state import NEVER, NONE, WAIT, YIELD, World, unpack
from federates.meso.rns import Model
from federation.errors import RunError
from scenarios.rail import Railway
from scenarios.rail.trip_starts import entry_delays_s
from scenarios.tables import Table, typed

_FLOAT, _INTEGER = struct.Struct("d"), struct.Struct("q")
_CLOCK_AT = {name: field[1] for name, field in (state.Clock.dtype.fields or {}).items()}


class _Shared:
    """What a model has in common with its clones."""

    def __init__(self, railway: Railway, owned: Table, state_block: Table) -> None:
        self.railway, self.layout = railway, make_layout(railway, owned)
        self.weights = railway.types["weight"][railway.trips["type"]]
        self.weights *= railway.departure_s >= railway.rules["warm_up_s"]
        world = unpack(self.layout, state_block, NO_LOG)
        self.clock_at, self.options_at = (bounds(state_block, number)[0] for number in (0, 1))
        tracks, signals = world.steps["track"].tolist(), world.steps["signal"].tolist()
        self.target = [""] * len(tracks)
        """For each step, the track at which its route ends."""
        for step in reversed(range(len(tracks))):
            own = signals[step] or world.steps["next"][step] != step + 1
            self.target[step] = railway.track_ids[tracks[step]] if own else self.target[step + 1]

    @cached_property
    def digest(self) -> bytes:
        return hashlib.blake2b(self.layout.data).digest()


class RailModel(Model):
    """`owned` marks the tracks of a region. `seed` gives the entry delays that a federation's run has."""

    stop_states = STOP_STATES

    def __init__(
        self,
        railway: Railway,
        seed: int,
        begin_s: float = 0.0,
        owned: Table | None = None,
        avoid_deadlock: bool = True,
        overtaking_s: float = OVERTAKING_S,
    ) -> None:
        owned = np.ones(len(railway.tracks), dtype=bool) if owned is None else owned
        block = make_state(
            railway, owned, begin_s, entry_delays_s(railway, seed), avoid_deadlock, overtaking_s
        )
        self._shared = _Shared(railway, owned, block)
        self._blocks = self._shared.layout, block, make_log(railway)

    @property
    def railway(self) -> Railway:
        return self._shared.railway

    @cached_property
    def world(self) -> World:
        """Live views of its tables."""
        return unpack(*self._blocks)

    def __getstate__(self) -> dict[str, Any]:
        return {"_shared": self._shared, "_blocks": self._blocks}

    @property
    def now_s(self) -> float:
        return _FLOAT.unpack_from(self._blocks[1].data, self._shared.clock_at + _CLOCK_AT["now_s"])[0]

    def _read(self, field: str) -> int:
        """Of the clock. A clone does not live long enough to pay for `world`."""
        return _INTEGER.unpack_from(self._blocks[1].data, self._shared.clock_at + _CLOCK_AT[field])[0]

    def clone(self, seed: int | None) -> Self:
        twin = object.__new__(type(self))
        twin._shared = self._shared
        twin._blocks = self._shared.layout, self._blocks[1].copy(), NO_LOG
        events.redraw(*twin._blocks, -1 if seed is None else seed)
        return twin

    def advance(self, until_s: float) -> str | None:
        trip = events.simulate(*self._blocks, float(until_s), True, NONE)
        if trip == NONE:
            return None
        if (rival := self._read("rival")) == NONE:
            return self._request(trip)
        names, step = self._shared.railway.trip_ids, events.request_of(*self._blocks, trip)[0]
        return f"{names[trip]} is ahead of {names[rival]} for track {self._shared.target[step]}"

    def _request(self, trip: int) -> str:
        step, holder = events.request_of(*self._blocks, trip)
        names = self._shared.railway.trip_ids
        cause = "is not safe" if holder == NONE else f"is held by {names[holder]}"
        return f"the way of {names[trip]} to track {self._shared.target[step]} {cause}"

    def run(self, until_s: float = NEVER) -> int:
        return events.simulate(*self._blocks, float(until_s), False, 0)

    def variants(self) -> Sequence[str]:
        shared = self._shared
        steps = struct.unpack_from(f"{self._read('variants')}q", self._blocks[1].data, shared.options_at)
        return [{WAIT: "wait", YIELD: "yield"}.get(step) or f"track {shared.target[step]}" for step in steps]

    def apply(self, variant: int) -> None:
        if self._read("conflict") == NONE or not 0 <= variant < self._read("variants"):
            raise RunError(f"the railway stands at no conflict with a variant {variant!r}")
        events.simulate(*self._blocks, -NEVER, True, int(variant))

    def criterion(self) -> float:
        """The weighted delay increments so far in minutes, with those of the warm-up."""
        return events.cost_s(*self._blocks) / 60

    def stop_at(self, state: str) -> None:
        self.world.clock["stop_after"] = self.world.clock["conflict"]

    def future(self, until_s: float) -> bytes:
        delays_s = np.empty(len(self._shared.weights))
        events.list_future(*self._blocks, float(until_s), typed(delays_s))
        return delays_s.tobytes()

    def fingerprint(self) -> bytes:
        return hashlib.blake2b(self._blocks[1].data, key=self._shared.digest, digest_size=16).digest()

    @property
    def next_event_s(self) -> float:
        """Infinite once nothing more will happen by itself."""
        return events.next_event_s(*self._blocks)

    def delays_s(self) -> tuple[Table, Table]:
        """Of each trip, its entry delay as far as observed, and the least increment that it can end with."""
        entry_s, increments_s = np.empty((2, len(self._shared.weights)))
        events.list_delays(*self._blocks, typed(entry_s), typed(increments_s))
        return entry_s, increments_s

    def swdi_min(self) -> float:
        """Of the measured trains, with what those under way have gained so far."""
        return float(self._shared.weights @ self.delays_s()[1]) / 60

    def take(self, came: Handover) -> None:
        train = self.world.trains[came.trip]
        train.departed_s, train.entry_delay_s = came.departed_s, came.entry_delay_s
        step = came.step + int(self.world.trips[came.trip].first_step)
        events.take(*self._blocks, came.trip, step, float(came.entered_s), float(came.speed_mps))

    def handovers(self) -> list[Handover]:
        """The trains that have reached an exit since the last call."""
        clock, trains = self.world.clock[0], self.world.trains
        rows, clock.handed = self.world.handovers[: clock.handed].tolist(), 0
        return [
            Handover(trip, step, entered_s, speed_mps, trains[trip].departed_s, trains[trip].entry_delay_s)
            for entered_s, speed_mps, trip, step in rows
        ]

    def allow(self, track: int) -> None:
        events.allow(*self._blocks, track)

    def journal(self) -> Journal:
        """Of the main model. A clone keeps no calls and no passings."""
        w = self.world
        runs = Run.zeros(len(w.trains))
        for name in Run.dtype.names or ():
            runs[name] = w.trains[name]
        return Journal(runs, w.served, w.passings[: w.clock[0].passings])

    def deadlock(self) -> list[str]:
        """The requests of trains that stand and wait for each other in a circle, if any do."""
        trains = self.world.trains
        standing = np.flatnonzero((trains["asked_s"] < NEVER) & (trains["next_s"] == NEVER)).tolist()
        waits_for = {trip: events.request_of(*self._blocks, trip)[1] for trip in standing}
        for trip in standing:
            chain: list[int] = []
            while trip in waits_for and trip not in chain:
                chain.append(trip)
                trip = waits_for[trip]
            if trip in chain:
                return [self._request(one) for one in chain[chain.index(trip) :]]
        return [self._request(trip) for trip in standing] if self.next_event_s == NEVER else []
