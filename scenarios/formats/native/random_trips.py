"""Draws origins and destinations between which there is a way."""

from collections.abc import Iterator
from functools import lru_cache

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import breadth_first_order, connected_components

from federation.errors import InputError
from scenarios.formats.native.schema import RandomSection
from scenarios.road.network import Direction, Network
from scenarios.road.trip_plans import Waypoints
from scenarios.tables import Table

_BATCH = 4096
_EMPTY_BATCHES = 25


def random_ways(
    network: Network, classes: int, section: RandomSection, random: np.random.Generator, place: str
) -> Iterator[Waypoints]:
    """Endless origin-destination pairs, each connected for every vehicle class in the mask `classes`."""
    count, links, nodes = len(network.links), network.links, network.nodes
    turns = network.turns[network.turns["allow"] & classes == classes]
    graph = csr_array((np.ones(len(turns)), (turns["from_link"], turns["to_link"])), shape=(count, count))
    _, part = connected_components(graph, connection="strong")
    member = np.unique(part, return_index=True)[1]

    @lru_cache(maxsize=1024)
    def reached_from(origin_part: int) -> Table:
        reached = np.zeros(count, bool)
        reached[breadth_first_order(graph, member[origin_part], return_predecessors=False)] = True
        return reached

    is_open = np.bincount(network.lanes["link"], network.lanes["allow"] & classes == classes) > 0
    onward = turns[turns["direction"] != Direction.BACK]
    weights = [
        is_open * np.where(np.bincount(onward[side], minlength=count), 1.0, section.fringe)
        for side in ("to_link", "from_link")
    ]
    point = nodes["x"] + 1j * nodes["y"]
    empty = 0
    while empty < _EMPTY_BATCHES and all(weight.any() for weight in weights):
        origins, ends = (random.choice(count, _BATCH, p=weight / weight.sum()) for weight in weights)
        far = (
            np.abs(point[links["to_node"][ends]] - point[links["from_node"][origins]]) >= section.min_distance
        )
        empty += 1
        for origin, end in zip(origins[far].tolist(), ends[far].tolist(), strict=True):
            if part[origin] == part[end] or reached_from(part[origin])[end]:
                empty = 0
                yield Waypoints((origin,), (end,))
    remedy = "Lower min_distance, and check that links are open to the vehicles' class."
    raise InputError(place, "the network has next to no pair of links that suits these trips", remedy)
