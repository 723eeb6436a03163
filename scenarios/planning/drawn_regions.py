"""The junctions in a road region that the user describes: an area, links, streets or the centre."""

from collections import defaultdict
from difflib import get_close_matches
from unicodedata import normalize

import numpy as np

from federation.errors import InputError, choose_from
from scenarios.formats import Projection
from scenarios.planning.choosing.kept import Kept
from scenarios.planning.degrees import in_degrees
from scenarios.planning.format_keys import network_format
from scenarios.planning.scenario import Scenario
from scenarios.planning.schema import Region
from scenarios.road.demand import Demand
from scenarios.road.network import Network
from scenarios.tables import Table, ranges

_SIDES = ("outside", "inside")


def drawn_junctions(scenario: Scenario, region: Region, place: str, kept: Kept) -> Table:
    """Marks the junctions of a region that is not `auto`."""
    network, demand = scenario.network, scenario.demand
    assert network and demand
    junctions, share = np.arange(len(network.nodes)), region.centre
    if share is not None:
        return (
            kept.labels(f"centre {share}", (), _SIDES, lambda: _traffic_inside(network, demand) < share) > 0
        )
    if region.links is not None:
        for link in region.links:
            if link not in network.link_index:
                raise InputError(place, f"there is no link '{link}'", choose_from(link, network.link_ids))
        return np.isin(
            junctions, network.links["to_node"][[network.link_index[link] for link in region.links]]
        )
    if region.streets is not None:
        links = network.links[[link for name in region.streets for link in _street(network, name, place)]]
        return np.isin(junctions, [links["from_node"], links["to_node"]])
    return _area(scenario, network, region, place, kept)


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


def _area(scenario: Scenario, network: Network, region: Region, place: str, kept: Kept) -> Table:
    """In the network's coordinates, or else in longitude and latitude."""
    x, y = network.nodes["x"], network.nodes["y"]
    claimed, corners = in_area(x, y, region), np.reshape(region.box or region.polygon or (), (-1, 2))
    may_be_degrees = bool((abs(corners) <= (180, 90)).all())
    section = scenario.spec.network
    assert section
    projection = network_format(section).projection(section) if may_be_degrees else None
    if claimed.any():
        if projection:
            what = "regions could be in longitude and latitude, but hold junctions in metres and are read so"
            scenario.notices.add(what, place)
        return claimed
    if projection is None:
        remedy = f"Use the network's coordinates: it spans {_extent(x, y, 0)}."
        unknown = " It does not say where on the earth it lies, so longitude and latitude cannot be used."
        raise InputError(place, "no junction lies in it", remedy + unknown * may_be_degrees)
    name = f"degrees {corners.ravel().tolist()}"
    return kept.labels(name, (), _SIDES, lambda: _area_in_degrees(x, y, region, projection, place)) > 0


def _area_in_degrees(x: Table, y: Table, region: Region, projection: Projection, place: str) -> Table:
    longitude, latitude = in_degrees(np.column_stack([x, y]), projection).T
    if not (claimed := in_area(longitude, latitude, region)).any():
        spans = f"{_extent(longitude, latitude, 4)} in degrees, and {_extent(x, y, 0)} in its own coordinates"
        first = "Give the longitude first. " * bool(in_area(latitude, longitude, region).any())
        raise InputError(place, "no junction lies in it", f"{first}The network spans {spans}.")
    return claimed


def _extent(x: Table, y: Table, decimals: int) -> str:
    return ",".join(f"{value:.{decimals}f}" for value in (x.min(), y.min(), x.max(), y.max()))


def _street(network: Network, name: str, place: str) -> list[int]:
    """The links of the street with this name, whatever its case, or else the link with this id."""
    streets: dict[str, list[int]] = defaultdict(list)
    for link, street in enumerate(network.street_names):
        if street:
            streets[_folded(street)].append(link)
    if _folded(name) in streets:
        return streets[_folded(name)]
    if name in network.link_index:
        return [network.link_index[name]]
    cause = f"there is no street or link '{name}'"
    if not streets:
        remedy = (
            f"The network has no street names, so give a link's id. {choose_from(name, network.link_ids)}"
        )
        raise InputError(place, cause, remedy)
    partly = [street for street in sorted(streets) if _folded(name) in street]
    nearest = list(dict.fromkeys([*partly, *get_close_matches(_folded(name), streets)]))[:3]
    spelled = {street: network.street_names[links[0]] for street, links in streets.items()}
    if nearest:
        raise InputError(
            place, cause, "Did you mean " + " or ".join(f"'{spelled[n]}'" for n in nearest) + "?"
        )
    like_a_link = get_close_matches(name, network.link_ids, n=1)
    raise InputError(place, cause, choose_from(name, like_a_link or spelled.values()))


def _folded(name: str) -> str:
    return " ".join(normalize("NFKC", name).casefold().split())


def _traffic_inside(network: Network, demand: Demand) -> Table:
    """For each junction, the share of all passages that lie nearer to the traffic's centre of gravity."""
    driven = demand.route_links[ranges(demand.trips["first_link"], demand.trips["links"])]
    weight = np.bincount(network.links["to_node"][driven], minlength=len(network.nodes)) + 1e-6
    x, y = (network.nodes[axis] - np.average(network.nodes[axis], weights=weight) for axis in "xy")
    order = np.argsort(np.hypot(x, y).round(3), kind="stable")
    share = np.empty(len(order))
    share[order] = (np.cumsum(weight[order]) - weight[order]) / weight.sum()
    return share
