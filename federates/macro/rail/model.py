"""A link transmission model in whole trains, with no knowledge of the bus."""

from heapq import heappop, heappush
from itertools import count
from math import nan
from typing import NamedTuple

import numpy as np

from federates.base.rail_results import Journal
from federates.macro.rail.sections import Parcel, Section, cut
from scenarios.rail import Railway, Way
from scenarios.rail.trip_starts import awaits_train, turn_s
from scenarios.tables import Table


class Outflow(NamedTuple):
    trip: int
    track: int
    time_s: float
    speed_mps: float


class LineFlows:
    """A section lets trains out in order: after their free time, at its capacity, and into room."""

    def __init__(
        self, railway: Railway, owned: Table, starting: Table, delays_s: Table, begin_s: float
    ) -> None:
        self.railway, self._owned, self._starting, self.now_s = railway, owned, starting, begin_s
        self.departed = self.running = self.arrived = 0
        self.entries: list[tuple[float, int, int]] = []
        """Each time that a train entered a section, with the section's first track and the trip."""
        self._sections, self._journal = cut(railway, owned), Journal.empty(railway)
        self._journal.runs["entry_delay_s"] = delays_s
        self._beyond: dict[int, Section] = {}
        self._outflows: list[Outflow] = []
        self._agenda: list[tuple[float, int, Section]] = []
        self._order = count()
        self._due_s = railway.departure_s + delays_s
        for trip in np.flatnonzero(starting & ~awaits_train(railway, begin_s)).tolist():
            self._load(trip, float(self._due_s[trip]))

    @property
    def has_events(self) -> bool:
        return bool(self._agenda)

    def has_room(self, track: int) -> bool:
        section = self._sections.get(Way(track))
        return not section or len(section.parcels) < section.blocks

    def take(self, trip: int, step: int) -> float:
        """Takes in a train at this step of its route. Returns when the next train may enter."""
        self.running += 1
        self._journal.runs[["here", "departed_s"]][trip] = True, self._due_s[trip]
        return self.now_s + self._enter(trip, step, self.now_s).headway_s

    def allow(self, track: int) -> None:
        """Makes room for one train on an exit."""
        self._exit(track).blocks = 1
        self._make_room(self._exit(track), self.now_s)

    def advance(self, until_s: float) -> list[Outflow]:
        while self._agenda and self._agenda[0][0] < until_s:
            time_s, _, section = heappop(self._agenda)
            self._discharge(section, time_s)
        outflows, self._outflows, self.now_s = self._outflows, [], until_s
        return outflows

    def journal(self) -> Journal:
        """The journal so far. Calls are computed in advance, so the future ones are removed."""
        runs, served = self._journal.runs.copy(), self._journal.served.copy()
        runs["here"] |= self._starting & np.isnan(runs["departed_s"]) & (self._due_s < self.now_s)
        served["track"][served["arrival_s"] > self.now_s] = -1
        for name in ("arrival_s", "departure_s"):
            served[name][served[name] > self.now_s] = nan
        return Journal(runs, served)

    def _exit(self, track: int) -> Section:
        return self._beyond.setdefault(track, Section(track, 0))

    def _load(self, trip: int, time_s: float) -> None:
        origin = Section(-1, 1)
        origin.parcels.append(Parcel(trip, 0, time_s, 0.0))
        self._look_at(origin, time_s)

    def _look_at(self, section: Section, time_s: float) -> None:
        heappush(self._agenda, (time_s, next(self._order), section))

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
            onward = self._sections.get(way) or self._exit(way.track)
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
        railway, trip, served = self.railway, parcel.trip, self._journal.served
        calls, first_call = railway.calls_of(trip), railway.trips["first_call"][trip]
        served["departure_s"][first_call + np.flatnonzero(calls["step"] == parcel.last)] = time_s
        if not parcel.last:
            self.departed += 1
            self.running += 1
            self._journal.runs[["here", "departed_s"]][trip] = True, time_s
            served["track"][first_call] = railway.steps_of(trip)["track"][0]
        if self._owned[onward.track]:
            self._enter(trip, parcel.last + 1, time_s)
            return
        at_rest = time_s > parcel.ready_s or calls["stops"][calls["step"] == parcel.last].any()
        speed_mps = 0.0 if at_rest else self._mean_speed_mps(trip, parcel.last)
        self._outflows.append(Outflow(trip, onward.track, time_s, speed_mps))
        onward.blocks = 0
        self.running -= 1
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
        call_steps = railway.calls_of(trip)["step"].tolist()
        calls = {step: call for call, step in enumerate(call_steps, row["first_call"]) if step}
        section, last, headway_s = self._sections[ways[0]], first, 0.0
        self.entries.append((time_s, section.track, trip))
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
        self.arrived += 1
        self.running -= 1
        self._journal.runs["arrived_s"][trip] = time_s
        self._journal.served["arrival_s"][row["first_call"] + row["calls"] - 1] = time_s
        if (following := int(row["next"])) >= 0:
            self._load(following, float(max(self._due_s[following], time_s + turn_s(railway, following))))
