"""The cheapest way to put the nodes of a graph on two sides, by augmenting paths.

Scipy has a maximum flow, but importing it takes longer than this does on a city: nearly every path is a few
edges long, since most nodes lean to a side themselves.
"""

import numpy as np

from scenarios.tables import Table


def cheapest_side(gain: Table, one: Table, other: Table, cost: Table) -> Table:
    """The smallest set of nodes with the most `gain`, less the `cost` of the edges that leave it.

    All are whole numbers. An edge joins `one` and `other`, and has no direction.
    """
    excess: list[int] = gain.tolist()
    spare: list[dict[int, int]] = [{} for _ in excess]
    for a, b, amount in zip(one.tolist(), other.tolist(), cost.tolist(), strict=True):
        if a != b and amount:
            spare[a][b] = spare[b][a] = spare[a].get(b, 0) + amount
    inside = [False] * len(excess)
    for source in np.flatnonzero(gain > 0).tolist():
        while excess[source] > 0 and not inside[source]:
            for node in _drain(source, excess, spare, inside):
                inside[node] = True
    return np.array(inside, dtype=bool)


def _drain(source: int, excess: list[int], spare: list[dict[int, int]], inside: list[bool]) -> list[int]:
    """Sends the source's excess to the nearest nodes that lack some, until it is gone or an edge is full.

    If neither happens, it returns all the nodes that the source can reach. They lie on its side of the cut.
    """
    parent, reached = {source: source}, [source]
    for node in reached:
        if excess[node] < 0:
            path, at = [], node
            while at != source:
                path.append((parent[at], at))
                at = parent[at]
            narrowest = min(spare[a][b] for a, b in path)
            amount = min(narrowest, excess[source], -excess[node])
            for a, b in path:
                spare[a][b] -= amount
                spare[b][a] += amount
            excess[source] -= amount
            excess[node] += amount
            if amount == narrowest or not excess[source]:
                return []
        for neighbour, room in spare[node].items():
            if room and neighbour not in parent and not inside[neighbour]:
                parent[neighbour] = node
                reached.append(neighbour)
    return reached
