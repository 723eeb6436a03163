"""Chooses where counts are fed into the network, and makes whole vehicles of them."""

import math
from collections import defaultdict
from collections.abc import Collection, Mapping
from itertools import groupby
from typing import Any

import numpy as np

from federation.errors import InputError, choose_from
from scenarios.formats import Counts
from scenarios.formats.counts.measurements import Count, read_counts
from scenarios.formats.counts.schema import CountsKeys
from scenarios.road.counted_traffic import Feed, Volume
from scenarios.road.demand import Demand, Trip
from scenarios.road.flows import MAX_TRIPS
from scenarios.road.network import Network
from scenarios.road.passages import onward_turns
from scenarios.tables import Table, ranges, typed
from scenarios.text.notices import Notices
from scenarios.text.yaml_file import Document


def load_counts(
    section: CountsKeys,
    document: Document,
    network: Network,
    demand: Demand,
    span_s: tuple[float, float],
    notices: Notices,
) -> Counts:
    measured, sources = read_counts(section, network.link_index, *span_s, notices)
    if section.type is not None and section.type not in demand.type_index:
        cause = f"there is no vehicle type '{section.type}'"
        raise InputError(document.place("counts", "type"), cause, choose_from(section.type, demand.type_ids))
    vehicle_type = demand.type_index[section.type] if section.type else 0
    vclass = int(demand.types["vclass"][vehicle_type])
    totals: dict[int, float] = defaultdict(float)
    for count in measured:
        totals[network.link_index[count.link]] += count.vehicles

    upstream = _Upstream(network, vclass)
    if section.links is None:
        marked = [link for link in totals if network.link_ids[link] in sources]
        links = marked or upstream.outermost(sorted(totals))
    else:
        links = [_named(name, network, totals, document.place("counts", "links")) for name in section.links]
    fed = {link: totals[link] for link in sorted(links) if _is_open(network, link, vclass, notices)}
    if sum(fed.values()) > MAX_TRIPS:
        cause = f"the counts add up to {sum(fed.values()):,.0f} vehicles"
        raise InputError(str(section.file), cause, f"Feed {MAX_TRIPS:,} at most: set an earlier `end`.")
    others = [link for link in totals if link not in links]
    if section.links is None and others:
        what = "counted links lie behind those that are fed, and serve for turning shares or to compare"
        notices.add(what, f"'{network.link_ids[others[0]]}'", len(others))

    downstream = {link: totals[link] for link in others if upstream.is_downstream_of(link, fed)}
    volumes = _volumes([count for count in measured if network.link_index[count.link] in fed], network)
    trips = _trips(volumes, vehicle_type)
    route_links = _route(trips, volumes, network, demand, fed, downstream)
    feed = Feed(typed(volumes), typed(trips), typed(route_links))
    fed_links = [network.link_ids[link] for link in fed]
    return Counts(_columns(measured, set(fed_links)), fed_links, feed)


def _columns(measured: list[Count], fed: Collection[str]) -> dict[str, list[Any]]:
    """The columns of the run's counts.csv."""
    return {
        "link": [one.link for one in measured],
        "begin_s": [one.begin_s for one in measured],
        "end_s": [one.end_s for one in measured],
        "count": [one.vehicles for one in measured],
        "speed_mps": [None if math.isnan(one.speed_mps) else one.speed_mps for one in measured],
        "fed": [int(one.link in fed) for one in measured],
    }


def _named(name: str, network: Network, counted: Collection[int], place: str) -> int:
    if network.link_index.get(name) not in counted:
        names = [network.link_ids[link] for link in counted]
        raise InputError(place, f"no count lies on '{name}' during the run", choose_from(name, names))
    return network.link_index[name]


def _is_open(network: Network, link: int, vclass: int, notices: Notices) -> bool:
    lanes = network.lanes[network.links["first_lane"][link] :][: network.links["lanes"][link]]
    if not (is_open := bool((lanes["allow"] & vclass).any())):
        what = "counted links are closed to the vehicles of `counts.type`, and are not fed"
        notices.add(what, f"'{network.link_ids[link]}'")
    return is_open


class _Upstream:
    def __init__(self, network: Network, vclass: int) -> None:
        self._feeders: dict[int, list[int]] = defaultdict(list)
        for from_link, to_link in onward_turns(network, vclass)[["from_link", "to_link"]].tolist():
            self._feeders[to_link].append(from_link)

    def is_downstream_of(self, link: int, others: Collection[int]) -> bool:
        """Whether every route to the link, from the network's edge or round a loop, passes another."""
        pending, seen, met = [link], set(), False
        while pending:
            if not (feeders := self._feeders.get(pending.pop())) or link in feeders:
                return False
            met = met or any(feeder in others for feeder in feeders)
            pending += [feeder for feeder in feeders if feeder not in others and feeder not in seen]
            seen.update(feeders)
        return met

    def outermost(self, links: list[int]) -> list[int]:
        """Drops the links that are downstream of the rest. Of a loop of counted links, the first is kept."""
        kept = set(links)
        for link in reversed(links):
            if self.is_downstream_of(link, kept):
                kept.remove(link)
        return sorted(kept)


def _volumes(counts: list[Count], network: Network) -> Table:
    """The cumulative count of each link is rounded, so that fractions carry over."""
    rows = []
    for name, own in groupby(counts, key=lambda count: count.link):
        link, total = network.link_index[name], 0.0
        for count in own:
            speed_mps = count.speed_mps if count.speed_mps > 0 else network.links["speed_mps"][link]
            vehicles = math.floor(total + count.vehicles + 0.5) - math.floor(total + 0.5)
            rows.append((count.begin_s, count.end_s, speed_mps, vehicles, link))
            total += count.vehicles
    volumes = Volume.array(rows)
    return np.sort(volumes[volumes["vehicles"] > 0], order=["link", "begin_s"])


def _trips(volumes: Table, vehicle_type: int) -> Table:
    each = np.repeat(volumes, volumes["vehicles"])
    share = (ranges(np.zeros(len(volumes), np.int64), volumes["vehicles"]) + 0.5) / each["vehicles"]
    trips = Trip.zeros(len(each))
    trips["depart_s"] = each["begin_s"] + share * (each["end_s"] - each["begin_s"])
    trips["type"], trips["speed_factor"] = vehicle_type, 1.0
    return trips


def _route(
    trips: Table,
    volumes: Table,
    network: Network,
    demand: Demand,
    fed: Mapping[int, float],
    downstream: Mapping[int, float],
) -> Table:
    """Gives each trip a route, and returns the links that these refer to."""
    route_links: list[int] = []
    if len(trips):
        # Only a scenario that feeds counts should pay for importing scipy.
        from scenarios.formats.counts.routes import onward_routes, quasi_random_draws

        vclass = int(demand.types["vclass"][trips["type"][0]])
        origins = np.repeat(volumes["link"], volumes["vehicles"])
        for link, shares in onward_routes(network, demand, vclass, fed, downstream).items():
            own = trips[slice(*np.searchsorted(origins, [link, link + 1]))]
            chosen = quasi_random_draws(np.array(list(shares.values())), len(own))
            lengths = np.array([len(route) for route in shares])
            own["first_link"] = (len(route_links) + np.cumsum(lengths) - lengths)[chosen]
            own["links"] = lengths[chosen]
            route_links += [step for route in shares for step in route]
    return np.array(route_links, np.int32)
