"""Lane closures, and what the road models need to know of them."""

import math

from federation.quantities import MAX_TIME_S
from scenarios.road.network import LinkIndex
from scenarios.tables import Array, Int32, Record, Table


class Incident(Record):
    """For a time, nothing leaves `link` by its outermost `lanes` lanes."""

    begin_s: float
    end_s: float
    link: LinkIndex
    lanes: Int32


def in_force(incidents: Array[Incident], owned: Table, now_s: float) -> Array[Incident]:
    """The rows that hold now, on the links that `owned` marks."""
    return incidents[
        owned[incidents["link"]] & (incidents["begin_s"] <= now_s) & (now_s < incidents["end_s"])
    ]


def closed_lanes(incidents: Array[Incident]) -> dict[int, int]:
    """How many lanes are closed, by link. Of several incidents on one link, the widest counts."""
    return dict(sorted(incidents[["link", "lanes"]].tolist()))


def next_change_s(incidents: Array[Incident], now_s: float) -> float:
    """When the next one begins or ends."""
    times_s = (incidents["begin_s"], incidents["end_s"])
    return float(min(column[column > now_s].min(initial=math.inf) for column in times_s))


def reopening_s(incidents: Array[Incident]) -> float:
    """The latest end that was given, or minus infinity. Traffic that waits for it is in no gridlock."""
    return float(incidents["end_s"][incidents["end_s"] < MAX_TIME_S].max(initial=-math.inf))
