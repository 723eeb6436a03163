"""The paths of connections across junctions, along SUMO's internal lanes, and their right of way."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from federation.errors import InputError
from scenarios.formats.sumo.net_file import Columns
from scenarios.road.network_tables import starts
from scenarios.tables import Table, ranges

REBUILD = "Build the network again with netconvert."
_MOST_INTERNAL_LANES = 8
_MOST_POINTS = 64


class InternalPaths(NamedTuple):
    """A row for each connection, except in `points`: the concatenated paths, of `counts` points each."""

    length_m: Table
    speed_mps: Table
    wait_m: Table
    allow: Table
    points: Table
    counts: Table


def internal_paths(
    lanes: Columns, points: Table, ends: tuple[Table, Table], via: Table, circles: Callable[[Table], None]
) -> InternalPaths:
    """Follows each connection along its internal lanes.

    `via` is each connection's first internal lane or -1, and `lanes["onward"]` is the one after each lane. A
    connection has a second one where vehicles may wait inside the junction. `circles` is called with a mask
    of the connections whose internal lanes form a loop.
    """
    chain = [via]
    while (chain[-1] >= 0).any() and len(chain) <= _MOST_INTERNAL_LANES:
        chain.append(np.where(chain[-1] >= 0, lanes["onward"][chain[-1]], -1))
    circles(chain[-1] >= 0)
    across = np.column_stack([*chain, chain[-1]])
    used, direct = across >= 0, via < 0
    length_m = (lanes["length_m"][across] * used).sum(axis=1)
    time_s = (lanes["length_m"][across] / lanes["speed_mps"][across] * used).sum(axis=1)
    speed_mps = np.minimum(*(lanes["speed_mps"][end] for end in ends))
    speed_mps[~direct] = (length_m[~direct] / time_s[~direct]).round(6)
    allow = np.bitwise_and.reduce(np.where(used, lanes["allow"][across], -1), axis=1)

    # A lane begins with the point on which the one before it ends. Without any, the path is a straight line.
    first_point, again = starts(lanes["points"]), np.arange(across.shape[1]) > 0
    first, count = first_point[across] + again, (lanes["points"][across] - again) * used
    first[direct, 0] = (first_point + lanes["points"] - 1)[ends[0][direct]]
    first[direct, 1], count[direct, :2] = first_point[ends[1][direct]], 1
    path = _thinned(points[ranges(first.ravel(), count.ravel())], count.sum(axis=1))
    return InternalPaths(length_m, speed_mps, lanes["length_m"][via] * used[:, 1], allow, *path)


def _thinned(points: Table, counts: Table) -> tuple[Table, Table]:
    """Limits each path's points, since finding a conflict point compares all segments of two paths."""
    kept = np.minimum(counts, _MOST_POINTS)
    chosen = ranges(np.zeros_like(kept), kept) * np.repeat(counts - 1, kept) // np.repeat(kept - 1, kept)
    return points[np.repeat(starts(counts), kept) + chosen], kept


def foes_of(
    junctions: Columns,
    requests: Columns,
    lane_index: dict[str, int],
    from_lane: Table,
    kept: Table,
    path: str,
) -> tuple[Table, Table]:
    """Pairs of the `kept` connections that are in conflict, and for each of the two whether it gives way.

    A junction numbers its connections by incoming lane and then as the file lists them. Pedestrian crossings
    come last, so leaving them out shifts no number. A request has a digit for each, from right to left.
    """
    incoming = [(names or "").split() for names in junctions["incoming"]]
    slot = np.full(len(lane_index) + 1, -1)
    listed = [lane_index.get(name, -1) for names in incoming for name in names]
    slot[listed] = np.arange(len(listed))
    junction_of_slot = np.repeat(np.arange(len(incoming)), [len(names) for names in incoming])
    rows = np.flatnonzero(slot[from_lane] >= 0)
    rows = rows[np.argsort(slot[from_lane[rows]], kind="stable")]
    junction, size = junction_of_slot[slot[from_lane[rows]]], junctions["requests"]
    count = np.bincount(junction, minlength=len(size))
    for at in np.flatnonzero((count > size) & (size > 0)):
        cause = f"the junction has {count[at]} connections but right of way for {size[at]}"
        raise InputError(f"{path}:{junctions['line'][at]}", cause, REBUILD)

    number = np.arange(len(rows)) - starts(count)[junction]
    earlier = number * ((size[junction] > 0) & kept[rows])  # a junction without requests is unregulated
    one, other = np.repeat(np.arange(len(rows)), earlier), ranges(starts(count)[junction], earlier)
    last = (starts(size**2) + size - 1)[junction]  # the digit for connection 0 in its first request
    row = last + number * size[junction]
    digits = np.column_stack([row[one] - number[other], row[other] - number[one]])
    foes, yields = (
        np.frombuffer("".join(requests[name]).encode(), np.uint8)[digits] == ord("1")
        for name in ("foes", "response")
    )
    either = foes | yields
    chosen = (either[:, 0] | either[:, 1]) & kept[rows[other]]
    places = (np.cumsum(kept) - 1)[rows]
    return np.column_stack([places[one[chosen]], places[other[chosen]]]), yields[chosen]
