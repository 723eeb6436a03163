"""What bounded acceleration costs. Kinematic waves change speed at once, so it is added as time."""

import numpy as np

from federates.macro.road.diagram import Diagram, headway_s
from scenarios.road.demand import DepartLane, Trip
from scenarios.road.network import Connection, Network, Rule
from scenarios.tables import Array, Table


def change_loss_s(fast_mps: Table, slow_mps: Table, rate_mps2: Table) -> Table:
    """The time lost in changing between two speeds, against keeping the faster."""
    return np.maximum(fast_mps - slow_mps, 0) ** 2 / (2 * rate_mps2 * fast_mps)


def stop_line_mps(connections: Array[Connection], before: Array[Diagram]) -> Table:
    """Who gives way must be able to stop from where the foes come into view."""
    rule = np.where(connections["signal"] < 0, connections["rule"], Rule.MAJOR)
    wary_mps = np.sqrt(2 * before["decel_mps2"] * connections["visibility_m"])
    allowed_mps = np.select(
        [np.isin(rule, (Rule.MINOR, Rule.EQUAL)), np.isin(rule, (Rule.STOP, Rule.ALL_WAY_STOP))],
        [wary_mps, 0.0],
        np.inf,
    )
    return np.minimum(allowed_mps, np.minimum(connections["speed_mps"], before["speed_mps"]))


def junction_s(network: Network, diagram: Array[Diagram]) -> Table:
    """For each turn, the time across its junction, with what is lost in braking and in speeding up again."""
    connections, turns = network.connections, network.turns[network.connections["turn"]]
    before, after = diagram[turns["from_link"]], diagram[turns["to_link"]]
    slow_mps = stop_line_mps(connections, before)

    def loss_s(road: Array[Diagram], link: Table, rate: str) -> Table:
        # Half of a link is there for each of its junctions, and a short one never gets up to speed.
        reached_mps = np.sqrt(slow_mps**2 + road[rate] * network.links["length_m"][link].clip(min=0.1))
        return change_loss_s(np.minimum(road["speed_mps"], reached_mps), slow_mps, road[rate])

    lost_s = loss_s(before, turns["from_link"], "decel_mps2") + loss_s(after, turns["to_link"], "accel_mps2")
    least_s = np.full(len(network.turns), np.inf)
    np.minimum.at(least_s, connections["turn"], lost_s)
    return network.turns["time_s"] + np.where(np.isfinite(least_s), least_s, 0.0)


def departures(trips: Array[Trip], road: Array[Diagram]) -> tuple[Table, Table]:
    """For each trip, the time for which it keeps the next from departing, and the time that it loses.

    It must first clear its own spacing, and one that names its lane has only that one.
    """
    top_mps, accel_mps2, spacing_m = road["speed_mps"], road["accel_mps2"], road["spacing_m"]
    start_mps = np.where(trips["depart_speed_mps"] < 0, top_mps, trips["depart_speed_mps"])
    clear_s = (np.sqrt(start_mps**2 + 2 * accel_mps2 * spacing_m) - start_mps) / accel_mps2
    one_lane = (trips["depart_lane"] >= 0) | (trips["depart_lane"] == DepartLane.FIRST)
    lane_s = np.maximum(clear_s, headway_s(top_mps, spacing_m, road["tau_s"]))
    return lane_s / np.where(one_lane, 1, road["lanes"]), change_loss_s(top_mps, start_mps, accel_mps2)
