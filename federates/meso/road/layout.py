"""Builds the tables of the queue model for a region of the network."""

from typing import NamedTuple

import numpy as np

from federates.base.calendar_records import new_calendar
from federates.base.signals import detectors, signal_states
from federates.meso.road.state import (
    NONE,
    Connection,
    Driver,
    Feeder,
    Foe,
    Gap,
    Journey,
    Kind,
    LinkSums,
    LogEntry,
    LoopDetector,
    Queue,
    Road,
    Scalars,
    Stop,
    Turn,
    Vehicle,
    World,
)
from scenarios.road.demand import Demand, VehicleParameters
from scenarios.road.network import CLASS_BIT, Direction, Network, Rule
from scenarios.tables import Array, Row, Table, ranges, typed

_LOOK_S = 8.0
"""How far upstream a driver who gives way looks, in travel time."""
_LOOK_HOPS = 4
_GAP_RING_M = 7.0
"""A lane's ring has a row for each so many metres. Gaps beyond that travel together."""
_DRIVER_STEP_S = 1.0
"""A type's `sigma` is the share of a second's acceleration that its driver may lose in each second."""
_NOISE_LAG = 0.6
"""A follower cannot make up for a random shortfall while its leader accelerates as hard as it can itself.
In simulated queues of Krauss drivers that adds this many steps times sigma squared to each headway."""


class Region(NamedTuple):
    network: Network
    demand: Demand
    owned: Table  # by link
    entries: Table


def build(region: Region, begin_s: float, stuck_s: float) -> World:
    network, demand = region.network, region.demand
    order = np.argsort(network.connections["turn"], kind="stable")
    connections, foes = _connections(network, order)
    roads, feeders = _roads(region)
    stops = _stops(demand)
    loops = _loops(region)
    queues = _queues(region, roads, connections, stops, loops)
    scalars = Scalars.zeros(1)
    scalars["now_s"], scalars["stuck_s"], scalars["free_vehicle"] = begin_s, stuck_s, NONE
    timers, wheel, heap = new_calendar(scalars[0], len(queues), begin_s)
    return World(
        drivers=_drivers(demand.types, connections),
        roads=roads,
        turns=_turns(network),
        connections=connections,
        foes=foes,
        feeders=feeders,
        stops=stops,
        signals=network.signals,
        lights=network.lights,
        loops=loops,
        routes=demand.route_links,
        phases=network.phases,
        scalars=scalars,
        queues=queues,
        vehicles=Vehicle.zeros(0),
        gaps=Gap.zeros(queues["ring"].sum()),
        timers=timers,
        wheel=wheel,
        heap=heap,
        cleared_s=typed(np.full(len(connections), -np.inf)),
        signal_states=signal_states(network, begin_s),
        totals=LinkSums.zeros(len(roads)),
        room=typed(np.full(len(roads), np.inf)),
        log=LogEntry.zeros(0),
    )


def journeys(demand: Demand, trips: Table) -> Array[Journey]:
    """A Journey for each of the trips with these indices."""
    rows = demand.trips[trips]
    table = _with_columns_of(rows, Journey)
    table["ready_s"], table["speed_mps"] = rows["depart_s"], rows["depart_speed_mps"]
    table["position_m"], table["arrival_m"] = rows["depart_pos_m"], rows["arrival_pos_m"]
    table["leg"], table["last_leg"] = rows["first_link"], rows["first_link"] + rows["links"] - 1
    table["stop"], table["end_stop"] = rows["first_stop"], rows["first_stop"] + rows["stops"]
    table["trip"] = table["name"] = trips
    table["source"] = Kind.ORIGIN
    return table


def _with_columns_of(source: Table, record: type[Row]) -> Array[Row]:
    """A table of another type, with the columns that the two share filled in."""
    table = record.zeros(len(source))
    for name in set(record.dtype.names or ()) & set(source.dtype.names or ()):
        table[name] = source[name]
    return table


def _starts(counts: Table) -> Table:
    return np.cumsum(counts) - counts


