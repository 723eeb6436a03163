"""Lookahead from physics: lets road simulators run several seconds between exchanges.

A vehicle is handed over as it enters a border link, and meets no other stream until it has driven to the
link's end. So the simulator downstream may hear of it late, and then puts it where it has got to.
"""

import math
from collections.abc import Iterable

from federation.clock import ticks
from scenarios.road.network import Network

PERIODS_S = (10.0, 5.0, 2.0)
"""The times between exchanges to choose from. Each divides the 10 s between the RTI's cuts."""
IN_VIEW_S = 5.0
"""A vehicle must be known this long before the stop line, as those who give way need such a gap."""


def shortest_border_s(period_s: float) -> float:
    """The free travel time that a border link needs, if a vehicle may be heard of `period_s` late.

    The vehicle keeps half of the link in which to change lanes and to brake.
    """
    return max(2 * period_s, period_s + IN_VIEW_S)


def exchange_period_s(
    network: Network,
    border_links: Iterable[str],
    multiple_of_s: Iterable[float],
    interval_s: float,
    most_s: float,
) -> float | None:
    """The longest period that every border link allows and that fits the steps and the interval, if any."""
    border_s = network.free_time_s[[network.link_index[link] for link in border_links]].min(initial=math.inf)
    steps = set(map(ticks, multiple_of_s))
    for period_s in PERIODS_S:
        period = ticks(period_s)
        if (
            period_s <= most_s
            and shortest_border_s(period_s) <= border_s
            and ticks(interval_s) % period == 0
            and all(period % step == 0 for step in steps)
        ):
            return period_s
    return None
