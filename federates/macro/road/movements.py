"""The turns out of a region's links: their capacity, their lanes and whom they give way to."""

import numpy as np

from federates.macro.road import losses
from federates.macro.road.diagram import Mix, allowed_shares, headway_s
from federates.macro.road.state import LAST_LANE_BIT, NONE, Diagram, Foe, Gate, Kind, Stream
from scenarios.road.network import Connection, Light, Network, Rule
from scenarios.tables import Array, Table, ranges, typed

MAIN_ROAD_GAP_S = 4.1 - 2.2 / 2
SIDE_ROAD_GAP_S = 6.5 - 3.5 / 2
"""The usual critical gap less half the follow-up time, from a main road and from a side road."""
MEMORY_S = 60.0
"""A priority flow is smoothed over many gaps, since the law of giving way allows for their scatter."""
SIGNAL_MEMORY_S = 10.0
"""At a signal it is smoothed over a few gaps, which is short against a green phase."""


def fit_turns(
    streams: Array[Stream], of_turn: Table, network: Network, mix: Mix
) -> tuple[Array[Gate], Array[Foe], Table]:
    """Fills in the stream of each turn, which `of_turn` names, from that turn's connections.

    Returns the gates, their foes, and for each stream the share of its link that its queue may fill.
    """
    used = mix.on_turns.sum(axis=1) > 0
    users = np.where(used[:, None], mix.on_turns, mix.on_links[network.turns["from_link"]])
    turn = network.connections["turn"]
    share = allowed_shares(network.connections["allow"], turn, mix.classes, users)
    rows = np.flatnonzero((of_turn[turn] != NONE) & (share > 0))
    rows = rows[np.argsort(turn[rows], kind="stable")]
    connections, turn, share, size = (
        typed(network.connections.take(rows)),
        turn[rows],
        share[rows],
        len(streams),
    )
    owner, lane, link = of_turn[turn], connections["from_lane"], network.turns["from_link"][turn]
    here = typed(mix.diagrams.take(link))

    # A lane that fans out into several lanes of one link is still one lane.
    _, fan = np.unique(owner * len(network.lanes) + lane, return_inverse=True)
    part = share / np.bincount(fan, share)[fan]
    gates = _gates(network, mix.diagrams, connections, part * _greatest(fan, share))
    streams["gates"] = np.bincount(owner, minlength=size)
    streams["first_gate"] = np.searchsorted(owner, np.arange(size))
    np.bitwise_or.at(streams["lane_bits"], owner, 1 << gates["lane"])
    lanes, capacity_vps = (np.bincount(owner, gates[name], size)[owner] for name in ("lanes", "capacity_vps"))
    streams["passable"][owner] = np.maximum(np.rint(lanes), 1) - 1 + _greatest(owner, gates["waits_inside"])

    lost_s = -_greatest(
        owner, -losses.slowing_s(network, mix.diagrams, turn, losses.stop_line_mps(connections, here))
    )
    streams["junction_s"][owner] = network.turns["time_s"][turn] + lost_s
    streams["halt_s"][owner] = np.maximum(losses.slowing_s(network, mix.diagrams, turn, 0.0) - lost_s, 0)

    streams["group"] = group = _groups(owner, lane, size)
    once = 1 / np.bincount(lane)[lane]
    group_lanes = np.bincount(group[owner], once * _greatest(lane, share), size)[group[owner]]
    streams["lane_time_s"][owner] = lane_time_s = lanes / capacity_vps / group_lanes
    streams["abreast_s"][owner] = np.maximum(group_lanes - 1, 0) * lane_time_s

    # A queue spreads over all lanes, except those that only the traffic of other turns uses.
    busy_lanes = mix.lane_share[lane] * _greatest(lane, used[turn])
    others = np.bincount(link, once * busy_lanes)[link] - np.bincount(owner, part * busy_lanes)[owner]
    others[network.links["roundabout"][link]] = 0  # a queue for one lane of a ring could lock it
    fills = np.ones(size)
    fills[owner] = np.clip(np.maximum(here["lanes"] - others, lanes) / here["lanes"], 0, 1)

    foes = _foes(network, gates, rows, owner, gates["capacity_vps"] / capacity_vps)
    # Whoever joins a roundabout gives way to all its lanes, since circulating vehicles change between them.
    foes["share"][network.links["roundabout"][streams["link"][foes["stream"]]]] = 1.0
    signalled = np.bincount(owner, gates["signal"] >= 0, size)[foes["stream"]] > 0
    streams["memory_s"][foes["stream"]] = np.where(signalled, SIGNAL_MEMORY_S, MEMORY_S)
    return gates, foes, fills


