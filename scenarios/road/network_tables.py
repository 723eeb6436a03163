"""Assembles a Network: sorts the connections, and derives the turns and the row ranges between tables."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from scenarios.road import network as net
from scenarios.road.network import CLASS_BIT, Light, Network
from scenarios.tables import Array, Int32, Record, Row, Table, typed


class FoePair(Record):
    """Two connections whose paths meet."""

    one: Int32
    other: Int32
    one_yields: bool
    other_yields: bool
    one_at_m: float
    other_at_m: float


class Phase(NamedTuple):
    duration_s: float
    min_s: float
    max_s: float
    lights: Sequence[Light]


@dataclass
class Signal:
    phases: Sequence[Phase]
    offset_s: float = 0.0
    actuated: bool = False
    max_gap_s: float = 3.0
    detector_gap_s: float = 2.0


@dataclass
class NetworkParts:
    """The tables of network.py without their derived columns. Lanes and points are sorted by link."""

    node_ids: list[str]
    link_ids: list[str]
    nodes: Table
    links: Table
    lanes: Table
    points: Table
    connections: Table  # in any order
    directions: Table  # of each connection
    signals: Mapping[str, Signal]
    foes: Table  # of FoePair rows
    street_names: Sequence[str] = ()  # by link, if the format has them


def assemble_network(parts: NetworkParts) -> Network:
    links, lanes = typed(parts.links), typed(parts.lanes)
    links["first_lane"], links["first_point"] = starts(links["lanes"]), starts(links["points"])
    lanes["link"] = np.repeat(np.arange(len(links)), links["lanes"])
    lanes["allow"] |= CLASS_BIT["ignoring"]
    np.maximum.at(links["speed_mps"], lanes["link"], lanes["speed_mps"])

    order = np.lexsort((parts.connections["to_lane"], parts.connections["from_lane"]))
    connections, row_of = _taken(typed(parts.connections), order), np.argsort(order)
    connections["allow"] |= CLASS_BIT["ignoring"]
    connections["allow"] &= lanes["allow"][connections["from_lane"]] & lanes["allow"][connections["to_lane"]]
    turns = _turns(connections, parts.directions[order], lanes["link"])
    lanes["first_connection"], lanes["connections"] = _slices(connections["from_lane"], len(lanes))
    links["first_turn"], links["turns"] = _slices(turns["from_link"], len(links))

    conflicts, owners = _conflicts(parts.foes)
    owners = row_of[owners]
    conflicts = _taken(conflicts, np.argsort(owners, kind="stable"))
    connections["first_conflict"], connections["conflicts"] = _slices(owners, len(connections))
    conflicts["foe"] = row_of[conflicts["foe"]]
    to_lane = connections["to_lane"]
    conflicts["merges"] = np.repeat(to_lane, connections["conflicts"]) == to_lane[conflicts["foe"]]
    return Network(
        parts.node_ids, parts.link_ids, list(parts.signals), typed(parts.nodes), links, lanes, turns,
        connections, conflicts, *_programs(list(parts.signals.values())), typed(parts.points),
        list(parts.street_names) or [""] * len(links),
    )  # fmt: skip


def columns(record: type[Row], items: Sequence[Any], *names: str) -> Array[Row]:
    """A table with these attributes of the items."""
    table = record.zeros(len(items))
    for name in names:
        table[name] = [getattr(item, name) for item in items]
    return table


def starts(counts: Sequence[int] | Table) -> Table:
    return np.cumsum(counts, dtype=np.int64) - np.asarray(counts, np.int64)


def _taken(table: Array[Row], rows: Table) -> Array[Row]:
    """Copies rows field by field. That leaves padding zero, so that equal networks have equal bytes."""
    result = typed(np.zeros(len(rows), table.dtype))
    for name in table.dtype.names or ():
        result[name] = table[name][rows]
    return result


def _conflicts(foes: Table) -> tuple[Array[net.Conflict], Table]:
    """Makes two conflicts of each row of FOES, one for each connection. Also returns their connections."""
    found = net.Conflict.zeros((len(foes), 2))
    for side, (own, foe) in enumerate((("one", "other"), ("other", "one"))):
        found["at_m"][:, side], found["foe_at_m"][:, side] = foes[f"{own}_at_m"], foes[f"{foe}_at_m"]
        found["foe"][:, side], found["yields"][:, side] = foes[foe], foes[f"{own}_yields"]
    return typed(found.ravel()), found["foe"][:, ::-1].ravel()


def _turns(connections: Table, directions: Table, link_of_lane: Table) -> Array[net.Turn]:
    """Groups the connections into link-to-link turns, and sets each connection's `turn`."""
    from_link, to_link = (
        link_of_lane[connections[side]].astype(np.int64) for side in ("from_lane", "to_lane")
    )
    pairs, turn = np.unique(from_link << 32 | to_link, return_inverse=True)
    connections["turn"] = turn
    turns = net.Turn.zeros(len(pairs))
    turns["from_link"], turns["to_link"] = np.divmod(pairs, 1 << 32)
    turns["direction"][turn] = directions
    turns["time_s"] = np.inf
    np.minimum.at(turns["time_s"], turn, connections["length_m"] / connections["speed_mps"])
    np.bitwise_or.at(turns["allow"], turn, connections["allow"])
    return turns


def _programs(programs: list[Signal]) -> tuple[Array[net.Signal], Array[net.Phase], Array[int]]:
    phases = [phase for program in programs for phase in program.phases]
    signal_table = columns(net.Signal, programs, "offset_s", "max_gap_s", "detector_gap_s", "actuated")
    signal_table["phases"] = [len(program.phases) for program in programs]
    signal_table["first_phase"] = starts(signal_table["phases"])
    phase_table = columns(net.Phase, phases, "duration_s", "min_s", "max_s")
    phase_table["first_light"] = starts([len(phase.lights) for phase in phases])
    lights = bytearray().join([bytes(phase.lights) for phase in phases])
    return signal_table, phase_table, typed(np.frombuffer(lights, np.int8))


def _slices(owner_of_row: Table, owners: int) -> tuple[Table, Table]:
    counts = np.bincount(owner_of_row, minlength=owners)
    return starts(counts), counts
