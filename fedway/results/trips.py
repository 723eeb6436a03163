"""Joins the departures and arrivals that the simulators report into one row a vehicle.

A vehicle that crosses a border as anonymous flow arrives as a stand-in, without its name. Such arrivals
are dealt out, first in first out, among the vehicles bound for the same link. That leaves the mean trip time
of a drained network exact, and makes the single row an estimate.
"""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from heapq import heappop, heappush
from itertools import count
from math import nan

import numpy as np

from federation.context import Setup
from federation.messages import Columns
from federation.plan import Plan
from federation.reports import Report
from fom import MACRO
from scenarios.planning.scenario import Scenario
from scenarios.road.network import Network
from scenarios.tables import Table

Arrival = tuple[float, str, str]  # time, link, vehicle


@dataclass
class _Trips:
    """Columns with a row for each vehicle. A time that has not come is NaN."""

    vehicle: list[str] = field(default_factory=list)
    type: list[str] = field(default_factory=list)
    from_link: list[str] = field(default_factory=list)
    to_link: list[str] = field(default_factory=list)
    planned_s: list[float] = field(default_factory=list)
    depart_s: list[float] = field(default_factory=list)
    arrival_s: list[float] = field(default_factory=list)
    estimated: list[int] = field(default_factory=list)

    def add(
        self, vehicle: str, from_link: str = "", to_link: str = "", arrival_s: float = nan, estimated: int = 0
    ) -> int:
        """Adds a vehicle that the demand does not know, and returns its row."""
        row = (vehicle, "", from_link, to_link, nan, nan, arrival_s, estimated)
        for column, value in zip(vars(self).values(), row, strict=True):
            column.append(value)
        return len(self.vehicle) - 1


def road_trips(
    scenario: Scenario, plan: Plan, reports: Sequence[Report], end_s: float, conserved: bool
) -> Columns:
    """Arrivals are dealt only if vehicles were `conserved`: one made or lost shifts all later pairs."""
    trips, in_demand = _planned(scenario, plan, end_s)
    rows = dict(zip(trips.vehicle, count()))
    for report in reports:
        for vehicle, link, time_s in zip(*report.departures.values(), strict=True):
            if (row := rows.get(vehicle)) is None:
                row = trips.add(vehicle, from_link=link)
                if vehicle:
                    rows[vehicle] = row
            trips.depart_s[row] = time_s
    nameless: dict[str, list[Arrival]] = defaultdict(list)
    for report in reports:
        for vehicle, link, time_s in zip(*report.arrivals.values(), strict=True):
            if (row := rows.get(vehicle)) is not None:
                trips.arrival_s[row] = time_s
            elif plan.feed is not None or not conserved:
                trips.add(vehicle, to_link=link, arrival_s=time_s)
            else:
                nameless[link].append((time_s, link, vehicle))
    if nameless:
        _deal_all(nameless, trips, *_routes(scenario, plan, in_demand, len(trips.vehicle)))
    return _as_columns(trips)


def _planned(scenario: Scenario, plan: Plan, end_s: float) -> tuple[_Trips, Table]:
    """The trips that were due to start on a simulated link, and their rows in the demand."""
    network, demand = scenario.network, scenario.demand
    if not (network and demand):
        return _Trips(), np.zeros(0, int)
    simulated = _among(network, plan.setups.values())
    due = np.flatnonzero((demand.trips["depart_s"] < end_s) & simulated[demand.origins])

    def named(names: Sequence[str], indices: Table) -> list[str]:
        return np.array(names, object)[indices].tolist()

    trips = _Trips(
        vehicle=named(demand.trip_ids, due),
        type=named(demand.type_ids, demand.trips["type"][due]),
        from_link=named(network.link_ids, demand.origins[due]),
        to_link=named(network.link_ids, demand.destinations[due]),
        planned_s=demand.trips["depart_s"][due].tolist(),
        depart_s=[nan] * len(due),
        arrival_s=[nan] * len(due),
        estimated=[0] * len(due),
    )
    return trips, due


