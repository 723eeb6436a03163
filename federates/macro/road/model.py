"""The macro model of one region: its state, its steps, and what can be read from it."""

import math

import numpy as np

from federates.base.incidents import Incident, closed_lanes, in_force, next_change_s, reopening_s
from federates.base.road import LinkTotals, TripEnds
from federates.macro.road.fluid import QUANTUM
from federates.macro.road.layout import Layout, Region
from federates.macro.road.state import NONE, WORD_BITS, Event
from federates.macro.road.step import step
from federation.messages import Status
from scenarios.tables import Array, Table, typed

LONGEST_STEP_S = 1.0
"""Longer steps are split, so that signals and short links behave alike at any step length."""

_NOISE = 1e-9


class Model:
    def __init__(
        self, region: Region, incidents: Array[Incident], stuck_s: float, step_s: float, begin_s: float
    ) -> None:
        self._region, self._incidents, self._stuck_s = region, incidents, float(stuck_s)
        self._step_s = step_s / math.ceil(step_s / LONGEST_STEP_S)
        self._layout = layout = Layout(region, self._step_s, begin_s)
        self._flows, self._tally = layout.flows, layout.flows.tally[0]
        self._flows.movements["progress_s"] = self._now_s = begin_s
        self._queue = self._flows.movements["queue"]
        self._due_s = np.ascontiguousarray(self._flows.due["time_s"])
        self._entry_of = {link: entry for entry, link in enumerate(region.entries.tolist())}
        self._remainders = [0.0] * len(region.entries)
        """For each entry, what has been received but is less than half a quantum."""
        self._received = 0.0
        self._closures = incidents[:0]
        self._next_closure_change_s = -math.inf
        self._reserve_events()

    def _reserve_events(self) -> None:
        """Each vehicle departs and arrives at most once, and each link may have rounded one arrival up."""
        needed = 2 * len(self._due_s) + math.ceil(self._received) + len(self._flows.links)
        if needed > len(self._flows.events):
            events = Event.zeros(2 * needed)
            events[: len(self._flows.events)] = self._flows.events
            self._flows = self._flows._replace(events=events)

    def take(self, link: int, volume: float) -> None:
        """Queues traffic at the start of an entry."""
        entry, place = self._entry_of[link], int(self._layout.place[link])
        volume += self._remainders[entry]
        amount = max(round(volume / QUANTUM), 0) * QUANTUM
        self._remainders[entry] = volume - amount
        self._queue[self._layout.first_entry + entry] += amount
        self._flows.awake[place // WORD_BITS] |= 1 << place % WORD_BITS
        self._tally["running"] += amount
        self._tally["moving"] = True
        self._received += amount
        self._reserve_events()

    def advance(self, begin_s: float, end_s: float, room: Table) -> list[tuple[int, float, float]]:
        """Moves the traffic, and gives the link, volume and speed for each exit that some has entered."""
        steps = max(math.ceil((end_s - begin_s) / self._step_s - _NOISE), 1)
        volumes: dict[int, float] = {}
        congested, span_s = set(), end_s - begin_s
        for left in range(steps - 1, -1, -1):
            self._now_s = end_s - left * span_s / steps
            if (middle_s := (begin_s + self._now_s) / 2) >= self._next_closure_change_s:
                self._close_lanes(middle_s)
            step(self._flows, self._layout.controls, typed(room), float(begin_s), self._now_s, self._stuck_s)
            if outflows := self._tally["outflows"]:
                for volume, link, held_back in self._flows.outflows[:outflows].tolist():
                    volumes[link] = volumes.get(link, 0.0) + volume
                    if held_back:
                        congested.add(link)
            begin_s = self._now_s
        return [
            (link, volume, self._speed_mps(link, volume / span_s if link in congested else math.inf))
            for link, volume in volumes.items()
        ]

    def _speed_mps(self, link: int, flow_vps: float) -> float:
        """The speed on the congested side of the diagram, which from capacity on is the free speed."""
        free_mps, spacing_m, tau_s, _, _, lanes, capacity_vps, _ = self._layout.diagram[link].item()
        return free_mps if flow_vps >= capacity_vps else spacing_m / (lanes / flow_vps - tau_s)

    def incidents_changed(self) -> None:
        self._next_closure_change_s = -math.inf

    def _close_lanes(self, now_s: float) -> None:
        links, layout = self._flows.links, self._layout
        self._closures = in_force(self._incidents, self._region.owned, now_s)
        links["closed_lanes"], links["open_share"] = 0, 1.0
        for link, lanes in closed_lanes(self._closures).items():
            row, road = links[layout.place[link]], self._region.network.links[link]
            shares = layout.lane_share[road["first_lane"] :][: road["lanes"]]
            row["closed_lanes"], row["open_share"] = lanes, shares[lanes:].sum() / shares.sum()
        self._next_closure_change_s = next_change_s(self._incidents, now_s)

    def space(self, notice_s: float) -> tuple[Table, Table]:
        """As RoadFederate.space. Even the shortest entry has room for what it passes in `notice_s`."""
        layout, entries = self._layout, self._region.entries
        places = layout.place[entries]
        links = self._flows.links[places]
        passing = links["capacity_vps"] * (self._flows.lines["delay_s"][2 * places] + notice_s) + 1
        free = np.maximum(links["storage"], passing) - (links["entered"] - links["left"])
        return free, self._queue[layout.first_entry :][: len(entries)]

    def status(self) -> Status:
        waiting, running, arrived, _, released, _, _, moving = self._tally.item()
        loaded = max(int(self._due_s.searchsorted(self._now_s)), released)
        to_come = released < len(self._due_s)
        occupied = running + waiting > 0
        stalled = occupied and not moving and not self._waits_for_a_set_time()
        remainder = sum(self._remainders)
        return Status(
            loaded=loaded,
            waiting=waiting + loaded - released,
            running=running + (remainder if abs(remainder) > _NOISE else 0.0),
            arrived=arrived,
            busy=occupied or to_come,
            stalled=stalled,
        )

    def _waits_for_a_set_time(self) -> bool:
        return math.isfinite(reopening_s(self._closures) if len(self._closures) else self._stuck_s)

    @property
    def stuck(self) -> float:
        return float(self._tally["stuck"])

    def link_totals(self) -> Array[LinkTotals]:
        """Distance counts half on entering a link and half on reaching its end. Junctions are left out."""
        network, order = self._region.network, self._layout.order
        own = self._region.owned[order]
        links, rows = self._flows.links[own], order[own]
        totals = LinkTotals.zeros(len(network.links))
        metres = network.links["length_m"][rows] * (links["entered"] + links["reached"]) / 2
        totals["entered"][rows], totals["left"][rows] = links["entered"], links["left"]
        totals["metres"][rows] = metres
        totals["seconds"][rows] = metres / self._layout.diagram["speed_mps"][rows] + links["queued_s"]
        return totals

    def trip_ends(self) -> tuple[TripEnds, TripEnds]:
        events = self._flows.events[: self._tally["events"]]
        movements, order = self._flows.movements, self._layout.order
        arriving = movements["to_link"][events["movement"]] == NONE
        departures, arrivals = events[~arriving], events[arriving]

        # Trips leave each origin in the order in which they are due.
        by_origin = np.argsort(self._flows.due["movement"], kind="stable")
        first = np.searchsorted(self._flows.due["movement"][by_origin], departures["movement"])
        trips = self._region.departing[by_origin[first + departures["number"]]]
        ids = [self._region.demand.trip_ids[trip] for trip in trips.tolist()]
        origins = order[movements["to_link"][departures["movement"]]]
        destinations = order[movements["from_link"][arrivals["movement"]]]
        return (
            TripEnds(ids, origins.tolist(), departures["time_s"].tolist()),
            TripEnds([""] * len(arrivals), destinations.tolist(), arrivals["time_s"].tolist()),
        )
