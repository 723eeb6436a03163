"""Cuts a region into parts with equal loads, by halving it again and again.

Federates wait for each other at every exchange, so a window of time takes as long as its busiest part.
"""

import numpy as np

from scenarios.planning.choosing.borders import EXCHANGE_US, PASSAGE_US, PERIODS, Cuttable
from scenarios.planning.choosing.needs import Level
from scenarios.planning.choosing.traffic import Traffic
from scenarios.tables import Table

_DIRECTIONS = 16
"""Of the straight lines along which a cut is tried."""
_MOST_WINDOWS = 24
_PASSES = 20


def most_parts(cuttable: Cuttable, region: Table) -> int:
    """`region` marks junctions. A part needs a link of its own."""
    return len(np.unique(cuttable.blocks(1)[cuttable.end[region[cuttable.end]]]))


def equal_parts(cuttable: Cuttable, region: Table, traffic: Traffic, count: int, period_s: int) -> Table:
    """A part from 0 for each junction of the region, and -1 for the others.

    `count` is at most `most_parts`, and `period_s` is the longest that the other borders allow.
    """
    network, own = cuttable.network, region[cuttable.end]
    # A link's work is the time that vehicles spend on it. Idle links count a little, to be shared out too.
    seconds = traffic.seconds.astype(float) if len(traffic.span_s) else np.zeros((1, len(own)))
    windows = np.arange(0, len(seconds), -(-len(seconds) // _MOST_WINDOWS))
    load = np.add.reduceat(seconds, windows).T + network.free_time_s[:, None] / len(windows)
    vehicles = traffic.entered.sum(axis=0) + 1
    load *= PASSAGE_US[Level.MICRO] * vehicles[own].sum() / load[own].sum()
    inner = cuttable.fed & own & region[cuttable.start]
    # The parts share the work of the crossings, too.
    crossing_us, options = cuttable.crossing_us(vehicles) / count, []
    for tried_s in (one for one in PERIODS if one <= period_s):
        block = cuttable.blocks(tried_s)
        graph = _Blocks(cuttable, block, own, load, inner, crossing_us)
        if len(graph.loaded) >= count:
            part = np.zeros(block.max() + 1, dtype=int)
            for number, blocks in enumerate(graph.parts(graph.loaded, count)):
                part[blocks] = number
            part = np.where(region, part[block], -1)
            borders = inner & cuttable.borders(part)
            busiest_us = np.max([load[part[cuttable.end] == n].sum(axis=0) for n in range(count)], axis=0)
            exchanges = traffic.span_s.sum() / min(cuttable.period_s(borders), period_s)
            options.append((busiest_us.sum() + crossing_us[borders].sum() + EXCHANGE_US * exchanges, part))
    return min(options, key=lambda option: option[0])[1]


class _Blocks:
    """The groups of junctions that stay together, with their loads by window and the links between them."""

    def __init__(
        self, cuttable: Cuttable, block: Table, own: Table, load: Table, inner: Table, crossing_us: Table
    ) -> None:
        nodes, start, end = cuttable.network.nodes, block[cuttable.start], block[cuttable.end]
        self.loaded = np.unique(end[own])
        self._x, self._y = (np.bincount(block, nodes[axis]) / np.bincount(block) for axis in "xy")
        self._load = np.zeros((len(self._x), load.shape[1]))
        np.add.at(self._load, end[own], load[own])
        between = inner & (start != end)
        self._one, self._other, self._cost = start[between], end[between], crossing_us[between]

    def parts(self, blocks: Table, count: int) -> list[Table]:
        if count == 1:
            return [blocks]
        place = np.full(len(self._x), -1)
        place[blocks] = np.arange(len(blocks))
        kept = (place[self._one] >= 0) & (place[self._other] >= 0)
        cut = _Halving(
            self._load[blocks], place[self._one[kept]], place[self._other[kept]], self._cost[kept], count
        )
        angles = np.arange(_DIRECTIONS) * 2 * np.pi / _DIRECTIONS
        x, y = self._x[blocks], self._y[blocks]
        # Rounded, so that a row of a grid is swept along its length on every machine.
        orders = (np.lexsort((y, x, (x * np.cos(a) + y * np.sin(a)).round(2))) for a in angles)
        first = cut.improved(min(map(cut.along, orders), key=cut.cost_us))
        return self.parts(blocks[first], count // 2) + self.parts(blocks[~first], count - count // 2)


class _Halving:
    """Divides blocks between `count // 2` federates and the rest of `count`. `first` marks the former's."""

    def __init__(self, load: Table, one: Table, other: Table, cost: Table, count: int) -> None:
        self._load, self._one, self._other, self._cost = load, one, other, cost
        self._total, self._counts = load.sum(axis=0), (count // 2, count - count // 2)

    def cost_us(self, first: Table) -> float:
        crossing = first[self._one] != first[self._other]
        return float(self._busiest_us(self._load[first].sum(axis=0)) + self._cost[crossing].sum())

    def _busiest_us(self, first_load: Table) -> Table:
        return np.maximum(first_load / self._counts[0], (self._total - first_load) / self._counts[1]).sum(
            axis=-1
        )

    def along(self, order: Table) -> Table:
        """The best cut that leaves the blocks in this order."""
        size, rank = len(order), np.argsort(order)
        low, high = np.sort([rank[self._one], rank[self._other]], axis=0)
        crossing_us = np.cumsum(np.bincount(low, self._cost, size) - np.bincount(high, self._cost, size))
        cost_us = self._busiest_us(np.cumsum(self._load[order], axis=0)) + crossing_us
        least = self._counts[0] - 1
        return rank <= least + cost_us[least : size - self._counts[1]].argmin()

    def improved(self, first: Table) -> Table:
        """Moves single blocks across while that helps."""
        size, best_us = len(first), self.cost_us(first)
        for _ in range(_PASSES):
            change = np.where(first[self._one] != first[self._other], -self._cost, self._cost)
            moved_us = np.bincount(self._one, change, size) + np.bincount(self._other, change, size)
            load = self._load[first].sum(axis=0)
            moved_us = (
                moved_us
                + self._busiest_us(load + np.where(first, -1, 1)[:, None] * self._load)
                - self._busiest_us(load)
            )
            promising = np.flatnonzero(moved_us < 0)
            before_us = best_us
            for block in promising[np.argsort(moved_us[promising], kind="stable")][:_PASSES].tolist():
                first[block] = not first[block]
                enough = self._counts[0] <= first.sum() <= size - self._counts[1]
                if enough and (cost_us := self.cost_us(first)) < best_us:
                    best_us = cost_us
                else:
                    first[block] = not first[block]
            if best_us == before_us:
                break
        return first