def _among(network: Network, setups: Iterable[Setup]) -> Table:
    """For each link, whether one of these federates simulates it."""
    index, found = network.link_index, np.zeros(len(network.links), bool)
    found[[index[link] for setup in setups for link in setup.links if link in index]] = True
    return found


def _routes(scenario: Scenario, plan: Plan, in_demand: Table, rows: int) -> tuple[Table, Table]:
    """For each row, its route's time in free flow, and whether it may have lost its name in macro."""
    network, demand = scenario.network, scenario.demand
    free_flow_s, via_macro = np.zeros(rows), np.ones(rows, bool)
    if network and demand:
        first, links = demand.trips["first_link"][in_demand], demand.trips["links"][in_demand]

        def along_routes(by_link: Table) -> Table:
            running = np.concatenate([[0], np.cumsum(by_link[demand.route_links])])
            return running[first + links] - running[first]

        in_macro = _among(network, (setup for setup in plan.setups.values() if setup.layer == MACRO))
        free_flow_s[: len(in_demand)] = along_routes(network.free_time_s)
        via_macro[: len(in_demand)] = along_routes(in_macro) > 0
    return free_flow_s, via_macro


def _deal_all(
    nameless: dict[str, list[Arrival]], trips: _Trips, free_flow_s: Table, via_macro: Table
) -> None:
    def unmatched() -> list[int]:
        return np.flatnonzero(via_macro & ~np.isnan(trips.depart_s) & np.isnan(trips.arrival_s)).tolist()

    under_way: dict[str, list[int]] = defaultdict(list)
    for row in unmatched():
        under_way[trips.to_link[row]].append(row)
    left = [
        one for link in sorted(nameless) for one in _deal(nameless[link], trips, under_way[link], free_flow_s)
    ]
    # Random translators, diversions and counted traffic bring vehicles to links that no trip was bound for.
    for time_s, link, vehicle in _deal(left, trips, unmatched(), free_flow_s):
        trips.add(vehicle, to_link=link, arrival_s=time_s, estimated=1)


def _deal(arrivals: list[Arrival], trips: _Trips, rows: list[int], free_flow_s: Table) -> list[Arrival]:
    """Gives each arrival to the departed trip of `rows` that is due first, and returns those left over."""
    arrivals = sorted(arrivals)
    departures = sorted(((trips.depart_s[row], row) for row in rows), reverse=True)
    due: list[tuple[float, int]] = []
    for time_s, link, _ in arrivals[: len(rows)]:
        while departures and (departures[-1][0] < time_s or not due):
            depart_s, row = departures.pop()
            heappush(due, (depart_s + free_flow_s.item(row), row))
        _, row = heappop(due)
        trips.arrival_s[row], trips.to_link[row], trips.estimated[row] = time_s, link, 1
    return arrivals[len(rows) :]


def _as_columns(trips: _Trips) -> Columns:
    times = {name: getattr(trips, name) for name in ("planned_s", "depart_s", "arrival_s")}
    planned_s, depart_s, arrival_s = (np.array(column, float) for column in times.values())

    def span(begin_s: Table, end_s: Table) -> list[float]:
        return np.where(end_s < begin_s - 1e-6, nan, np.maximum(end_s - begin_s, 0.0)).tolist()

    times |= {"trip_s": span(depart_s, arrival_s), "depart_delay_s": span(planned_s, depart_s)}
    state = np.select([~np.isnan(arrival_s), ~np.isnan(depart_s)], [2, 1])
    return {
        **{name: getattr(trips, name) for name in ("vehicle", "type", "from_link", "to_link")},
        **{name: [time if time == time else None for time in column] for name, column in times.items()},
        "state": np.array(["waiting", "running", "arrived"], object)[state].tolist(),
        "estimated": trips.estimated,
    }
