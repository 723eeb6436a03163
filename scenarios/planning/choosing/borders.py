"""Where borders may lie and what they cost, and the cheapest ones around the junctions that need a level."""

from typing import NamedTuple

import numpy as np

from fom import MESO, MICRO
from scenarios.planning.choosing.min_cut import cheapest_side
from scenarios.planning.choosing.needs import LEVELS, MOTORS, NUMBER, Level
from scenarios.planning.hosting import PASSAGE_COST_S
from scenarios.planning.lookahead import PERIODS_S, shortest_border_s
from scenarios.planning.scenario import Needs
from scenarios.road.network import Network
from scenarios.tables import Table

SHORTEST_BORDER_M = 25.0
"""A border link holds three cars or more, so that the step which its room takes to be heard costs no flow."""
BORDER_M_PER_STEP_S = 8.0
"""With longer steps it holds a car for each second of the step."""

# Measured processor time, in microseconds. Only the ratios matter.
PASSAGE_US = {Level.MICRO: 1e6 * PASSAGE_COST_S[MICRO], Level.MESO: 1e6 * PASSAGE_COST_S[MESO]}
CROSSING_US = 15.0
EXCHANGE_US = 300.0
"""With traffic on the borders. An idle exchange costs half."""
_MICRO_US_PER_S = 0.5
"""A vehicle's second in micro. In a district of short links, that is far less than a city's passage."""
PERIODS = {int(period_s): shortest_border_s(period_s) for period_s in PERIODS_S} | {1: 0.0}
"""The seconds between exchanges, longest first, and the free travel time that every border link then has."""

_IDLE_VEHICLES = 5
"""Added to each link's traffic: a link has its upkeep, and another seed may use an empty one."""
_MACRO_STRETCH_M = 1000.0
"""Macro takes a part of the network if vehicles drive this far in it for each time that they enter it."""
_LONG_PERIOD_S = 5
"""On a link that allows this period, a driver has settled after the border before the stop line comes."""
_NEGLIGIBLE_SHARE = 0.1
"""Of the network. Quiet roads that add up to less are not worth a shorter period."""


class Cuttable:
    """A network as the places where it can be cut."""

    def __init__(self, network: Network, longest_step_s: float) -> None:
        self.network, links = network, network.links
        self.start, self.end = links["from_node"], links["to_node"]
        self.fed = np.bincount(network.turns["to_link"], minlength=len(links)) > 0
        """A junction where links only begin has nothing to simulate, and makes no border."""
        self._short = links["length_m"] < max(SHORTEST_BORDER_M, BORDER_M_PER_STEP_S * longest_step_s)

    def bound_pairs(self, period_s: int = 1) -> tuple[Table, Table]:
        """Pairs of junctions that no border may part: a short link's ends, and those under one signal."""
        network = self.network
        short = self.fed & (self._short | (network.free_time_s < PERIODS[period_s]))
        signalled = network.connections[network.connections["signal"] >= 0]
        junction = self.end[network.lanes["link"][signalled["from_lane"]]]
        leader = np.zeros(len(network.signals), dtype=junction.dtype)
        leader[signalled["signal"]] = junction
        return (
            np.concatenate([self.start[short], junction]),
            np.concatenate([self.end[short], leader[signalled["signal"]]]),
        )

    def blocks(self, period_s: int) -> Table:
        """Numbers the junctions from 0, giving those that must stay together the same number."""
        (one, other), guarded = self.bound_pairs(period_s), self._guarded_tracks()
        one, other = np.append(one, self.start[guarded]), np.append(other, self.end[guarded])
        block = np.arange(len(self.network.nodes))
        while (block[one] != block[other]).any():
            np.minimum.at(block, np.maximum(block[one], block[other]), np.minimum(block[one], block[other]))
            while (block[block] != block).any():
                block = block[block]
        return np.unique(block, return_inverse=True)[1]

    def _guarded_tracks(self) -> Table:
        """The links in the blocks of rail signals, which cannot see a train beyond a border."""
        lanes, connections = self.network.lanes, self.network.connections
        is_track = np.bincount(lanes["link"], lanes["allow"] & MOTORS != 0, len(self.end)) == 0
        source, target = (lanes["link"][connections[key]] for key in ("from_lane", "to_lane"))
        guarded = np.zeros(len(self.end), dtype=bool)
        while len(more := target[(connections["block"] | guarded[source]) & (is_track & ~guarded)[target]]):
            guarded[more] = True
        return guarded

    def borders(self, owner: Table) -> Table:
        return self.fed & (owner[self.start] != owner[self.end])

    def crossing_us(self, vehicles: Table) -> Table:
        """What a border on each link costs. On a short one it disturbs the traffic, and counts for more."""
        return CROSSING_US * vehicles * np.maximum(PERIODS[_LONG_PERIOD_S] / self.network.free_time_s, 1)

    def period_s(self, borders: Table) -> int:
        shortest_s = self.network.free_time_s[borders].min(initial=np.inf)
        return next(period_s for period_s, least_s in PERIODS.items() if shortest_s >= least_s)