def find_simple(streams: Array[Stream], gates: Array[Gate], network: Network) -> None:
    """Marks the simple streams (see Stream), and gives each its capacity and the times of one green."""
    rows = np.flatnonzero((streams["gates"] > 0) & (streams["kind"] != Kind.SIDE_QUEUE))
    owner = np.repeat(rows, streams["gates"][rows])
    own = gates.take(ranges(streams["first_gate"][rows], streams["gates"][rows]))
    simple = (own["signal"] < 0) & ~(own["yields"] & (own["foes"] > 0))
    opens_s, closes_s, cycle_s = np.full(len(own), -np.inf), np.full(len(own), np.inf), np.zeros(len(own))

    # A row for each phase of each gate that has a signal.
    signalled = np.flatnonzero(own["signal"] >= 0)
    signals = network.signals.take(own["signal"][signalled])
    gate = np.repeat(np.arange(len(signals)), signals["phases"])
    phase = ranges(signals["first_phase"], signals["phases"])
    shown = network.lights[network.phases["first_light"][phase] + own["light"][signalled][gate]]
    duration_s = network.phases["duration_s"][phase]
    green, last = shown == Light.GREEN, np.cumsum(signals["phases"]) - 1
    before = np.arange(len(gate)) - 1
    before[last - signals["phases"] + 1] = last
    begins = green & ~green[before]
    begin_s = np.cumsum(network.phases["duration_s"]) - network.phases["duration_s"]

    def total(values: Table) -> Table:
        return np.bincount(gate, values, len(signals))

    green_s, cycle_s[signalled] = total(green * duration_s), total(duration_s)
    once = (total(begins) == 1) & (total(shown > Light.GREEN) == 0) & (green_s > 0)
    simple[signalled] = once & ~signals["actuated"]
    into_cycle_s = total(begins * begin_s[phase]) - begin_s[signals["first_phase"]]
    opens_s[signalled] = signals["offset_s"] + into_cycle_s
    closes_s[signalled] = opens_s[signalled] + green_s

    for name, values in (("opens_s", opens_s), ("closes_s", closes_s), ("cycle_s", cycle_s)):
        streams[name][owner] = values
        simple &= streams[name][owner] == values
    streams["simple"][rows] = np.bincount(owner, ~simple, len(streams))[rows] == 0
    streams["capacity_vps"] = np.bincount(owner, own["capacity_vps"], len(streams))


def lane_bit(network: Network, lane: Table) -> Table:
    """The place of each lane on its link."""
    return np.minimum(lane - network.links["first_lane"][network.lanes["link"][lane]], LAST_LANE_BIT)


