"""The triangular fundamental diagram of each link, from the vehicles that the demand sends over it.

A vehicle at speed v takes up spacing + v * tau of its lane, where spacing = length + minimum gap. So a lane
carries at most v / (spacing + v * tau), a jam has one vehicle in each spacing, and waves run back through
it at spacing / tau.

An imperfect driver (Krauss) falls short of the safe speed by d = sigma * accel * 1 s / 2 on average. That
lowers the free speed by d. In a dense stream the gap must make d up, which adds d / decel + d tau / v to tau.
"""

import numpy as np

from scenarios.road.demand import Demand
from scenarios.road.network import Network
from scenarios.road.passages import Passages
from scenarios.tables import Array, Int32, Record, Table


class Use(Record):
    """One vehicle's expected passage over a link."""

    weight: float
    speed_factor: float
    link: int
    next_link: int
    type: Int32


class Diagram(Record):
    """The fundamental diagram of a link."""

    speed_mps: float
    spacing_m: float
    tau_s: float
    accel_mps2: float
    decel_mps2: float
    lanes: float
    capacity_vps: float
    traffic: float  # the vehicles expected in all


_STAND_IN_WEIGHT = 1e-9


def headway_s(speed_mps: Table, spacing_m: Table, tau_s: Table) -> Table:
    """The least time between two vehicles in a lane."""
    return spacing_m / speed_mps + tau_s


def link_uses(passages: Passages) -> Array[Use]:
    """The passages, link by link. A link with none gets a default car that goes straight on.

    That car weighs next to nothing, so it decides a mean only where no real vehicle has a say.
    """
    counts = np.diff(passages.first)
    link = np.repeat(np.arange(len(counts)), np.maximum(counts, 1))
    real = counts[link] > 0
    uses = Use.zeros(len(link))
    uses["link"], uses["next_link"] = link, passages.straight_on[link]
    uses["weight"], uses["speed_factor"] = np.where(real, 1.0, _STAND_IN_WEIGHT), 1.0
    uses["next_link"][real] = passages.next_link
    for name in ("type", "speed_factor"):
        uses[name][real] = passages.trips[name][passages.trip]
    return uses


def allowed_shares(allow: Table, owner: Table, user_owner: Table, user_class: Table) -> Table:
    """For each lane or connection, the share of its link's or turn's users that may take it.

    Users who may take none of them take any, so that none is stranded.
    """
    size = max(owner.max(initial=0), user_owner.max(initial=0)) + 1
    allowed = np.zeros(len(allow))
    for vclass in np.unique(user_class):
        may = allow & vclass != 0
        may |= np.bincount(owner, may, size)[owner] == 0
        allowed += may * np.bincount(user_owner[user_class == vclass], minlength=size)[owner]
    return allowed / np.maximum(np.bincount(user_owner, minlength=size)[owner], 1)


def diagrams(network: Network, demand: Demand, uses: Array[Use]) -> tuple[Array[Diagram], Table]:
    """A Diagram for each link, and how much each lane counts: the share of the traffic that may use it."""
    link, types = uses["link"], demand.types

    def mean(values: Table) -> Table:
        return np.bincount(link, values) / np.bincount(link)

    def of_type(name: str) -> Table:
        return types[name][uses["type"]]

    lane_share = allowed_shares(network.lanes["allow"], network.lanes["link"], link, of_type("vclass"))
    desired_mps = np.minimum(
        network.links["speed_mps"][link] * uses["speed_factor"], of_type("max_speed_mps")
    )
    dawdle_mps = np.minimum(of_type("sigma") * of_type("accel_mps2"), desired_mps) / 2
    free_mps = desired_mps - dawdle_mps
    table = Diagram.zeros(len(network.links))
    table["speed_mps"] = 1 / mean(1 / free_mps)
    table["spacing_m"] = mean(of_type("length_m") + of_type("min_gap_m"))
    table["tau_s"] = mean(of_type("tau_s") * (1 + dawdle_mps / free_mps) + dawdle_mps / of_type("decel_mps2"))
    table["accel_mps2"] = 1 / mean(1 / (of_type("accel_mps2") * (1 - of_type("sigma") / 2)))
    table["decel_mps2"] = 1 / mean(1 / of_type("decel_mps2"))
    table["lanes"] = np.bincount(network.lanes["link"], lane_share)
    table["capacity_vps"] = table["lanes"] / headway_s(table["speed_mps"], table["spacing_m"], table["tau_s"])
    table["traffic"] = np.bincount(link, uses["weight"])
    return table, lane_share
