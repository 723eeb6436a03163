"""Departure, stop and arrival positions of vehicles along their routes."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from scenarios.road.demand import Demand, DepartLane, DepartPosition, DepartSpeed
from scenarios.road.network import Network
from scenarios.road.random_choices import uniform
from scenarios.road.trip_plans import DepartArrive, Stop, Waypoints
from scenarios.tables import Table

Targets = tuple[tuple[int, ...], ...]
"""Sets of links. A route starts in the first, and reaches one link of each of the others in turn."""


def targets(way: Waypoints, stops: Sequence[Stop], depart_arrive: DepartArrive, network: Network) -> Targets:
    """The links that a route must pass, in order.

    If a point lies upstream of the previous one on the same link, the vehicle drives round the block.
    """
    if not (stops or way.via or way.origins == way.destinations):
        return way.origins, way.destinations

    def along(links: tuple[int, ...], position_m: float | str, otherwise_m: float) -> float:
        if isinstance(position_m, str):
            return otherwise_m
        return position_m if position_m >= 0 else position_m + network.links["length_m"][links[0]]

    points: list[tuple[tuple[int, ...], float]] = [((stop.link,), stop.end_m) for stop in stops]
    if way.via and not set(way.via) <= {(stop.link,) for stop in stops}:
        points = [(links, np.nan) for links in way.via]
    points.append((way.destinations, along(way.destinations, depart_arrive.arrival_m, np.inf)))
    found, reached_m = [way.origins], along(way.origins, depart_arrive.position_m, 0.0)
    for links, position_m in points:
        if links != found[-1]:
            found.append(links)
        elif position_m < reached_m:
            before = network.turns["from_link"][network.turns["to_link"] == links[0]]
            found += [tuple(before.tolist()), links] if len(before) else []
        reached_m = position_m
    return tuple(found)


def lane_is_open(network: Network, link: Table, lane: Table, vclass: Table) -> Table:
    exists = (lane >= 0) & (lane < network.links["lanes"][link])
    return exists & (network.lanes["allow"][network.links["first_lane"][link] + lane * exists] & vclass != 0)


def stop_rows(
    stops: Sequence[Stop], route: list[int], vclass: int, network: Network
) -> list[tuple[Any, ...]]:
    """One trip's rows of the demand's `stops`. A LookupError describes a stop that does not fit."""
    rows = []
    leg, reached_m = 0, 0.0
    for stop in stops:
        name, link = network.link_ids[stop.link], network.links[stop.link]
        try:
            leg = route.index(stop.link, leg + (route[leg] == stop.link and stop.end_m < reached_m))
        except ValueError:
            raise LookupError(f"has a stop on '{name}', which is not ahead on its route") from None
        allow = network.lanes["allow"][link["first_lane"] :][: link["lanes"]].tolist()
        lanes = [lane for lane, classes in enumerate(allow) if classes & vclass]
        if stop.lane not in (None, *lanes) and not stop.parking:
            raise LookupError(f"has a stop on lane {stop.lane} of '{name}', which is missing or closed to it")
        lane = stop.lane if stop.lane in lanes else lanes[0]
        end_m, reached_m = min(stop.end_m, link["length_m"]), stop.end_m
        until_s = stop.until_s or 0.0
        rows.append((min(stop.start_m, end_m), end_m, stop.duration_s, until_s, leg, lane, stop.parking))
    return rows


def set_departures_and_arrivals(
    demand: Demand, network: Network, depart_arrives: list[DepartArrive], depart_arrive: Table, draws: Table
) -> None:
    """Sets each trip's departure lane, position and speed, and its arrival position.

    `depart_arrive` has an index into `depart_arrives` for each trip.
    """
    trips = demand.trips
    first_m, last_m = (network.links["length_m"][ends] for ends in (demand.origins, demand.destinations))
    limit_mps = network.links["speed_mps"][demand.origins]

    def column(field: str, words: Mapping[str, Table | float], length_m: Table | None = None) -> Table:
        values = [getattr(one, field) for one in depart_arrives]
        result = np.array([0 if isinstance(value, str) else value for value in values], float)[depart_arrive]
        if length_m is not None:
            result = np.clip(np.where(result < 0, result + length_m, result), 0, length_m)
        for word, meaning in words.items():
            if word in values:
                result = np.where(
                    np.array([value == word for value in values])[depart_arrive], meaning, result
                )
        return result

    def codes(kind: Any) -> dict[str, Table | float]:
        return {member.name.lower(): member.value for member in kind}

    trips["depart_lane"] = column("lane", codes(DepartLane))
    own_factor = column("speed_factor", {})
    trips["speed_factor"] = np.where(np.isnan(own_factor), trips["speed_factor"], own_factor)

    # A driver who is to enter faster than the limit is one who wants to go that fast.
    top_mps = demand.types["max_speed_mps"][trips["type"]]
    asked = np.minimum(column("speed_mps", {}), top_mps) / limit_mps
    trips["speed_factor"] = np.maximum(trips["speed_factor"], asked)
    desired_mps = np.minimum(limit_mps * trips["speed_factor"], top_mps)
    speeds = {**codes(DepartSpeed), "random": uniform(draws["speed"]) * desired_mps}
    trips["depart_speed_mps"] = np.minimum(column("speed_mps", speeds), top_mps)

    # A random start lies before the first stop or the arrival on the same link, and a random end behind both.
    stop_ahead_m = _stop_on(demand, trips["first_stop"], 0)
    stop_behind_m = _stop_on(demand, trips["first_stop"] + trips["stops"] - 1, trips["links"] - 1)
    one_link = trips["links"] == 1
    ends = {"max": last_m, "center": last_m / 2, "random": last_m}
    room_m = np.where(one_link, column("arrival_m", ends, last_m), first_m)
    starts = {
        **codes(DepartPosition),
        "random": uniform(draws["position"]) * np.fmin(room_m, stop_ahead_m),
        "stop": np.where(np.isnan(stop_ahead_m), DepartPosition.BASE, stop_ahead_m),
    }
    trips["depart_pos_m"] = column("position_m", starts, first_m)
    least_m = np.fmax(np.where(one_link, np.maximum(trips["depart_pos_m"], 0), 0), stop_behind_m)
    ends["random"] = least_m + uniform(draws["arrival"]) * (last_m - least_m)
    trips["arrival_pos_m"] = np.maximum(column("arrival_m", ends, last_m), least_m)


def _stop_on(demand: Demand, stop: Table, leg: Table | int) -> Table:
    """For each trip, the position of the stop in row `stop`; NaN unless the trip makes it on this leg."""
    if not len(demand.stops):
        return np.full(len(stop), np.nan)
    stops = demand.stops[np.clip(stop, 0, len(demand.stops) - 1)]
    return np.where((demand.trips["stops"] > 0) & (stops["leg"] == leg), stops["end_m"], np.nan)
