"""The response to incidents, as a model for nested simulation.

An incident raises a conflict when it begins or changes, and again at each review. A clone knows the present
state and the past. It draws the traffic to come, its neighbours' included, from what has lately appeared, and
it draws how long each incident will last. The cost is the time that vehicles spend in the region.
"""

import copy
from collections.abc import Sequence
from typing import NamedTuple, Self

import numpy as np

from federates.base.incidents import Incident, closed_lanes, in_force
from federates.meso import rns
from federates.meso.road import events
from federates.meso.road.detours import Detours, Route, favoured_phases, lengthened
from federates.meso.road.model import Model, copied
from federates.meso.road.state import NONE, Journey, Kind
from scenarios.tables import Array, Table, ranges


class Outlook(NamedTuple):
    lookahead_s: float
    review_s: float
    memory_s: float
    incident_s: float  # the mean of an incident's remaining time, which is exponential


class Measure(NamedTuple):
    name: str
    one_in: int = 0  # every so many of the vehicles bound for the link are diverted; 0 for none
    phases: Route = ()  # these are lengthened


WAIT = Measure("wait")


class Response(rns.Model):
    def __init__(self, model: Model, accidents: int, outlook: Outlook) -> None:
        """Only the first `accidents` rows of the model's incidents get a response."""
        self.model, self._accidents, self._outlook = model, accidents, outlook
        self._network = model.region.network
        self._detours = Detours(self._network, model.region.owned)
        self._begin_s, self._review_s = model.now_s, np.inf
        self._timetable = model.journeys
        self._planned = model.journeys  # what is left of them; the model's own are these with the diversions
        self._entered: list[Array[Journey]] = []
        self._sample: tuple[Array[Journey], float] | None = (
            None  # a clone's knowledge of the past is its parent's
        )
        self._closed: dict[int, int] = {}
        self._measures: dict[int, Measure] = {}
        self._pending: list[int] = []
        self._offered: list[Measure] = []
        self._legs: dict[Route, int] = {}

    @property
    def now_s(self) -> float:
        return self.model.now_s

    def criterion(self) -> float:
        """In vehicle hours."""
        scalars = self.model.scalars
        return float(scalars["spent_s"] + (scalars["waiting"] + scalars["running"]) * self.now_s) / 3600

    def admit(self, journeys: Array[Journey]) -> None:
        self._entered.append(journeys)
        while self._entered[0]["ready_s"].max() < self.now_s - self._outlook.memory_s and self._entered[1:]:
            del self._entered[0]
        self.model.admit(self._diverted(journeys))

    def advance(self, until_s: float) -> str | None:
        while not self._pending:
            time_s = min(self.model.change_s, self._review_s)
            self.model.advance(min(time_s, until_s))
            if time_s >= until_s:
                return None
            self._review_incidents()
        link = self._pending[0]
        closed, lanes = self._closed[link], self._network.links["lanes"][link]
        extent = "closed" if closed == lanes else f"has {closed} of {lanes} lanes closed"
        return f"{self._network.link_ids[link]} {extent}"

    def _in_force(self) -> Array[Incident]:
        return in_force(self.model.incidents[: self._accidents], self.model.region.owned, self.now_s)

    def _review_incidents(self) -> None:
        model, before = self.model, self._closed
        if model.change_s <= self.now_s:
            model.close_lanes()
        self._closed = closed_lanes(self._in_force())
        review = self._review_s <= self.now_s
        self._pending = [link for link, lanes in self._closed.items() if review or before.get(link) != lanes]
        if self._pending or not self._closed:
            self._review_s = self.now_s + self._outlook.review_s if self._closed else np.inf
        if self._measures and self._closed != before:
            self._apply_measures({link: one for link, one in self._measures.items() if link in self._closed})

    def variants(self) -> Sequence[str]:
        self._offered = self._offered or self._options()
        return [measure.name for measure in self._offered]

    def apply(self, variant: int) -> None:
        if variant:
            self._apply_measures(
                self._measures | {self._pending[0]: (self._offered or self._options())[variant]}
            )
        self._pending, self._offered = self._pending[1:], []

    def _options(self) -> list[Measure]:
        """The measure in force comes first, so the fallback rule is to change nothing."""
        link, world = self._pending[0], self.model.world
        traffic = (self._seen()[0], world.vehicles[world.vehicles["queue"] != NONE])
        planned, detours = [], []
        for rows in traffic:
            for row in self._bound_for(rows, link).tolist():
                planned.append(self._route(rows[row]))
                detours.append(self._around(rows[row], link))
        options = [WAIT]
        if detours != planned:
            options += [Measure("divert all", 1), Measure("divert half", 2)]
            if phases := favoured_phases(self._network, detours, planned):
                options.append(Measure("divert all, more green on the detour", 1, phases))
        exits = [route[route.index(link) :][:2] for route in planned]
        if self._closed[link] < world.roads["lanes"][link] and (
            phases := favoured_phases(self._network, exits)
        ):
            options.append(Measure("more green for the open lanes", 0, phases))
        present = self._measures.get(link, WAIT)
        return [present, *(option for option in options if option.name != present.name)]

    def _apply_measures(self, measures: dict[int, Measure]) -> None:
        model, self._measures = self.model, measures
        self._plan(self._planned[model.scalars["next_journey"] :])
        self._divert_vehicles()
        rows = [row for measure in measures.values() for row in measure.phases]
        model.world = model.world._replace(phases=lengthened(self._network.phases, rows))
        events.wake(model.world)

    def _plan(self, journeys: Array[Journey]) -> None:
        self._planned, self.model.journeys = journeys, self._diverted(journeys)
        self.model.scalars["next_journey"] = 0

    def _diverted(self, journeys: Array[Journey]) -> Array[Journey]:
        if any(measure.one_in for measure in self._measures.values()):
            self._reroute(journeys := copied(journeys), np.ones(len(journeys), bool))
        return journeys

    def _divert_vehicles(self) -> None:
        """Those at a stop line too: they turn from the lane that they are in."""
        vehicles, world = self.model.world.vehicles, self.model.world
        kinds = world.queues["kind"][vehicles["queue"]]
        free = (vehicles["queue"] != NONE) & (kinds != Kind.POCKET) & (kinds != Kind.EXIT)
        for row in self._reroute(vehicles, free):
            if kinds[row] == Kind.LANE:
                vehicle = vehicles[row]
                link, to_link = self._route(vehicle)[:2]
                turn = world.turns[self._network.turn_index[link, to_link]]
                connections = world.connections[turn["first_connection"] :][: turn["connections"]]
                barred = connections["allow"] & world.drivers["vclass"][vehicle["type"]] == 0
                nearest = np.lexsort((np.abs(connections["from_lane"] - vehicle["queue"]), barred))[0]
                vehicle["connection"] = turn["first_connection"] + nearest

    def _reroute(self, rows: Array[Journey], free: Table) -> list[int]:
        """Diverts journeys or vehicles in place, and returns the rows that it changed."""
        changed = []
        for link, measure in self._measures.items():
            bound = self._bound_for(rows, link) if measure.one_in else np.zeros(0, int)
            for row in bound[free[bound] & (rows["name"][bound] % max(measure.one_in, 1) == 0)].tolist():
                route = self._around(rows[row], link)
                if route != self._route(rows[row]):
                    if route not in self._legs:
                        self._legs[route] = self.model.add_route(route)
                    leg = self._legs[route]
                    rows["leg"][row], rows["last_leg"][row] = leg, leg + len(route) - 1
                    changed.append(row)
        return changed

    def _bound_for(self, rows: Array[Journey], link: int) -> Table:
        """The rows that have the link ahead. One with stops to make keeps its route."""
        counts = np.where(rows["stop"] < rows["end_stop"], 0, rows["last_leg"] - rows["leg"])
        ahead = self.model.world.routes[ranges(rows["leg"] + 1, counts)]
        return np.unique(np.repeat(np.arange(len(rows)), counts)[ahead == link])

    def _route(self, row: Journey) -> Route:
        return tuple(self.model.world.routes[row["leg"] : row["last_leg"] + 1].tolist())

    def _around(self, row: Journey, link: int) -> Route:
        vclass = int(self.model.world.drivers["vclass"][row["type"]])
        return self._detours.around(self._route(row), link, vclass, frozenset(self._closed))

    def clone(self, seed: int | None) -> Self:
        twin = copy.copy(self)
        twin.model, twin._legs, twin._sample = self.model.clone(), dict(self._legs), self._seen()
        twin.model.world.room[:] = np.inf
        random, (seen, span_s) = np.random.default_rng(seed or 0), twin._sample
        if seed is not None:
            incidents = self._in_force()
            incidents["end_s"] = self.now_s + random.exponential(self._outlook.incident_s, len(incidents))
            twin.model.incidents, twin._accidents, twin.model.change_s = incidents, len(incidents), self.now_s
            twin._plan(self._forecast(seen, span_s, random))
        elif self._sample is None:
            # Not even the main run holds what its neighbours will send.
            entering = self._forecast(seen[seen["source"] == Kind.ENTRANCE], span_s, random)
            known = Journey.concatenate([self._planned[self.model.scalars["next_journey"] :], entering])
            twin._plan(known[np.argsort(known["ready_s"], kind="stable")])
        return twin

    def _seen(self) -> tuple[Array[Journey], float]:
        """The journeys that have lately begun or come in, as planned, and the time that they span."""
        if self._sample:
            return self._sample
        since_s, all_planned = max(self.now_s - self._outlook.memory_s, self._begin_s), self._timetable
        first, beyond = np.searchsorted(all_planned["ready_s"], (since_s, self.now_s))
        seen = Journey.concatenate([all_planned[first:beyond], *self._entered])
        return seen[seen["ready_s"] >= since_s], self.now_s - since_s

    def _forecast(self, seen: Array[Journey], span_s: float, random: np.random.Generator) -> Array[Journey]:
        """A Poisson stream at the rate seen, of journeys like those seen."""
        count = random.poisson(len(seen) * self._outlook.lookahead_s / max(span_s, 1.0))
        journeys = seen[random.integers(max(len(seen), 1), size=count)]
        journeys["ready_s"] = self.now_s + np.sort(random.uniform(0, self._outlook.lookahead_s, count))
        journeys["name"] = np.arange(count)
        return journeys
