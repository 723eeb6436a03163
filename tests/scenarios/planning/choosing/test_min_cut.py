from itertools import product

import numpy as np
import pytest
from scipy.sparse import coo_array
from scipy.sparse.csgraph import maximum_flow

from scenarios.planning.choosing.min_cut import cheapest_side


def random_graph(seed, nodes):
    random = np.random.default_rng(seed)
    one, other = random.integers(nodes, size=(2, 2 * nodes))
    return random.integers(-9, 9, nodes), one, other, random.integers(0, 6, 2 * nodes)


def worth(side, gain, one, other, cost):
    return gain[side].sum() - cost[side[one] != side[other]].sum()


@pytest.mark.parametrize("seed", range(20))
def test_it_is_the_smallest_of_the_best_sets(seed):
    graph = random_graph(seed, 8)
    sides = map(np.array, product((False, True), repeat=8))
    best = max(sides, key=lambda side: (worth(side, *graph), -side.sum()))
    assert cheapest_side(*graph).tolist() == best.tolist()


@pytest.mark.parametrize("seed", range(3))
def test_a_large_cut_costs_what_scipys_maximum_flow_carries(seed):
    gain, one, other, cost = graph = random_graph(seed, 2000)
    nodes, source, sink = np.arange(2000), np.full(2000, 2000), np.full(2000, 2001)
    capacity = np.concatenate([cost, cost, np.maximum(gain, 0), np.maximum(-gain, 0)]).astype(np.int32)
    ends = np.concatenate([one, other, source, nodes]), np.concatenate([other, one, nodes, sink])
    flow = maximum_flow(coo_array((capacity, ends), shape=(2002, 2002)).tocsr(), 2000, 2001).flow_value
    assert worth(cheapest_side(*graph), *graph) == gain[gain > 0].sum() - flow
