"""The travel times that a router expects, slice by slice, from the traffic that has departed so far."""

from collections import defaultdict

import numpy as np

from scenarios.road.network import Direction, Light, Network, Rule
from scenarios.tables import Array, Table, ranges

SLICE_S = 60.0
MEMORY_S = 180.0
"""Flows and speeds are averaged over this long, as in SUMO's routing device."""
GIVE_WAY_S, TURN_ROUND_S = 1.5, 5.0
"""What SUMO's router adds for a minor connection and for a U-turn."""
CRITICAL_GAP_S, FOLLOW_UP_S = 6.5, 3.5
"""Gap acceptance at a minor road, in the middle of the Highway Capacity Manual's values."""
_CRAWL_MPS = 0.1
_LEAST_SHARE = 0.02


class TravelTimes:
    """A point queue at the end of each link.

    A vehicle uses its lane for a headway h = tau + (length + gap) / speed, so a turn serves
    lanes * share / h vehicles a second. The share is the green time, less what giving way takes: by
    Siegloch's formula, exp(-q (critical gap - follow-up time / 2)) of it is left in a foe flow q.
    """

    def __init__(self, network: Network) -> None:
        self._network = network
        links, turns, connections = network.links, network.turns, network.connections
        self._free_share, self._yield_share, red_wait_s = _signal_shares(network)
        lanes = np.bincount(connections["turn"], minlength=len(turns))
        self._red_wait_s = np.bincount(connections["turn"], red_wait_s, len(turns)) / lanes
        self._lanes = np.maximum(np.bincount(network.lanes["link"], network.lanes["connections"] > 0), 1)
        self._turn_speed_mps = links["speed_mps"][turns["from_link"]]

        minor = (connections["signal"] < 0) & (connections["rule"] != Rule.MAJOR)
        always_minor = np.bincount(connections["turn"], minor, len(turns)) == lanes
        penalty_s = np.where(turns["direction"] == Direction.BACK, TURN_ROUND_S, GIVE_WAY_S * always_minor)
        self._turn_s = turns["time_s"] + penalty_s

        yields = network.conflicts["yields"]
        self._yielder = np.repeat(np.arange(len(connections)), connections["conflicts"])[yields]
        self._foe_turn = connections["turn"][network.conflicts["foe"][yields]]
        self._foe_part = (
            _foe_weights(network, self._yielder, network.conflicts["foe"][yields]) / lanes[self._foe_turn]
        )

        self._now: int | None = None
        self._coming: dict[int, list[tuple[Table, Table]]] = defaultdict(list)
        self._flow = np.zeros(len(turns))  # vehicles a second
        self._backlog_s = np.zeros(len(links))
        self._delay_s = np.zeros(len(links))
        self._speed_mps = links["speed_mps"].copy()

    def costs_s(self, top_mps: float) -> tuple[Table, Table]:
        """The time for each link and for each turn, for a vehicle with this top speed."""
        return self._network.links["length_m"] / np.clip(self._speed_mps, _CRAWL_MPS, top_mps), self._turn_s

    def load(self, depart_s: Table, types: Table, turns: Table, counts: Table) -> None:
        """Loads this slice's departures onto their turns. `counts` has each vehicle's number of turns."""
        if not len(turns):
            return
        vehicle = np.repeat(np.arange(len(counts)), counts)
        link = self._network.turns["from_link"][turns]
        spent_s = self._network.free_time_s[link] + self._delay_s[link] + self._network.turns["time_s"][turns]
        elapsed_s = np.cumsum(spent_s)
        started_s = (elapsed_s - spent_s)[(np.cumsum(counts) - counts)[vehicle]]
        slices = ((depart_s[vehicle] + elapsed_s - started_s - self._delay_s[link]) // SLICE_S).astype(
            np.int64
        )
        speed_mps = np.minimum(types["max_speed_mps"][vehicle], self._turn_speed_mps[turns])
        headway_s = types["tau_s"][vehicle] + (types["length_m"] + types["min_gap_m"])[vehicle] / speed_mps
        order = np.argsort(slices, kind="stable")
        numbers, starts = np.unique(slices[order], return_index=True)
        for number, rows in zip(numbers.tolist(), np.split(order, starts[1:]), strict=True):
            self._coming[max(number, self._now or number)].append((turns[rows], headway_s[rows]))

    def advance_to(self, number: int) -> None:
        """Advances the queues to the start of this slice. Consecutive empty slices take one step."""
        now = number if self._now is None else self._now
        while now < number:
            booked = self._coming.pop(now, [])
            until = now + 1 if booked else min([number, *self._coming])
            self._serve(booked, (until - now) * SLICE_S)
            now = until
        self._now = number

    def _serve(self, booked: list[tuple[Table, Table]], span_s: float) -> None:
        network, count = self._network, len(self._flow)
        turns = np.concatenate([np.zeros(0, np.int64), *(turns for turns, _ in booked)])
        headway_s = np.concatenate([np.zeros(0), *(headway_s for _, headway_s in booked)])
        weight = 1 - np.exp(-span_s / MEMORY_S)
        self._flow += weight * (np.bincount(turns, minlength=count) / span_s - self._flow)

        foe_flow = np.bincount(
            self._yielder, self._flow[self._foe_turn] * self._foe_part, len(network.connections)
        )
        gaps = np.exp(-foe_flow * (CRITICAL_GAP_S - FOLLOW_UP_S / 2))
        share = np.maximum(self._free_share + self._yield_share * gaps, _LEAST_SHARE)
        turn_lanes = np.bincount(network.connections["turn"], share, count)
        mean_share = turn_lanes / np.bincount(network.connections["turn"], minlength=count)

        # A link needs as long as its busiest turn does, or as all its turns do on all its lanes.
        from_link, links = network.turns["from_link"], len(network.links)
        used_s = np.bincount(turns, headway_s, count)
        work_s = np.bincount(from_link, used_s / mean_share, links) / self._lanes
        np.maximum.at(work_s, from_link, used_s / turn_lanes)
        self._backlog_s = np.maximum(self._backlog_s + work_s - span_s, 0)

        flow = np.bincount(from_link, self._flow, links)
        wait_s = self._red_wait_s + FOLLOW_UP_S * np.bincount(
            network.connections["turn"], self._yield_share * (1 / np.maximum(gaps, _LEAST_SHARE) - 1), count
        ) / np.bincount(network.connections["turn"], minlength=count)
        self._delay_s = self._backlog_s + np.bincount(from_link, self._flow * wait_s, links) / np.maximum(
            flow, 1e-12
        )

        # An empty link reports its speed limit. Poisson arrivals leave it empty exp(-vehicles) of the time.
        time_s = network.free_time_s + self._delay_s
        empty = np.exp(-flow * time_s)
        speed_mps = empty * network.links["speed_mps"] + (1 - empty) * network.links["length_m"] / time_s
        self._speed_mps += weight * (speed_mps - self._speed_mps)


