"""Splits a road network among simulators.

Junctions are shared out, and a link goes with the junction at its end. So all the traffic that meets at a
junction is in one simulator, and each border link has one simulator upstream of it.
"""

from collections.abc import Callable, Mapping
from functools import partial
from typing import NamedTuple

import numpy as np

from federation.errors import InputError, choose_from
from scenarios.planning.schema import Region
from scenarios.road.demand import Demand
from scenarios.road.network import Network
from scenarios.tables import Table, ranges
from scenarios.text.notices import Notices
from scenarios.text.yaml_file import Document

SHORTEST_BORDER_M = 25.0
"""A border link holds three cars or more, so that the step which its room takes to be heard costs no flow."""
BORDER_M_PER_STEP_S = 8.0
"""With longer steps it holds a car for each second of the step."""


class Ports(NamedTuple):
    """A federate's links, and those of them or of its neighbours on which traffic comes and goes."""

    links: list[str]
    entries: list[str]
    exits: list[str]


def split(
    network: Network,
    demand: Demand,
    regions: Mapping[str, Region | None],
    longest_step_s: float,
    document: Document,
    notices: Notices,
) -> dict[str, Ports]:
    """The first federate that claims a junction gets it, and the one without a region gets the rest."""
    names, owner = share_out(len(network.nodes), regions, partial(_claim, network, demand), document)
    start, end = network.links["from_node"], network.links["to_node"]
    refuse_unclaimed(owner[end] == len(names), network.link_ids, "links", document)
    # A junction where links only begin has nothing to simulate, and makes no border.
    fed = np.isin(np.arange(len(network.links)), network.turns["to_link"])
    shortest_m = max(SHORTEST_BORDER_M, BORDER_M_PER_STEP_S * longest_step_s)
    asked = owner[end]
    keep_together(owner, *_bound_pairs(network, fed & (network.links["length_m"] < shortest_m)))
    _note_moves(network, regions, names, asked, owner[end], notices)

    def ids(chosen: Table) -> list[str]:
        return [network.link_ids[link] for link in np.flatnonzero(chosen).tolist()]

    border = fed & (owner[start] != owner[end])
    return {
        name: Ports(ids(owner[end] == n), ids(border & (owner[end] == n)), ids(border & (owner[start] == n)))
        for n, name in enumerate(names)
    }


def share_out(
    count: int,
    regions: Mapping[str, Region | None],
    claim: Callable[[Region, str], Table],
    document: Document,
) -> tuple[list[str], Table]:
    """The federates in the order of their claims, and for each thing its owner's place, or one beyond."""
    names = sorted(regions, key=lambda name: regions[name] is None)
    owner = np.full(count, len(names))
    for rank, name in enumerate(names):
        region = regions[name]
        if region is None and rank < len(names) - 1:
            cause = f"neither it nor '{names[-1]}' has a region"
            raise InputError(document.place("federates", name), cause, "Give all but one of them a region.")
        claimed = claim(region, document.place("federates", name, "region")) if region else True
        owner[claimed & (owner == len(names))] = rank
    return names, owner


def refuse_unclaimed(unclaimed: Table, ids: list[str], what: str, document: Document) -> None:
    if unclaimed.any():
        cause = f"{unclaimed.sum():,} {what} are in no region, such as '{ids[unclaimed.argmax()]}'"
        raise InputError(
            document.place("federates"), cause, "Leave out one federate's region: it takes the rest."
        )


def _note_moves(
    network: Network,
    regions: Mapping[str, Region | None],
    names: list[str],
    asked: Table,
    got: Table,
    notices: Notices,
) -> None:
    drawn_by_user = any(region and region.centre is None for region in regions.values())
    if drawn_by_user and len(moved := np.flatnonzero(asked != got)):
        example = f"'{network.link_ids[moved[0]]}' went to {names[got[moved[0]]]}"
        what = "links changed region, so that no border lies on a short link or inside a signal"
        notices.add(what, example, len(moved))
    for rank, name in enumerate(names):
        for link in set(getattr(regions[name], "links", None) or ()):
            if asked[network.link_index[link]] != rank:
                notices.add("listed links went to the region that had claimed their junction first")


def _claim(network: Network, demand: Demand, region: Region, place: str) -> Table:
    x, y = network.nodes["x"], network.nodes["y"]
    if region.centre is not None:
        return _traffic_inside(network, demand) < region.centre
    if region.links is not None:
        for link in region.links:
            if link not in network.link_index:
                raise InputError(place, f"there is no link '{link}'", choose_from(link, network.link_ids))
        ends = network.links["to_node"][[network.link_index[link] for link in region.links]]
        return np.isin(np.arange(len(x)), ends)
    claimed = in_area(x, y, region)
    if not claimed.any():
        extent = f"{x.min():.0f},{y.min():.0f},{x.max():.0f},{y.max():.0f}"
        raise InputError(
            place, "no junction lies in it", f"Use the network's coordinates: it spans {extent}."
        )
    return claimed


def in_area(x: Table, y: Table, region: Region) -> Table:
    """In its box, or in its polygon by the even-odd rule."""
    if region.box is not None:
        (x0, x1), (y0, y1) = sorted(region.box[::2]), sorted(region.box[1::2])
        return (x0 <= x) & (x <= x1) & (y0 <= y) & (y <= y1)
    inside, corners = np.zeros(len(x), dtype=bool), region.polygon or []
    for (x0, y0), (x1, y1) in zip(corners, corners[1:] + corners[:1], strict=True):
        if y0 != y1:
            inside ^= ((y0 > y) != (y1 > y)) & (x < x0 + (y - y0) * (x1 - x0) / (y1 - y0))
    return inside


def _traffic_inside(network: Network, demand: Demand) -> Table:
    """For each junction, the share of all passages that lie nearer to the traffic's centre of gravity."""
    driven = demand.route_links[ranges(demand.trips["first_link"], demand.trips["links"])]
    weight = np.bincount(network.links["to_node"][driven], minlength=len(network.nodes)) + 1e-6
    x, y = (network.nodes[axis] - np.average(network.nodes[axis], weights=weight) for axis in "xy")
    order = np.argsort(np.hypot(x, y).round(3), kind="stable")
    share = np.empty(len(order))
    share[order] = (np.cumsum(weight[order]) - weight[order]) / weight.sum()
    return share


def _bound_pairs(network: Network, short: Table) -> tuple[Table, Table]:
    """Pairs of junctions that no border may part: the ends of a short link, and those under one signal."""
    links, signalled = network.links, network.connections[network.connections["signal"] >= 0]
    junction = links["to_node"][network.lanes["link"][signalled["from_lane"]]]
    leader = np.zeros(len(network.signals), dtype=junction.dtype)
    leader[signalled["signal"]] = junction
    return (
        np.concatenate([links["from_node"][short], junction]),
        np.concatenate([links["to_node"][short], leader[signalled["signal"]]]),
    )


def keep_together(owner: Table, one: Table, other: Table) -> None:
    """Of a parted pair, both go to the federate that is listed first."""
    while (parted := owner[one] != owner[other]).any():
        first = np.minimum(owner[one[parted]], owner[other[parted]])
        np.minimum.at(owner, one[parted], first)
        np.minimum.at(owner, other[parted], first)
