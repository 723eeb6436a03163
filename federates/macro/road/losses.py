"""What bounded acceleration costs. Kinematic waves change speed at once, so it is added as time."""

import numpy as np

from federates.macro.road.diagram import headway_s
from federates.macro.road.state import Diagram
from scenarios.road.demand import Trip
from scenarios.road.network import Connection, Network, Rule
from scenarios.tables import Array, Table


def change_loss_s(fast_mps: Table, slow_mps: Table | float, rate_mps2: Table) -> Table:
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


def slowing_s(network: Network, diagrams: Array[Diagram], turn: Table, slow_mps: Table | float) -> Table:
    """The time lost in braking to `slow_mps` for each turn, and in speeding up again after it."""

    def loss_s(end: str, rate: str) -> Table:
        link = network.turns[end][turn]
        rate_mps2 = diagrams[rate][link]
        # Half of a link is there for each of its junctions, and a short one never gets up to speed.
        reached_mps = np.sqrt(slow_mps**2 + rate_mps2 * network.links["length_m"][link].clip(min=0.1))
        return change_loss_s(np.minimum(diagrams["speed_mps"][link], reached_mps), slow_mps, rate_mps2)

    return loss_s("from_link", "decel_mps2") + loss_s("to_link", "accel_mps2")


def departures(trips: Array[Trip], road: Array[Diagram]) -> tuple[Table, Table]:
    """For each trip, the time for which it keeps the next from departing in its lane, and the time it loses.

    It must first clear its own spacing.
    """
    top_mps, accel_mps2, spacing_m = road["speed_mps"], road["accel_mps2"], road["spacing_m"]
    start_mps = np.where(trips["depart_speed_mps"] < 0, top_mps, trips["depart_speed_mps"])
    clear_s = (np.sqrt(start_mps**2 + 2 * accel_mps2 * spacing_m) - start_mps) / accel_mps2
    lane_s = np.maximum(clear_s, headway_s(top_mps, spacing_m, road["tau_s"]))
    return lane_s, change_loss_s(top_mps, start_mps, accel_mps2)