def _drivers(types: Array[VehicleParameters], connections: Array[Connection]) -> Array[Driver]:
    """The means of Krauss's model, in which a driver falls short of the safe speed by a random amount."""
    drivers = _with_columns_of(types, Driver)
    drivers["spacing_m"] = np.ceil((types["length_m"] + types["min_gap_m"]) * 64) / 64
    drivers["dawdle_mps"] = types["sigma"] * types["accel_mps2"] * _DRIVER_STEP_S / 2
    drivers["accel_mps2"] *= 1 - types["sigma"] / 2
    lag_s = drivers["dawdle_mps"] / types["decel_mps2"] + _NOISE_LAG * types["sigma"] ** 2 * _DRIVER_STEP_S
    drivers["reaction_s"] = types["tau_s"] + lag_s
    under_signals = np.bitwise_or.reduce(connections["allow"][connections["block"]]) & ~CLASS_BIT["ignoring"]
    drivers["obeys_blocks"] = types["vclass"] & under_signals != 0
    return drivers


def _turns(network: Network) -> Array[Turn]:
    turns = _with_columns_of(network.turns, Turn)
    turns["connections"] = np.bincount(network.connections["turn"], minlength=len(turns))
    turns["first_connection"] = _starts(turns["connections"])
    return turns


def _connections(network: Network, order: Table) -> tuple[Array[Connection], Array[Foe]]:
    given = network.connections[order]
    connections = _with_columns_of(given, Connection)
    connections["keep_clear"] &= given["conflicts"] > 0
    conflicts = network.conflicts[ranges(given["first_conflict"], given["conflicts"])]
    owner = np.repeat(np.arange(len(connections)), given["conflicts"])
    heeded = conflicts["yields"] | (connections["rule"] == Rule.ALL_WAY_STOP)[owner]
    foes = _with_columns_of(conflicts[heeded], Foe)
    foes["connection"] = np.argsort(order)[conflicts["foe"][heeded]]
    connections["foes"] = np.bincount(owner[heeded], minlength=len(connections))
    connections["first_foe"] = _starts(connections["foes"])
    return connections, foes


def _roads(region: Region) -> tuple[Array[Road], Array[Feeder]]:
    network = region.network
    roads = _with_columns_of(network.links, Road)
    roads["free_s"] = network.free_time_s
    for_cars = network.lanes["allow"] & CLASS_BIT["passenger"] != 0
    roads["overtaking"] = np.bincount(network.lanes["link"][for_cars], minlength=len(roads)) > 1
    link, feeders = _feeders(network, region.owned)
    roads["feeders"] = np.bincount(link, minlength=len(roads))
    roads["first_feeder"] = _starts(roads["feeders"])
    return roads, feeders[np.argsort(link, kind="stable")]


def _feeders(network: Network, owned: Table) -> tuple[Table, Array[Feeder]]:
    """The links shortly upstream of every link: the downstream link of each row, and the rows."""
    turns = network.turns[owned[network.turns["from_link"]] & (network.turns["direction"] != Direction.BACK)]
    turns = turns[np.argsort(turns["to_link"], kind="stable")]
    counts = np.bincount(turns["to_link"], minlength=len(owned))
    link = reached = np.flatnonzero(owned)
    before_s = np.zeros(len(link))
    links, levels = [], []
    for hops in range(1, _LOOK_HOPS + 1):
        into = turns[ranges(_starts(counts)[reached], counts[reached])]
        link = np.repeat(link, counts[reached])
        level = Feeder.zeros(len(link))
        level["before_s"] = np.repeat(before_s, counts[reached]) + into["time_s"]
        level["link"], level["hops"] = into["from_link"], hops
        links.append(link)
        levels.append(level)
        before_s = level["before_s"] + network.free_time_s[level["link"]]
        near = before_s < _LOOK_S
        link, reached, before_s = link[near], level["link"][near], before_s[near]
    return np.concatenate(links), Feeder.concatenate(levels)


