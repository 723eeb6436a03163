"""Puts the railway on the bus."""

from typing import TYPE_CHECKING, Any

from federates.base.rail import Handover, RailFederate
from federates.base.rail_results import Journal
from federates.meso.rail import OVERTAKING_S, STOP_STATES
from federates.meso.rns import Engine
from federation.context import Setup
from federation.messages import Status
from federation.parameters import parameter
from fom.rail import RAIL_MESO

if TYPE_CHECKING:
    from federates.meso.rail.model import RailModel


class MesoRail(RailFederate):
    """Trains on blocks and station routes, dispatched by priority lists or nested simulation."""

    layer = RAIL_MESO

    avoid_deadlock = parameter(True, "Refuse a route if trains could then not get past each other")
    overtaking_s = parameter(OVERTAKING_S, "How close behind a rival must be to raise a conflict", 0, 3600)

    _model: "RailModel"
    _engine: Engine | None = None

    @classmethod
    def check_setup(cls, setup: Setup, place: str) -> None:
        super().check_setup(setup, place)
        Engine.check(setup, STOP_STATES)

    def start(self) -> None:
        from federates.meso.rail.model import RailModel

        setup = self.context.setup
        self._model = RailModel(
            self.railway, setup.seed, setup.begin_s, self.owned, self.avoid_deadlock, self.overtaking_s
        )
        self._clock = self._model.world.clock[0]
        self._engine = Engine.of(self.context)
        self._engine.announce(self._model, setup.end_s)
        self._taken = list(self.entries)  # the entries that are to be offered once they are free
        self._next_s = self._now_s = setup.begin_s

    def take(self, train: Handover) -> None:
        self._wake()
        self._model.take(train)
        self._taken.append(self.track_of(train))

    def allow(self, track: int) -> None:
        self._wake()
        self._model.allow(track)

    def _wake(self) -> None:
        """Steps without an event leave the model's clock behind."""
        self._clock.now_s = self._next_s = self._now_s

    def step(self, begin_s: float, end_s: float) -> None:
        assert self._engine
        self._now_s = end_s
        if self._next_s > end_s:
            return
        self._engine.advance(self._model, end_s)
        self._next_s, world = self._model.next_event_s, self._model.world
        for train in self._model.handovers() if self.exits else ():
            self.hand_over(train)
        for track in [track for track in self._taken if world.locks[track].holder < 0]:
            self._taken.remove(track)
            self.offer(track)

    def status(self) -> Status:
        clock = self._clock
        loaded, waiting, running, arrived = map(
            int, (clock.loaded, clock.waiting, clock.running, clock.arrived)
        )
        pending, has_trains = self._next_s < float("inf"), waiting + running > 0
        return Status(loaded, waiting, running, arrived, pending or has_trains, has_trains and not pending)

    def journal(self) -> tuple[Journal, float]:
        return self._model.journal(), self._now_s

    def report(self) -> dict[str, Any]:
        assert self._engine
        report, decided = super().report(), self._engine.report()
        report["metrics"] |= decided["metrics"] | {"rail_conflicts": int(self._clock.conflicts)}
        report["weights"] |= decided["weights"]
        report["tables"] |= decided["tables"]
        if circle := self._model.deadlock():
            report["warnings"].append(f"deadlock: {'; '.join(circle)}")
        return report

    def close(self) -> None:
        if self._engine:
            self._engine.close()
