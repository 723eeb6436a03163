"""The ways out of a region's links: their capacity, their lanes and whom they give way to."""

from typing import NamedTuple

import numpy as np

from federates.macro.road.diagram import Diagram, allowed_shares, headway_s
from federates.macro.road.losses import stop_line_mps
from federates.macro.road.state import NONE, Foe, Gate, Movement
from scenarios.road.network import Connection, Light, Network, Rule
from scenarios.tables import Array, Table, ranges

MAIN_ROAD_GAP_S = 4.1 - 2.2 / 2
SIDE_ROAD_GAP_S = 6.5 - 3.5 / 2
"""The usual critical gap less half the follow-up time, from a main road and from a side road."""


class Turning(NamedTuple):
    gates: Array[Gate]
    foes: Array[Foe]
    lanes: Table  # for each movement, the lanes that it uses
    other_lanes: Table  # and those by which other traffic can pass its queue


def turns_between(network: Network, from_link: Table, to_link: Table) -> Table:
    size = np.int64(len(network.links))
    keys = network.turns["from_link"] * size + network.turns["to_link"]
    order = np.argsort(keys)
    return order[np.searchsorted(keys[order], from_link * size + to_link)]


def new_movements(from_link: Table, to_link: Table, capacity_vps: Table) -> Array[Movement]:
    movements = Movement.zeros(len(capacity_vps))
    movements["from_link"], movements["to_link"] = from_link, to_link
    movements["capacity_vps"] = capacity_vps
    return movements


def fit_to_lanes(
    movements: Array[Movement],
    turn: Table,
    used: Table,
    user_class: Table,
    network: Network,
    diagram: Array[Diagram],
    counts: Table,
) -> Turning:
    """Fills in the movements that have a `turn` from that turn's connections.

    `used` and `user_class` give each passage's movement and vehicle class, and `counts` each lane's worth.
    """
    of_turn = np.full(len(network.turns), NONE)
    of_turn[turn[turn != NONE]] = np.flatnonzero(turn != NONE)
    rows = np.flatnonzero(of_turn[network.connections["turn"]] != NONE)
    owner = of_turn[network.connections["turn"][rows]]
    share = allowed_shares(network.connections["allow"][rows], owner, used, user_class)
    kept = np.argsort(owner, kind="stable")
    kept = kept[share[kept] > 0]
    rows, owner, share = rows[kept], owner[kept], share[kept]
    connections, size = network.connections[rows], len(movements)
    lane = connections["from_lane"]
    link = network.lanes["link"][lane]

    # A lane that fans out into several lanes of one link is still one lane.
    _, fan = np.unique(owner * len(network.lanes) + lane, return_inverse=True)
    part = share / np.bincount(fan, share)[fan]
    width = part * _greatest(fan, share)
    gates = _gates(network, rows, width, diagram)
    movements["gates"] = np.bincount(owner, minlength=size)
    movements["first_gate"] = np.searchsorted(owner, np.arange(size))
    lanes = np.bincount(owner, width, size)
    movements["capacity_vps"][owner] = np.bincount(owner, gates["capacity_vps"])[owner]
    movements["headway_s"] = lanes / movements["capacity_vps"]
    movements["never_green"][owner] = np.bincount(owner, _ever_green(network, connections))[owner] == 0

    movements["group"] = group = _groups(owner, lane, size)
    once = 1 / np.bincount(lane)[lane]
    movements["group_lanes"] = np.bincount(group[owner], once * _greatest(lane, share), size)[group]
    other_lanes = np.zeros(size)
    other_lanes[owner] = np.bincount(link, once * counts[lane])[link]
    other_lanes -= np.bincount(owner, part * counts[lane], size)

    foes = _foes(network, gates, owner, gates["capacity_vps"] / movements["capacity_vps"][owner])
    return Turning(gates, foes, lanes, other_lanes)


def _gates(network: Network, rows: Table, width: Table, diagram: Array[Diagram]) -> Array[Gate]:
    """A Gate for each of these connections, which is worth `width` lanes. Its foes are still to come."""
    connections = network.connections[rows]
    lane = connections["from_lane"]
    link = network.lanes["link"][lane]
    here = diagram[link]
    # A queue moves up by one spacing between two vehicles, even where each must stop.
    moving_up_mps = np.sqrt(here["spacing_m"] / (2 / here["accel_mps2"] + 2 / here["decel_mps2"]))
    speed_mps = np.maximum(stop_line_mps(connections, here), moving_up_mps)
    speed_mps = np.minimum(speed_mps, np.minimum(connections["speed_mps"], here["speed_mps"]))

    gates = Gate.zeros(len(rows))
    gates["connection"], gates["lane"] = rows, lane - network.links["first_lane"][link]
    gates["capacity_vps"] = width / headway_s(speed_mps, here["spacing_m"], here["tau_s"])
    main_roads = network.turns["from_link"][
        network.connections["turn"][network.connections["rule"] == Rule.MAJOR]
    ]
    on_main_road = (connections["signal"] >= 0) | np.isin(link, main_roads)
    gates["least_gap_s"] = np.where(on_main_road, MAIN_ROAD_GAP_S, SIDE_ROAD_GAP_S)
    return gates


def _greatest(key: Table, values: Table) -> Table:
    """For each value, the greatest of those with its key."""
    greatest = np.full(key.max(initial=0) + 1, -np.inf)
    np.maximum.at(greatest, key, values)
    return greatest[key]


def _groups(owner: Table, lane: Table, size: int) -> Table:
    """For each movement, the first one that it is joined to by shared lanes."""
    group = np.arange(size)
    while ((first := -_greatest(lane, -group[owner]).astype(np.int64)) != group[owner]).any():
        np.minimum.at(group, owner, first)
    return group


def _ever_green(network: Network, connections: Array[Connection]) -> Table:
    ever = connections["signal"] < 0
    signalled = np.flatnonzero(~ever)
    signals = network.signals[connections["signal"][signalled]]
    row = np.repeat(signalled, signals["phases"])
    phases = network.phases[ranges(signals["first_phase"], signals["phases"])]
    shown = network.lights[phases["first_light"] + connections["light"][row]]
    ever[row[~np.isin(shown, (Light.RED, Light.AMBER))]] = True
    return ever


def _foes(network: Network, gates: Array[Gate], owner: Table, share: Table) -> Array[Foe]:
    """Lists the gates that each gate gives way to. `share` is a gate's part of its movement's flow."""
    gate_of = np.full(len(network.connections), NONE)
    gate_of[gates["connection"]] = np.arange(len(gates))
    connections = network.connections[gates["connection"]]
    conflicts = network.conflicts[ranges(connections["first_conflict"], connections["conflicts"])]
    gate, foe = np.repeat(np.arange(len(gates)), connections["conflicts"]), gate_of[conflicts["foe"]]
    counted = conflicts["yields"] & (foe != NONE) & (owner[foe] != owner[gate])
    gate, foe = gate[counted], foe[counted]
    gates["foes"] = np.bincount(gate, minlength=len(gates))
    gates["first_foe"] = np.searchsorted(gate, np.arange(len(gates)))
    foes = Foe.zeros(len(foe))
    foes["movement"], foes["share"] = owner[foe], share[foe]
    return foes