def _stops(demand: Demand) -> Array[Stop]:
    stops, trips = _with_columns_of(demand.stops, Stop), demand.trips[demand.trips["stops"] > 0]
    rows = ranges(trips["first_stop"], trips["stops"])
    legs = demand.stops["leg"][rows]
    stops["position_m"] = demand.stops["end_m"]
    stops["link"][rows] = demand.route_links[np.repeat(trips["first_link"], trips["stops"]) + legs]
    stops["to_go"][rows] = np.repeat(trips["links"], trips["stops"]) - 1 - legs
    return stops


def _loops(region: Region) -> Array[LoopDetector]:
    found = detectors(region.network)
    loops = _with_columns_of(found, LoopDetector)
    loops["lane"] = np.arange(len(loops))
    loops = loops[(loops["signal"] >= 0) & region.owned[region.network.lanes["link"]]]
    return loops[np.argsort(loops["signal"], kind="stable")]


def _queues(
    region: Region,
    roads: Array[Road],
    connections: Array[Connection],
    stops: Array[Stop],
    loops: Array[LoopDetector],
) -> Array[Queue]:
    """Also notes in `roads` and `connections` which rows are theirs."""
    network, owned = region.network, region.owned
    lanes = _with_columns_of(network.lanes, Queue)
    lanes["length_m"] = roads["length_m"][lanes["link"]]
    lanes["kind"] = np.where(owned[lanes["link"]], Kind.LANE, Kind.EXIT)
    parts = [lanes]

    def add(kind: Kind, links: Table) -> Table:
        first = sum(map(len, parts))
        parts.append(part := Queue.zeros(len(links)))
        part["kind"], part["link"] = kind, links
        return first + np.arange(len(links))

    from_link = lanes["link"][connections["from_lane"]]
    waits = (connections["wait_m"] > 0) & (connections["foes"] > 0) & owned[from_link]
    connections["pocket"] = NONE
    connections["pocket"][waits] = add(Kind.POCKET, from_link[waits])
    parts[-1]["length_m"], parts[-1]["speed_mps"] = (
        connections["wait_m"][waits],
        connections["speed_mps"][waits],
    )
    for column, kind, links in (
        ("origin", Kind.ORIGIN, region.demand.origins),
        ("entrance", Kind.ENTRANCE, region.entries),
        ("bay", Kind.BAY, stops["link"]),
    ):
        links = np.unique(links[owned[links]])
        roads[column] = NONE
        roads[column][links] = add(kind, links)
    add(Kind.SIGNAL, np.unique(loops["signal"]))

    queues = Queue.concatenate(parts)
    for column in ("head", "tail", "spare", "pocket", "waits_for"):
        queues[column] = NONE
    for column in ("left_s", "merge_s", "insert_s"):
        queues[column] = -np.inf
    queues["gate"] = np.arange(len(queues))
    queues["ring"] = np.where(queues["kind"] == Kind.LANE, queues["length_m"] // _GAP_RING_M + 2, 0)
    queues["first_gap"] = _starts(queues["ring"])
    _lend_ending_lanes(network, queues)
    return queues


def _lend_ending_lanes(network: Network, queues: Array[Queue]) -> None:
    """Makes each lane that ends extra storage for the nearest one that continues, sharing its stop line."""
    lanes, links = network.lanes, network.links
    ending = (lanes["connections"] == 0) & (lanes["allow"] & CLASS_BIT["passenger"] != 0)
    for lane in np.flatnonzero(ending & (links["turns"][lanes["link"]] > 0)).tolist():
        link = links[lanes["link"][lane]]
        beside = np.arange(link["first_lane"], link["first_lane"] + link["lanes"])
        beside = beside[
            (lanes["connections"][beside] > 0) & (lanes["allow"][beside] & CLASS_BIT["passenger"] != 0)
        ]
        if len(beside):
            gate = beside[np.abs(beside - lane).argmin()]
            queues["gate"][lane], queues["spare"][lane] = gate, queues["spare"][gate]
            queues["spare"][gate] = lane