def _signal_shares(network: Network) -> tuple[Table, Table, Table]:
    """For each connection, the shares of time with and without right of way, and the mean wait at red."""
    connections = network.connections
    free = (connections["rule"] == Rule.MAJOR).astype(float)
    yielding, wait_s = 1 - free, np.zeros(len(free))
    signalled = np.flatnonzero(connections["signal"] >= 0)
    row, duration_s, (light,) = _phases(network, signalled)
    cycle_s = np.bincount(row, duration_s)
    dark = np.bincount(row, duration_s * (light == Light.OFF)) / cycle_s
    for shares, lights in ((free, [Light.GREEN]), (yielding, [Light.GREEN_YIELD, Light.STOP_THEN_GO])):
        shares[signalled] = (
            dark * shares[signalled] + np.bincount(row, duration_s * np.isin(light, lights)) / cycle_s
        )
    wait_s[signalled] = cycle_s * (1 - free - yielding)[signalled] ** 2 / 2
    return free, yielding, wait_s


def _phases(network: Network, *connections: Table) -> tuple[Table, Table, list[Array[int]]]:
    signals = network.signals[network.connections["signal"][connections[0]]]
    row = np.repeat(np.arange(len(signals)), signals["phases"])
    phases = network.phases[ranges(signals["first_phase"], signals["phases"])]
    lights = [
        network.lights[phases["first_light"] + network.connections["light"][one][row]] for one in connections
    ]
    return row, phases["duration_s"], lights


def _foe_weights(network: Network, yielder: Table, foe: Table) -> Table:
    """The factor by which each priority stream is denser than its mean while the minor stream yields to it.

    A signal holds the priority stream at red for part of that time, and concentrates it in its green.
    """
    weights, signal = np.ones(len(foe)), network.connections["signal"]
    shared = (signal[yielder] >= 0) & (signal[yielder] == signal[foe])
    row, duration_s, (own, other) = _phases(network, yielder[shared], foe[shared])
    waits = np.isin(own, [Light.GREEN_YIELD, Light.STOP_THEN_GO, Light.OFF])
    flows = (other != Light.RED) & (other != Light.AMBER)
    cycle_s, waits_s, flows_s, both_s = (
        np.bincount(row, duration_s * when) for when in (True, waits, flows, waits & flows)
    )
    weights[shared] = both_s * cycle_s / np.maximum(waits_s * flows_s, 1e-9)
    return weights
