"""A region's source and sink: creates the vehicles of trains that start or enter, and takes their reports."""

from collections import Counter
from heapq import heappop, heappush
from math import inf

import numpy as np

from federates.micro.lightrail.control import Aspect, ControlUnit, RouteReply, RouteRequest, Withdrawal
from federates.micro.lightrail.deadlock import DeadlockGuard
from federates.micro.lightrail.devs import Atomic, Input, Output
from federates.micro.lightrail.kinematics import Motion
from federates.micro.lightrail.legs import TrackUsage
from federates.micro.lightrail.network import Network
from federates.micro.lightrail.runs import Cue, CueKind, Planner, Run
from federates.micro.lightrail.vehicle import Report, Vehicle
from scenarios.rail import Railway
from scenarios.rail.trip_starts import awaits_train, turn_s
from scenarios.tables import Table


class Dispatcher(Atomic):
    def __init__(self, railway: Railway, owned: Table, min_gap_m: float, restart_m: float) -> None:
        super().__init__("dispatcher")
        self._railway, usage = railway, TrackUsage(railway, owned)
        guard = DeadlockGuard(lambda ask: self.planner.moves(ask))
        unit = ControlUnit("interlocking", guard.admits if usage.contested else None)
        self.network = network = Network(railway, owned, usage, unit)
        self.planner: Planner = Planner(railway, usage, network, min_gap_m, restart_m)
        self.arrivals, self._reports = Input(self, self._on_arrival), Input(self, self._on_report)
        self._control = Output(self)
        network.add(self)
        network.couple(self._control, unit.input)
        network.couple(unit.output, Input(self, self._on_route_reply))

        self.news: list[tuple[Run, Cue, float, float]] = []
        """The cues reached since the last step, each with its time and the train's speed."""
        self.counts: Counter[str] = Counter()  # of trains that were set down, handed on, and have arrived
        self._due: list[tuple[float, int]] = []  # a heap of trips
        self._ready_s = np.full(len(railway.trips), inf)
        self._stands: dict[int, Run] = {}  # by trip, the previous run, whose train waits on its first track
        self._delays_s = np.zeros(len(railway.trips))

    def schedule(self, starting: Table, entry_delays_s: Table, begin_s: float) -> None:
        railway, self._delays_s = self._railway, entry_delays_s
        self._ready_s[starting] = (railway.departure_s + entry_delays_s)[starting]
        first = starting & ~awaits_train(railway, begin_s)
        self._due = sorted((float(self._ready_s[trip]), trip) for trip in np.flatnonzero(first).tolist())

    def start(self) -> None:
        self.wake_at(max(self._due[0][0], self.simulator.now_s) if self._due else inf)

    def internal(self) -> None:
        while self._due and self._due[0][0] <= self.simulator.now_s:
            trip = heappop(self._due)[1]
            before = self._stands.pop(trip, None)
            run = self.planner.run(trip, train=before.journey.train if before else "")
            run.entry_delay_s = float(self._delays_s[trip])
            if before:
                self._set_down(run)
                run.appeared_s = before.journey.gone_s
            else:
                self._control.send(
                    RouteRequest(self, self, run.journey, -1, self.network.standing_on(run.leg.ways[0]))
                )
        self.start()

    def _on_route_reply(self, answer: RouteReply) -> None:
        if answer.aspect is not Aspect.RED:
            self._set_down(self.planner.runs[answer.ask.journey])

    def _set_down(self, run: Run) -> None:
        self.counts["set down"] += 1
        self._add(run, Motion(self.simulator.now_s, run.leg.ends_m[0], 0.0, 0.0))

    def _on_arrival(self, arrival: tuple[Run, float, float]) -> None:
        """Takes over a train from a neighbour. It needs no route: the offer has reserved its entry track."""
        run, entered_s, speed_mps = arrival
        self._control.send(Withdrawal(run.journey.train, self.network.standing_on(run.leg.ways[0])))
        self._add(run, Motion(entered_s, self.planner.begin_m(run.leg), speed_mps, 0.0))

    def _add(self, run: Run, motion: Motion) -> None:
        segment, run.appeared_s = self.network.built[run.leg.ways[0]].segment, motion.time_s
        vehicle = Vehicle(run.journey, segment, 0.0 if run.leg.first else segment.length_m, motion)
        vehicle.reports.couple(self._reports)
        self.network.add(vehicle)

    def _on_report(self, report: Report) -> None:
        run = self.planner.runs[report.journey]
        if isinstance(report.cue, Cue):
            run.pending.remove(report.cue)
            self.news.append((run, report.cue, report.time_s, report.speed_mps))
            self.counts["handed on"] += report.cue.kind is CueKind.HANDED_ON
        elif report.cue:
            self._on_last_call(run, report.time_s)
        else:
            self._on_gone(run, report.time_s)

    def _on_last_call(self, run: Run, time_s: float) -> None:
        railway, following = self._railway, int(self._railway.trips["next"][run.trip])
        self.counts["arrived"] += 1
        if following >= 0:
            self._ready_s[following] = max(self._ready_s[following], time_s + turn_s(railway, following))
            if not railway.trips["stays"][run.trip]:
                self._schedule_start(following)

    def _on_gone(self, run: Run, time_s: float) -> None:
        """After a train has left the model, frees its entry track and opens its level crossings."""
        for cue in run.pending:
            closed = cue.kind is CueKind.OPEN and Cue(CueKind.CLOSE, cue.number) not in run.pending
            if closed or cue.kind is CueKind.ENTRY_CLEAR:
                self.news.append((run, cue, time_s, 0.0))
        trip, keeps = self._railway.trips[run.trip], None
        if trip["stays"] and not run.leg.leaves:
            following = int(trip["next"])
            keeps = self.network.standing_on(self.planner.first_way(following))
            self._stands[following] = run
            self._schedule_start(following)
        self._control.send(Withdrawal(run.journey.train, keeps))

    def _schedule_start(self, trip: int) -> None:
        heappush(self._due, (float(self._ready_s[trip]), trip))
        self.start()
