"""Joins the departures and arrivals that the simulators report into one row a vehicle.

A vehicle that crosses a macro region loses its identity, so its arrival comes without its name. Such arrivals
are dealt out, first in first out, among the vehicles bound for the same link. That leaves the mean trip time
of a drained network exact, and makes the single row an estimate.
"""

from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass
from heapq import heappop, heappush

import numpy as np

from federation.messages import Columns
from federation.plan import Plan
from federation.reports import Report
from fom import MACRO
from scenarios.planning.scenario import Scenario

Arrival = tuple[float, str, str]  # time, link, vehicle


@dataclass(slots=True)
class Trip:
    vehicle: str
    type: str = ""
    from_link: str = ""
    to_link: str = ""
    planned_s: float | None = None
    free_flow_s: float = 0.0
    dissolves: bool = True
    depart_s: float | None = None
    arrival_s: float | None = None
    estimated: bool = False


def road_trips(
    scenario: Scenario, plan: Plan, reports: Iterable[Report], end_s: float, conserved: bool
) -> list[Trip]:
    """Arrivals are dealt only if vehicles were `conserved`: one made or lost shifts all later pairs."""
    trips = _planned(scenario, plan, end_s)
    by_id = {trip.vehicle: trip for trip in trips}
    reports = list(reports)
    for report in reports:
        for vehicle, link, time_s in zip(*report.departures.values(), strict=True):
            if (trip := by_id.get(vehicle)) is None:
                trips.append(trip := Trip(vehicle, from_link=link))
                by_id[vehicle or f"\0{len(trips)}"] = trip
            trip.depart_s = time_s
    nameless: dict[str, list[Arrival]] = defaultdict(list)
    for report in reports:
        for vehicle, link, time_s in zip(*report.arrivals.values(), strict=True):
            if trip := by_id.get(vehicle):
                trip.arrival_s = time_s
            elif plan.feed is not None or not conserved:
                trips.append(Trip(vehicle, to_link=link, arrival_s=time_s))
            else:
                nameless[link].append((time_s, link, vehicle))

    under_way: dict[str, list[Trip]] = defaultdict(list)
    for trip in _dissolved(trips) if nameless else ():
        under_way[trip.to_link].append(trip)
    left = [arrival for link in sorted(nameless) for arrival in _deal(nameless[link], under_way[link])]
    # Random translators, diversions and counted traffic bring vehicles to links that no trip was bound for.
    left = _deal(left, _dissolved(trips)) if left else []
    return trips + [
        Trip(vehicle, to_link=link, arrival_s=time_s, estimated=True) for time_s, link, vehicle in left
    ]


def _planned(scenario: Scenario, plan: Plan, end_s: float) -> list[Trip]:
    network, demand = scenario.network, scenario.demand
    if not (network and demand):
        return []
    fluid = np.zeros(len(network.links))
    for setup in plan.setups.values():
        if setup.layer == MACRO:
            fluid[[network.link_index[link] for link in setup.links]] = 1

    def along_routes(by_link: np.ndarray) -> np.ndarray:
        running = np.concatenate([[0], np.cumsum(by_link[demand.route_links])])
        return (
            running[demand.trips["first_link"] + demand.trips["links"]] - running[demand.trips["first_link"]]
        )

    rows = zip(
        demand.trip_ids,
        (demand.type_ids[index] for index in demand.trips["type"].tolist()),
        (network.link_ids[link] for link in demand.origins.tolist()),
        (network.link_ids[link] for link in demand.destinations.tolist()),
        demand.trips["depart_s"].tolist(),
        along_routes(network.free_time_s).tolist(),
        (along_routes(fluid) > 0).tolist(),
        strict=True,
    )
    simulated = {link for setup in plan.setups.values() for link in setup.links}
    return [Trip(*row) for row in rows if row[4] < end_s and row[2] in simulated]


def _dissolved(trips: list[Trip]) -> list[Trip]:
    return [trip for trip in trips if trip.dissolves and trip.depart_s is not None and trip.arrival_s is None]


def _deal(arrivals: list[Arrival], trips: list[Trip]) -> list[Arrival]:
    """Gives each arrival to the departed trip that is due first, and returns those left over."""
    arrivals = sorted(arrivals)
    departures = sorted(((trip.depart_s or 0.0, index) for index, trip in enumerate(trips)), reverse=True)
    due: list[tuple[float, int]] = []
    for time_s, link, _ in arrivals[: len(trips)]:
        while departures and (departures[-1][0] < time_s or not due):
            depart_s, index = departures.pop()
            heappush(due, (depart_s + trips[index].free_flow_s, index))
        trip = trips[heappop(due)[1]]
        trip.arrival_s, trip.to_link, trip.estimated = time_s, link, True
    return arrivals[len(trips) :]


def as_columns(trips: list[Trip]) -> Columns:
    def state(trip: Trip) -> str:
        return "arrived" if trip.arrival_s is not None else "waiting" if trip.depart_s is None else "running"

    def span(begin_s: float | None, end_s: float | None) -> float | None:
        return (
            None if begin_s is None or end_s is None or end_s < begin_s - 1e-6 else max(end_s - begin_s, 0.0)
        )

    copied = ("vehicle", "type", "from_link", "to_link", "planned_s", "depart_s", "arrival_s")
    return {name: [getattr(trip, name) for trip in trips] for name in copied} | {
        "trip_s": [span(trip.depart_s, trip.arrival_s) for trip in trips],
        "depart_delay_s": [span(trip.planned_s, trip.depart_s) for trip in trips],
        "state": list(map(state, trips)),
        "estimated": [int(trip.estimated) for trip in trips],
    }