def _gates(
    network: Network, diagrams: Array[Diagram], connections: Array[Connection], lanes: Table
) -> Array[Gate]:
    """A Gate for each of these connections, which is worth so many `lanes`. Its foes are still to come."""
    link, to_link = (network.lanes["link"][connections[end]] for end in ("from_lane", "to_lane"))
    here = typed(diagrams.take(link))

    def capacity_vps(stop_line_mps: Table | float) -> Table:
        # A queue moves up by one spacing between two vehicles, even where each must stop.
        moving_up_mps = np.sqrt(here["spacing_m"] / (2 / here["accel_mps2"] + 2 / here["decel_mps2"]))
        limit_mps = np.minimum(connections["speed_mps"], here["speed_mps"])
        speed_mps = np.minimum(np.maximum(stop_line_mps, moving_up_mps), limit_mps)
        return lanes / headway_s(speed_mps, here["spacing_m"], here["tau_s"])

    gates = Gate.zeros(len(connections))
    gates["lanes"], gates["detector"] = lanes, connections["from_lane"]
    gates["lane"], gates["to_lane"] = (
        lane_bit(network, connections[end]) for end in ("from_lane", "to_lane")
    )
    gates["signal"], gates["light"] = connections["signal"], connections["light"]
    gates["yields"] = ~np.isin(connections["rule"], (Rule.MAJOR, Rule.ZIPPER))
    gates["waits_inside"] = connections["wait_m"] > 0
    gates["never_green"] = ~_ever_green(network, connections)
    gates["capacity_vps"] = capacity_vps(losses.stop_line_mps(connections, here))
    gates["on_red_capacity_vps"] = capacity_vps(0.0)

    # Who starts from a halt needs a gap that is longer by the time lost in getting up to the road's speed.
    starting_s = losses.change_loss_s(diagrams["speed_mps"][to_link], 0.0, here["accel_mps2"])
    gates["on_red_gap_s"] = SIDE_ROAD_GAP_S + starting_s
    major = network.connections["turn"][network.connections["rule"] == Rule.MAJOR]
    on_main_road = (connections["signal"] >= 0) | np.isin(link, network.turns["from_link"][major])
    stop_sign = (connections["signal"] < 0) & (connections["rule"] == Rule.STOP)
    gates["least_gap_s"] = np.select(
        [stop_sign, on_main_road], [gates["on_red_gap_s"], MAIN_ROAD_GAP_S], SIDE_ROAD_GAP_S
    )
    return gates


def _greatest(key: Table, values: Table) -> Table:
    """For each value, the greatest of those with its key."""
    greatest = np.full(key.max(initial=0) + 1, -np.inf)
    np.maximum.at(greatest, key, values.astype(float))
    return greatest[key]


def _groups(owner: Table, lane: Table, size: int) -> Table:
    """For each stream, the first one that it is joined to by shared lanes."""
    group = np.arange(size)
    while ((first := -_greatest(lane, -group[owner]).astype(np.int64)) != group[owner]).any():
        np.minimum.at(group, owner, first)
    return group


def _ever_green(network: Network, connections: Array[Connection]) -> Table:
    ever = connections["signal"] < 0
    signalled = np.flatnonzero(~ever)
    first, phases = (
        network.signals[name][connections["signal"][signalled]] for name in ("first_phase", "phases")
    )
    row = np.repeat(signalled, phases)
    shown = network.lights[network.phases["first_light"][ranges(first, phases)] + connections["light"][row]]
    ever[row[(shown != Light.RED) & (shown != Light.AMBER)]] = True
    return ever


def _foes(network: Network, gates: Array[Gate], rows: Table, owner: Table, share: Table) -> Array[Foe]:
    """Lists the flows that each gate gives way to.

    For each gate, `rows` has its connection, `owner` its stream and `share` its part of that stream's flow.
    """
    gate_of = np.full(len(network.connections), NONE)
    gate_of[rows] = np.arange(len(gates))
    first, count = (network.connections[name][rows] for name in ("first_conflict", "conflicts"))
    conflicts = ranges(first, count)
    gate, foe = np.repeat(np.arange(len(gates)), count), gate_of[network.conflicts["foe"][conflicts]]
    counted = network.conflicts["yields"][conflicts] & (foe != NONE) & (owner[foe] != owner[gate])
    gate, foe = gate[counted], foe[counted]
    pairs, pair = np.unique(gate << 32 | owner[foe], return_inverse=True)
    gates["foes"] = np.bincount(pairs >> 32, minlength=len(gates))
    gates["first_foe"] = np.cumsum(gates["foes"]) - gates["foes"]
    foes = Foe.zeros(len(pairs))
    foes["stream"], foes["share"] = pairs & 0xFFFFFFFF, np.bincount(pair, share[foe])
    return foes