class Choice(NamedTuple):
    """For each junction, its Level and the NUMBER of its reason."""

    level: Table
    why: Table


def tidy(cuttable: Cuttable, needs: Needs, with_macro: bool) -> Choice:
    """Raises junctions above the level that they need wherever that gives cheaper borders."""
    needed, micro = LEVELS[needs.why], _micro(cuttable, needs)
    level = np.where(micro, Level.MICRO, Level.MESO)
    if with_macro:
        level[_macro(cuttable, micro | (needed > Level.MACRO), needs.passages)] = Level.MACRO
    raised = np.where(micro, NUMBER["border"], NUMBER["little traffic"])
    # A junction that no border can part from those of an incident's detours stays with them.
    lowered = np.where(level < needed, NUMBER["incident response"], needs.why)
    return Choice(level, np.where(level > needed, raised, lowered))


def _micro(cuttable: Cuttable, needs: Needs) -> Table:
    """Tries each period, since the shortest border link sets it for all."""
    vehicles, length_m = needs.passages + _IDLE_VEHICLES, cuttable.network.links["length_m"]
    extra_us = (PASSAGE_US[Level.MICRO] - PASSAGE_US[Level.MESO]) * vehicles
    border_us = cuttable.crossing_us(vehicles)
    wanted, barred = LEVELS[needs.why] == Level.MICRO, needs.why == NUMBER["incident response"]

    def cost_us(micro: Table) -> float:
        borders = cuttable.borders(micro)
        exchanges = needs.duration_s / cuttable.period_s(borders)
        micro_us = _MICRO_US_PER_S * needs.seconds[micro[cuttable.end]].sum()
        return micro_us + border_us[borders].sum() + EXCHANGE_US * exchanges

    def quiet_share(micro: Table) -> float:
        """Half by length, and half by traffic."""
        return sum(amount[~micro[cuttable.end]].sum() / amount.sum() for amount in (length_m, vehicles)) / 2

    options: list[Table] = []
    for period_s in sorted(PERIODS):
        if not options or cuttable.period_s(cuttable.borders(options[-1])) < period_s:
            options.append(_grown(cuttable, period_s, wanted, barred, extra_us, border_us))
    # A small network is quickest with no border at all. That is for the user to ask, with --level micro.
    most = quiet_share(options[0])
    least = min(most / 3, most - _NEGLIGIBLE_SHARE)
    fit = (one for one in options if quiet_share(one) >= least and (one >= wanted & options[0]).all())
    return min(fit, key=cost_us)


def _macro(cuttable: Cuttable, finer: Table, passages: Table) -> Table:
    """Macro saves too little to pay for short border links, or to be started for roads that nobody uses."""
    metres = passages * cuttable.network.links["length_m"]
    border_m = (passages + _IDLE_VEHICLES) * _MACRO_STRETCH_M / 2
    macro = ~_grown(cuttable, _LONG_PERIOD_S, finer, np.zeros_like(finer), metres, border_m)
    return macro & passages[macro[cuttable.end]].any()


def _grown(
    cuttable: Cuttable, period_s: int, wanted: Table, barred: Table, link_cost: Table, border_cost: Table
) -> Table:
    """The junctions that are `wanted`, and those others with which their links and borders cost least."""
    block, fed = cuttable.blocks(period_s), cuttable.fed
    side = np.zeros(block.max() + 1, dtype=int)
    side[block[wanted]], side[block[barred]] = 1, -1
    one, other, cost = block[cuttable.start[fed]], block[cuttable.end[fed]], border_cost[fed].round()
    # A block whose side is settled leaves the graph, and draws its neighbours to that side.
    gain = np.bincount(np.append(one, other), np.append(cost * side[other], cost * side[one]), len(side))
    gain = (gain - np.bincount(block[cuttable.end], link_cost, len(side))).round().astype(np.int64)
    free = (side[one] == 0) & (side[other] == 0)
    return cheapest_side(np.where(side, side, gain), one[free], other[free], cost[free].astype(np.int64))[
        block
    ]
