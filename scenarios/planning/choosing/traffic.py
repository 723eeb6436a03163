"""The traffic on each link over time: from a pilot, from a run's results, or from the demand alone."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from federation.ambassador import federate_class
from federation.context import Setup
from scenarios.formats import Counts
from scenarios.road.demand import Demand, Trip
from scenarios.road.network import Network
from scenarios.tables import Table, ranges, typed

WINDOW_S = 300.0
"""Several signal cycles, so that one red does not count as a jam, and less than the shortest peak."""
PILOT = "meso"


class Traffic(NamedTuple):
    """Matrices with a row for each window in which there was traffic, and a column for each link."""

    span_s: Table  # the length of each window
    end_s: Table
    entered: Table
    left: Table
    metres: Table
    seconds: Table


def whole_demand(demand: Demand, counts: Counts | None, end_s: float | None) -> Demand:
    """The trips that depart before the end, with those that are expected of the counts."""
    trips, route_links = demand.trips, demand.route_links
    if counts:
        feed = counts.feed
        trips = Trip.concatenate([trips, feed.trips])
        trips["first_link"][len(demand.trips) :] += len(route_links)
        trips = trips[np.argsort(trips["depart_s"], kind="stable")]
        route_links = typed(np.concatenate([route_links, feed.route_links], dtype=route_links.dtype))
    due = len(trips) if end_s is None else int(np.searchsorted(trips["depart_s"], end_s))
    return replace(demand, trips=trips[:due], route_links=route_links, trip_ids=[])


def from_pilot(network: Network, demand: Demand, common: Setup) -> Traffic:
    """Runs the mesoscopic model on the whole network, with the incidents and without responses to them."""
    model: Any = federate_class(PILOT, "regions")
    setup = replace(common, settings=common.settings | {"interval_s": WINDOW_S})
    before_s, before = common.begin_s, np.zeros((4, len(network.links)))
    spans_s, ends_s, windows = [], [], []
    for now_s, totals in model.pilot(network, demand, setup):
        now = np.array([totals[key] for key in ("entered", "left", "metres", "seconds")])
        if (gained := now - before)[-1].max() > 1e-3:
            spans_s.append(now_s - before_s)
            ends_s.append(now_s)
            windows.append(np.maximum(gained, 0).astype(np.float32))
        before_s, before = now_s, now
    stacked = np.array(windows).reshape(len(windows), 4, len(network.links))
    return Traffic(np.array(spans_s), np.array(ends_s), *stacked.swapaxes(0, 1))


def from_results(network: Network, links: Mapping[str, Sequence[Any]]) -> Traffic:
    """From the columns of links.csv. Intervals that are shorter than a window are joined."""
    index, rows = network.link_index, len(links["link"])
    link = np.fromiter((index.get(name, -1) for name in links["link"]), int, rows)
    begins_s, first, interval = np.unique(links["begin_s"], return_index=True, return_inverse=True)
    lengths_s = np.array([links["end_s"][row] for row in first.tolist()]) - begins_s
    _, window = np.unique((begins_s - begins_s[:1] + 1e-6) // WINDOW_S, return_inverse=True)
    span_s, end_s = np.bincount(window, lengths_s), np.zeros(window.max(initial=-1) + 1)
    np.maximum.at(end_s, window, begins_s + lengths_s)
    entered, left, seconds, speeds = (
        np.nan_to_num(np.array(links[key], dtype=float))
        for key in ("entered", "left", "vehicle_s", "mean_speed_mps")
    )
    cells, known = window[interval] * len(index) + link, link >= 0
    amounts = np.array([entered, left, seconds * speeds, seconds])[:, known]
    return Traffic(span_s, end_s, *_summed(cells[known], amounts, len(span_s), len(index)))


def from_demand(network: Network, demand: Demand) -> Traffic:
    """As if every vehicle drove at the speed limits."""
    trips = demand.trips
    link = demand.route_links[ranges(trips["first_link"], trips["links"])]
    seconds = network.free_time_s[link]
    clock_s = np.cumsum(seconds) - seconds
    starts = np.cumsum(trips["links"]) - trips["links"]
    clock_s += np.repeat(trips["depart_s"] - clock_s[starts], trips["links"])
    window = (clock_s / WINDOW_S).astype(int)
    used = np.bincount(window) > 0
    end_s = (np.flatnonzero(used) + 1) * WINDOW_S
    cells = (np.cumsum(used) - 1)[window] * len(network.links) + link
    amounts = *np.ones((2, len(link))), network.links["length_m"][link], seconds
    return Traffic(
        np.full(len(end_s), WINDOW_S), end_s, *_summed(cells, amounts, len(end_s), len(network.links))
    )


def _summed(cells: Table, amounts: Sequence[Table] | Table, windows: int, links: int) -> list[Table]:
    return [np.bincount(cells, one, windows * links).reshape(windows, links) for one in amounts]
