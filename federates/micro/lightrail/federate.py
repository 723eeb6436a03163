"""The light-rail federate: connects the DEVS model to the bus."""

from bisect import bisect_left
from collections import Counter
from math import inf
from typing import Any

import numpy as np

from federates.base.rail import Handover, RailFederate
from federates.base.rail_results import Journal
from federates.base.road import CLOSURE
from federates.micro.lightrail import results
from federates.micro.lightrail.control import Freed
from federates.micro.lightrail.devs import Simulator
from federates.micro.lightrail.dispatcher import Dispatcher
from federates.micro.lightrail.network import Occupancy
from federates.micro.lightrail.runs import Cue, CueKind, Run
from federation.messages import Interests, Status
from federation.parameters import parameter
from fom.rail import RAIL_MICRO
from scenarios.text.notices import Notices


class MicroRail(RailFederate):
    """Trains and trams as DEVS models, with signals, driving on sight and level crossings."""

    layer = RAIL_MICRO

    min_gap_m = parameter(2.0, "The distance kept to a vehicle that stands ahead", 0.1, 100)
    restart_m = parameter(5.0, "How far the vehicle ahead draws away before the next gathers speed", 0.5, 100)

    def start(self) -> None:
        begin_s = self.context.setup.begin_s
        self._dispatcher = Dispatcher(self.railway, self.owned, self.min_gap_m, self.restart_m)
        self._dispatcher.schedule(self.starting, self.entry_delays_s, begin_s)
        self._simulator = Simulator(self._dispatcher.network, begin_s)
        self._due_s = np.sort((self.railway.departure_s + self.entry_delays_s)[self.starting]).tolist()
        self._to_offer = list(self.entries)
        self._handed_in, self._notices = 0, Notices()
        self._trains_near: Counter[str] = Counter()  # by road link
        self._closed_s: dict[str, float] = {}
        self._closures: list[tuple[str, float, float]] = []

    def publications(self) -> Interests:
        railway = self.railway
        own = self.owned[railway.crossings["track"]].tolist()
        links = sorted({link for link, here in zip(railway.crossing_links, own, strict=True) if here})
        interests = super().publications() | {CLOSURE: links}
        return {kind: links for kind, links in interests.items() if links}

    def subscriptions(self) -> Interests:
        return {kind: links for kind, links in super().subscriptions().items() if kind != CLOSURE}

    def take(self, train: Handover) -> None:
        self._handed_in += 1
        run = self._dispatcher.planner.run(train.trip, train.step)
        run.departed_s, run.entry_delay_s = train.departed_s, train.entry_delay_s
        entered_s = min(train.entered_s, self._simulator.now_s)
        if self._simulator.now_s - entered_s > run.journey.type.approach_s:
            what = "trains were heard of more than `rail.approach` after they came in: shorten the steps"
            self._notices.add(what, run.journey.name)
        speed_mps = min(train.speed_mps, self._fastest_entry_mps(run))
        self._simulator.inject(self._dispatcher.arrivals, (run, entered_s, speed_mps))

    def _fastest_entry_mps(self, run: Run) -> float:
        """The highest entry speed at which the train keeps the limits and can stop on its entry track."""
        kind, track = run.journey.type, self.railway.tracks[run.leg.ways[0].track]
        begin_m = self._dispatcher.planner.begin_m(run.leg)
        behind = (limit.speed_mps for limit in run.journey.limits if limit.end_m > begin_m)
        return float(min(kind.speed_mps, track["speed_mps"], *behind))

    def allow(self, track: int) -> None:
        network = self._dispatcher.network
        self._simulator.inject(network.unit.input, Freed(network.resource(track)))

    def step(self, begin_s: float, end_s: float) -> None:
        self._simulator.run(end_s)
        for news in self._dispatcher.news:
            self._pass_on(*news)
        self._dispatcher.news.clear()
        while self._to_offer:
            self.offer(self._to_offer.pop(0))

    def _pass_on(self, run: Run, cue: Cue, time_s: float, speed_mps: float) -> None:
        if cue.kind is CueKind.HANDED_ON:
            step = run.leg.first + len(run.leg.ways) - 1
            departed_s = results.departed_s(run)
            self.hand_over(Handover(run.trip, step, time_s, speed_mps, departed_s, run.entry_delay_s))
        elif cue.kind is CueKind.ENTRY_CLEAR:
            self._to_offer.append(run.leg.ways[0].track)
        else:
            self._operate_barriers(self.railway.crossing_links[cue.number], cue.kind, time_s)

    def _operate_barriers(self, link: str, kind: CueKind, time_s: float) -> None:
        self._trains_near[link] += 1 if kind is CueKind.CLOSE else -1
        if link not in self._closed_s:
            self._closed_s[link] = time_s
            self.send(CLOSURE, link=link, closed=True)
        elif not self._trains_near[link]:
            self._closures.append((link, self._closed_s.pop(link), time_s))
            self.send(CLOSURE, link=link, closed=False)

    def status(self) -> Status:
        counts, loaded = self._dispatcher.counts, bisect_left(self._due_s, self._simulator.now_s)
        waiting = loaded - counts["set down"]
        running = counts["set down"] + self._handed_in - counts["handed on"] - counts["arrived"]
        pending, has_trains = self._simulator.next_s < inf, waiting + running > 0
        busy = pending or has_trains or loaded < len(self._due_s)
        return Status(loaded, waiting, running, counts["arrived"], busy, has_trains and not pending)

    def _runs(self) -> list[Run]:
        return [run for run in self._dispatcher.planner.runs.values() if run.journey.trajectory]

    def journal(self) -> tuple[Journal, float]:
        railway, now_s = self.railway, self._simulator.now_s
        journal = Journal.empty(railway)
        journal.runs["here"] = self.starting & (railway.departure_s + self.entry_delays_s < now_s)
        journal.runs["entry_delay_s"] = self.entry_delays_s
        for run in self._dispatcher.planner.runs.values():
            if run.leg.first or run.journey.trajectory:
                results.write_run(journal, railway, run, now_s)
        journal.passings = results.passings(self._runs(), railway, now_s)
        return journal, now_s

    def report(self) -> dict[str, Any]:
        report = super().report()
        report["tables"]["speeds"] = results.speeds(self._runs(), self.railway)
        rows = [*self._closures, *((link, time_s, None) for link, time_s in self._closed_s.items())]
        if rows:
            report["tables"]["closures"] = {
                "link": [link for link, _, _ in rows],
                "closed_s": [round(time_s, 2) for _, time_s, _ in rows],
                "opened_s": [time_s and round(time_s, 2) for _, _, time_s in rows],
            }
        report["warnings"] += self._notices.lines() + self._simplifications().lines()
        return report

    def _simplifications(self) -> Notices:
        """Warnings about the features of the railway that this model simplifies."""
        railway, notices = self.railway, Notices()
        for number, rule in self._dispatcher.network.rules.items():
            track = railway.tracks[number]
            if rule is Occupancy.BLOCK and (track["on_sight"] or track["berths"] > 1):
                what = "tracks hold one vehicle only, as trains begin there or it is on or near single track"
                notices.add(what, railway.track_ids[number])
        for number in sorted(self._dispatcher.planner.unwarned):
            what = "level crossings lie too near a first stop or a border for their full warning"
            notices.add(what, railway.crossing_links[number])
        for run in self._runs():
            for call in results.held_before(run):
                if railway.calls["detours"][call]:
                    what = "times a train stood before a stop whose alternative platforms only meso rail uses"
                    notices.add(what, run.journey.name)
        return notices
