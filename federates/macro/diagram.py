"""The triangular fundamental diagram of each link, from the vehicles that the demand sends over it.

A vehicle at speed v takes up spacing + v * tau of its lane, where spacing = length + minimum gap. So a lane
carries at most v / (spacing + v * tau), a jam has one vehicle in each spacing, and waves run back through
it at spacing / tau.
"""

import numpy as np

from federation.scenario.demand import Demand
from federation.scenario.network import Network
from federation.scenario.passages import Passages
from federation.scenario.tables import Table, record

USE = record(weight="f8", speed_factor="f8", link="i8", next_link="i8", type="i4")
DIAGRAM = record(speed_mps="f8", spacing_m="f8", tau_s="f8", lanes="f8", capacity_vps="f8", traffic="f8")

_STAND_IN_WEIGHT = 1e-9


def headway_s(speed_mps: Table, spacing_m: Table, tau_s: Table) -> Table:
    """The least time between two vehicles in a lane."""
    return spacing_m / speed_mps + tau_s


def link_uses(passages: Passages) -> Table:
    """The passages, link by link. A link with none gets a default car that goes straight on.

    That car weighs next to nothing, so it decides a mean only where no real vehicle has a say.
    """
    counts = np.diff(passages.first)
    link = np.repeat(np.arange(len(counts)), np.maximum(counts, 1))
    real = counts[link] > 0
    uses = np.zeros(len(link), USE)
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


def diagrams(network: Network, demand: Demand, uses: Table) -> tuple[Table, Table]:
    """A DIAGRAM for each link, and how much each lane counts: the share of the traffic that may use it."""
    link, types = uses["link"], demand.types

    def mean(values: Table) -> Table:
        return np.bincount(link, values) / np.bincount(link)

    lane_share = allowed_shares(
        network.lanes["allow"], network.lanes["link"], link, types["vclass"][uses["type"]]
    )
    desired_mps = network.links["speed_mps"][link] * uses["speed_factor"]
    table = np.zeros(len(network.links), DIAGRAM)
    table["speed_mps"] = 1 / mean(1 / np.minimum(desired_mps, types["max_speed_mps"][uses["type"]]))
    table["spacing_m"] = mean((types["length_m"] + types["min_gap_m"])[uses["type"]])
    table["tau_s"] = mean(types["tau_s"][uses["type"]])
    table["lanes"] = np.bincount(network.lanes["link"], lane_share)
    table["capacity_vps"] = table["lanes"] / headway_s(table["speed_mps"], table["spacing_m"], table["tau_s"])
    table["traffic"] = np.bincount(link, uses["weight"])
    return table, lane_share
