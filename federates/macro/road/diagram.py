"""The triangular fundamental diagram of each link, from the vehicles that the demand sends over it.

A vehicle at speed v takes up spacing + v * tau of its lane, where spacing = length + minimum gap. So a lane
carries at most v / (spacing + v * tau), a jam has one vehicle in each spacing, and waves run back through
it at spacing / tau.

An imperfect driver (Krauss) falls short of the safe speed by d = sigma * accel * 1 s / 2 on average. That
lowers the free speed by d. In a dense stream the gap must make d up, which adds d / decel + d tau / v to tau.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from federates.kernels import outer
from federates.macro.road.state import Diagram
from scenarios.road.demand import Trip, VehicleParameters
from scenarios.road.network import Link, LinkIndex, Network, Turn
from scenarios.tables import Array, Record, Table, typed

Routed = tuple[Array[Trip], Array[LinkIndex]]
"""Trips, and the table of links that their routes are slices of."""


class Sums(Record):
    """Over the vehicles that pass a link. Speeds and rates are summed as inverses, for harmonic means."""

    pace_spm: float
    spacing_m: float
    tau_s: float
    per_accel: float
    per_decel: float


class Mix(NamedTuple):
    """The traffic that is expected. `on_links` and `on_turns` count it, in a column for each of `classes`."""

    diagrams: Array[Diagram]
    classes: Table
    on_links: Table
    on_turns: Table
    lane_share: Table  # how much each lane counts: the share of its link's traffic that may use it


def headway_s(speed_mps: Table, spacing_m: Table, tau_s: Table) -> Table:
    """The least time between two vehicles in a lane."""
    return spacing_m / speed_mps + tau_s


@outer
def _count(
    trips: Array[Trip],
    routes: Array[LinkIndex],
    types: Array[VehicleParameters],
    class_of_type: Array[int],
    links: Array[Link],
    turns: Array[Turn],
    sums: Array[Sums],
    on_links: Array[int],
    on_turns: Array[int],
) -> None:
    for row in range(len(trips)):
        trip = trips[row]
        kind, column, end = types[trip.type], class_of_type[trip.type], trip.first_link + trip.links
        per_accel, per_decel = 1 / (kind.accel_mps2 * (1 - kind.sigma / 2)), 1 / kind.decel_mps2
        for leg in range(trip.first_link, end):
            link, total = links[routes[leg]], sums[routes[leg]]
            desired_mps = min(link.speed_mps * trip.speed_factor, kind.max_speed_mps)
            dawdle_mps = min(kind.sigma * kind.accel_mps2, desired_mps) / 2
            pace_spm = 1 / (desired_mps - dawdle_mps)
            total.pace_spm += pace_spm
            total.spacing_m += kind.length_m + kind.min_gap_m
            total.tau_s += kind.tau_s * (1 + dawdle_mps * pace_spm) + dawdle_mps * per_decel
            total.per_accel += per_accel
            total.per_decel += per_decel
            on_links[routes[leg], column] += 1
            if leg + 1 < end:
                for turn in range(link.first_turn, link.first_turn + link.turns):
                    on_turns[turn, column] += turns[turn].to_link == routes[leg + 1]


def traffic_mix(network: Network, types: Array[VehicleParameters], traffic: Sequence[Routed]) -> Mix:
    """A link that no trip uses gets the diagram of one default car."""
    classes, class_of_type = np.unique(types["vclass"], return_inverse=True)
    sums = Sums.zeros(len(network.links))
    on_links, on_turns = (
        typed(np.zeros((len(table), len(classes)), np.int64)) for table in (network.links, network.turns)
    )

    def count(trips: Array[Trip], routes: Array[LinkIndex]) -> None:
        _count(
            trips, routes, types, typed(class_of_type), network.links, network.turns, sums, on_links, on_turns
        )

    for trips, routes in traffic:
        count(trips, routes)
    unused = np.flatnonzero(~on_links.any(axis=1))
    cars = Trip.zeros(len(unused))
    cars["first_link"], cars["links"], cars["speed_factor"] = np.arange(len(unused)), 1, 1.0
    count(cars, typed(unused.astype(np.int32)))

    vehicles, lanes = on_links.sum(axis=1), network.lanes
    lane_share = allowed_shares(lanes["allow"], lanes["link"], classes, on_links)
    table = Diagram.zeros(len(network.links))
    table["speed_mps"] = vehicles / sums["pace_spm"]
    table["spacing_m"], table["tau_s"] = sums["spacing_m"] / vehicles, sums["tau_s"] / vehicles
    table["accel_mps2"], table["decel_mps2"] = vehicles / sums["per_accel"], vehicles / sums["per_decel"]
    table["lanes"] = np.bincount(lanes["link"], lane_share)
    table["capacity_vps"] = table["lanes"] / headway_s(table["speed_mps"], table["spacing_m"], table["tau_s"])
    return Mix(table, classes, on_links, on_turns, lane_share)


def allowed_shares(allow: Table, owner: Table, classes: Table, users: Table) -> Table:
    """For each lane or connection, the share of its link's or turn's `users` that may take it.

    Users who may take none of them take any, so that none is stranded.
    """
    allowed = np.zeros(len(allow))
    for column, vclass in enumerate(classes):
        may = allow & vclass != 0
        may |= np.bincount(owner, may, len(users))[owner] == 0
        allowed += may * users[owner, column]
    return allowed / users.sum(axis=1)[owner]
