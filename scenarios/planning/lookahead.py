"""Lookahead from physics: lets road simulators run several seconds between exchanges.

A vehicle is handed over as it enters a border link, and meets no other stream until it has driven to the
link's end. So the simulator downstream may hear of it late, and then puts it where it has got to.
"""

from collections.abc import Iterable

from federation.clock import ticks
from scenarios.road.network import Network

PERIODS_S = (10.0, 5.0, 2.0)
"""The times between exchanges to choose from. Each divides the 10 s between the RTI's cuts."""
IN_VIEW_S = 5.0
"""A vehicle must be known this long before the stop line, as those who give way need such a gap."""


def allowed_delay_s(free_time_s: float) -> float:
    """How late a vehicle may be heard of on a border link that takes so long to drive.

    It keeps half of the link in which to change lanes and to brake.
    """
    return min(free_time_s / 2, free_time_s - IN_VIEW_S)


def exchange_period_s(
    network: Network,
    border_links: Iterable[str],
    multiple_of_s: Iterable[float],
    interval_s: float,
    most_s: float,
) -> float | None:
    """The longest period that every border link allows and that fits the steps and the interval, if any."""
    for link in border_links:
        most_s = min(most_s, allowed_delay_s(network.free_time_s.item(network.link_index[link])))
    steps = set(map(ticks, multiple_of_s))
    for period_s in PERIODS_S:
        period = ticks(period_s)
        if (
            period_s <= most_s
            and ticks(interval_s) % period == 0
            and all(period % step == 0 for step in steps)
        ):
            return period_s
    return None
