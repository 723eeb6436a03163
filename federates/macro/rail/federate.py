"""Rail as line flows: a link transmission model of train counts. docs/rail-levels.md explains it."""

from collections import Counter
from heapq import heappop, heappush
from itertools import count
from math import nan
from typing import Any

import numpy as np

from federates.macro.rail.sections import Parcel, Section, cut
from federation.messages import Interaction, Status
from federation.rail import RailFederate
from federation.rail_paths import BorderPaths, turn_s
from federation.rail_results import Journal
from federation.scenario.rail import Way
from fom.rail import RAIL_MACRO


class MacroRail(RailFederate):
    """A section lets trains out in order: after their free time, at its capacity, and into room."""

    layer = RAIL_MACRO

    def start(self) -> None:
        railway, begin_s = self.railway, self.context.setup.begin_s
        self._sections, self._journal = cut(railway, self.owned), Journal.empty(railway)
        self._journal.runs["entry_delay_s"] = self.entry_delays_s
        self._paths = {link: BorderPaths(railway, link, begin_s) for link in self.context.setup.entries}
        self._beyond = {track: Section(track, 0) for track in self.exits}  # an offer makes room for one
        self._to_offer = dict.fromkeys(self.entries, begin_s)
        self._agenda: list[tuple[float, int, Section]] = []
        self._order, self._now_s = count(), begin_s
        self._counts: Counter[str] = Counter()
        self._flows: Counter[tuple[float, int, int]] = Counter()  # by interval, section and line
        self._sent_s = dict.fromkeys(self.exits, begin_s)
        self._due_s = railway.departure_s + self.entry_delays_s
        self._loads_s = np.sort(self._due_s[self.starting])
        previous = railway.trips["previous"]
        for trip in np.flatnonzero(
            self.starting & ((previous < 0) | (railway.departure_s[previous] < begin_s))
        ):
            self._load(int(trip), float(self._due_s[trip]))

    def _load(self, trip: int, time_s: float) -> None:
        origin = Section(-1, 1)
        origin.parcels.append(Parcel(trip, 0, time_s, 0.0))
        self._look_at(origin, time_s)

    def _look_at(self, section: Section, time_s: float) -> None:
        heappush(self._agenda, (time_s, next(self._order), section))

    def receive(self, message: Interaction) -> None:
        if not message.kind.endswith(".flow"):
            super().receive(message)
            return
        link = message.fields["link"]
        self._received[link] += message.fields["volume"]
        for trip, step in self._paths[link].trains(message.fields):
            self._counts["running"] += 1
            run = self._journal.runs[trip]
            run["here"], run["departed_s"] = True, self._due_s[trip]
            parcel = self._enter(trip, step, self._now_s)
            self._to_offer[self.railway.track_index[link]] = self._now_s + parcel.headway_s

    def allow(self, track: int) -> None:
        self._beyond[track].blocks = 1
        self._make_room(self._beyond[track], self._now_s)

    def step(self, begin_s: float, end_s: float) -> None:
        while self._agenda and self._agenda[0][0] < end_s:
            time_s, _, section = heappop(self._agenda)
            self._discharge(section, time_s)
        self._now_s = end_s
        for track, time_s in list(self._to_offer.items()):
            first = self._sections.get(Way(track))
            if time_s <= end_s and not (first and len(first.parcels) >= first.blocks):
                del self._to_offer[track]
                self.offer(track)

    def _discharge(self, section: Section, time_s: float) -> None:
        if not section.parcels:
            return
        parcel = section.parcels[0]
        if (ready_s := max(parcel.ready_s, section.free_s)) > time_s:
            self._look_at(section, ready_s)
            return
        steps = self.railway.steps_of(parcel.trip)
        if parcel.last == len(steps) - 1:
            self._arrive(parcel.trip, time_s)
        else:
            way = Way(*steps[["track", "forward"]][parcel.last + 1].item())
            onward = self._sections.get(way) or self._beyond[way.track]
            if len(onward.parcels) >= onward.blocks:
                onward.feeders[section] = None
                return
            self._move_on(parcel, onward, time_s)
        section.parcels.popleft()
        section.free_s = time_s + parcel.headway_s
        self._look_at(section, time_s)
        self._make_room(section, time_s)

    def _make_room(self, section: Section, time_s: float) -> None:
        for feeder in section.feeders:
            self._look_at(feeder, time_s)
        section.feeders.clear()

    def _move_on(self, parcel: Parcel, onward: Section, time_s: float) -> None:
        railway, trip = self.railway, parcel.trip
        calls = railway.calls_of(trip)
        for call in np.flatnonzero(calls["step"] == parcel.last) + railway.trips["first_call"][trip]:
            self._journal.served["departure_s"][call] = time_s
        if not parcel.last:
            self._counts.update(departed=1, running=1)
            self._journal.runs[["here", "departed_s"]][trip] = True, time_s
            self._journal.served["track"][railway.trips["first_call"][trip]] = railway.steps_of(trip)[
                "track"
            ][0]
        if self.owned[onward.track]:
            self._enter(trip, parcel.last + 1, time_s)
            return
        at_rest = time_s > parcel.ready_s or calls["stops"][calls["step"] == parcel.last].any()
        self.send(
            "flow",
            link=railway.track_ids[onward.track],
            line=railway.line_ids[railway.trips["line"][trip]],
            volume=1.0,
            interval_s=max(time_s - self._sent_s[onward.track], 1e-6),
            speed_mps=0.0 if at_rest else self._mean_speed_mps(trip, parcel.last),
            paths=[railway.trip_ids[trip]],
        )
        onward.blocks, self._sent_s[onward.track] = 0, time_s
        self._counts["running"] -= 1
        self._journal.runs["here"][trip] = False

    def _mean_speed_mps(self, trip: int, step: int) -> float:
        before, after = self.railway.steps_of(trip)[step - 1 : step + 1]
        calls = self.railway.calls_of(trip)[1:]
        stood_s = calls["dwell_s"][calls["step"] == step - 1].sum()
        return float((after["end_m"] - before["end_m"]) / (after["free_s"] - before["free_s"] - stood_s))

    def _enter(self, trip: int, first: int, time_s: float) -> Parcel:
        """Works out the free run through the section, by the timetable."""
        railway, row = self.railway, self.railway.trips[trip]
        steps, length_m = railway.steps_of(trip), railway.types["length_m"][row["type"]]
        ways = [Way(*way) for way in steps[["track", "forward"]][first:].tolist()]
        calls = {
            step: n
            for n, step in enumerate(railway.calls_of(trip)["step"].tolist(), row["first_call"])
            if step
        }
        section, last, headway_s = self._sections[ways[0]], first, 0.0
        interval_s, begin_s = self.context.setup.settings["interval_s"], self.context.setup.begin_s
        self._flows[
            begin_s + (time_s - begin_s) // interval_s * interval_s, section.track, int(row["line"])
        ] += 1
        for step, way in enumerate(ways, first):
            if step > first and (self._sections.get(way) is not section or way == ways[0]):
                break
            stood_s = railway.calls["dwell_s"][calls[step - 1]] if step - 1 in calls else 0.0
            block_s = steps["free_s"][step] - steps["free_s"][step - 1] - stood_s
            time_s, last, track = time_s + block_s, step, railway.tracks[way.track]
            block_s *= not track["on_sight"]
            if step in calls:
                time_s = self._call(calls[step], way.track, time_s, step == len(steps) - 1)
                block_s += railway.calls["dwell_s"][calls[step]] / track["berths"]
            headway_s = max(headway_s, block_s + length_m / track["speed_mps"])
        section.parcels.append(parcel := Parcel(trip, last, float(time_s), float(headway_s)))
        self._look_at(section, parcel.ready_s)
        return parcel

    def _call(self, call: int, track: int, arrival_s: float, last: bool) -> float:
        planned = self.railway.calls[call]
        stops = planned["stops"] and not last
        leave_s = max(planned["departure_s"], arrival_s + planned["dwell_s"]) if stops else arrival_s
        self._journal.served[call] = arrival_s, nan if last else leave_s, track
        return float(leave_s)

    def _arrive(self, trip: int, time_s: float) -> None:
        railway, row = self.railway, self.railway.trips[trip]
        self._counts.update(arrived=1, running=-1)
        self._journal.runs["arrived_s"][trip] = time_s
        self._journal.served["arrival_s"][row["first_call"] + row["calls"] - 1] = time_s
        if (following := int(row["next"])) >= 0:
            self._load(following, float(max(self._due_s[following], time_s + turn_s(railway, following))))

    def status(self) -> Status:
        counts, loaded = self._counts, int(np.searchsorted(self._loads_s, self._now_s))
        waiting, held = loaded - counts["departed"], sum(paths.held for paths in self._paths.values())
        has_trains = waiting + counts["running"] > 0
        pending = bool(self._agenda) or any(self._now_s < time_s for time_s in self._to_offer.values())
        busy = has_trains or loaded < len(self._loads_s)
        return Status(
            loaded, waiting, counts["running"] + held, counts["arrived"], busy, has_trains and not pending
        )

    def journal(self) -> tuple[Journal, float]:
        """Calls are worked out ahead, so those that are still to come are taken out."""
        runs, served = self._journal.runs.copy(), self._journal.served.copy()
        runs["here"] |= self.starting & np.isnan(runs["departed_s"]) & (self._due_s < self._now_s)
        served["track"][served["arrival_s"] > self._now_s] = -1
        for name in ("arrival_s", "departure_s"):
            served[name][served[name] > self._now_s] = nan
        return Journal(runs, served), self._now_s

    def report(self) -> dict[str, Any]:
        report, rows = super().report(), sorted(self._flows.items())
        report["tables"]["line_flows"] = {
            "section": [self.railway.track_ids[track] for (_, track, _), _ in rows],
            "line": [self.railway.line_ids[line] for (_, _, line), _ in rows],
            "begin_s": [begin_s for (begin_s, _, _), _ in rows],
            "entered": [trains for _, trains in rows],
        }
        return report
