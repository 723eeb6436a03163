"""Lays a network out as tracks and conflict zones."""

import numpy as np

from federates.base.signal_records import Detector
from federates.micro.road.state import FAR, TRAINS, Conflict, Link, Track
from scenarios.road.network import CLASS_BIT, Light, Network, Rule
from scenarios.tables import Array, Table

LANE_M = 3.2
"""A crossing is taken from half a lane's width before the paths meet, and free a whole one after."""
MERGING_M = 6.0
"""Two paths into one lane are less than a car's width apart for about this long."""


def link_table(network: Network, owned: Table, usual_class: int) -> Array[Link]:
    links = Link.zeros(len(network.links))
    links["first_lane"], links["lanes"] = network.links["first_lane"], network.links["lanes"]
    links["owned"], links["roundabout"] = owned, network.links["roundabout"]
    allowed = np.bitwise_or.reduceat(network.lanes["allow"], links["first_lane"])
    links["classes"] = np.where(
        allowed & usual_class, usual_class, ~(CLASS_BIT["pedestrian"] | CLASS_BIT["ignoring"])
    )
    return links


def track_table(
    network: Network, owned: Table, detectors: Array[Detector], conflicts: Array[Conflict]
) -> Array[Track]:
    tracks = Track.zeros(len(network.lanes) + len(network.connections))
    for name in ("head", "rear", "leaver", "signal", "feeder", "approached", "refused", "held"):
        tracks[name] = -1
    tracks["index"], tracks["detector_m"] = np.arange(len(tracks)), FAR
    lanes, connections = np.split(tracks, [len(network.lanes)])

    for name in ("speed_mps", "allow", "link", "connections"):
        lanes[name] = network.lanes[name]
    lanes["length_m"] = network.links["length_m"][lanes["link"]]
    lanes["lanes"] = network.links["lanes"][lanes["link"]]
    lanes["place"] = np.arange(len(lanes)) - network.links["first_lane"][lanes["link"]]
    lanes["first_connection"] = network.lanes["first_connection"] + len(lanes)

    given = network.connections
    for name in ("length_m", "speed_mps", "wait_m", "visibility_m", "allow", "signal", "light", "rule"):
        connections[name] = given[name]
    connections["first_conflict"], connections["conflicts"] = given["first_conflict"], given["conflicts"]
    connections["source"], connections["target"] = given["from_lane"], given["to_lane"]
    connections["link"] = lanes["link"][given["to_lane"]]
    connections["inside"], connections["block"] = True, given["block"]
    on_rails = given["allow"] & ~(TRAINS | CLASS_BIT["tram"] | CLASS_BIT["ignoring"]) == 0
    connections["gates"] = on_rails & (given["allow"] & TRAINS != 0) & (given["signal"] < 0)
    connections["keep_clear"] = given["keep_clear"] & (given["conflicts"] > 0) & (given["length_m"] > 0)
    # Traffic in a roundabout that held back for those who enter would lock it.
    circling = network.links["roundabout"][lanes["link"][given["from_lane"]]]
    connections["keep_clear"] &= ~circling
    tracks["watched"][conflicts["foe"][conflicts["yields"]]] = True
    tracks["exit"] = ~owned[tracks["link"]]
    _chain_feeders(tracks, len(lanes), np.flatnonzero(owned[lanes["link"][given["from_lane"]]]))
    _pair_up(tracks, len(lanes), circling)
    _place_detectors(tracks, detectors)
    return tracks


def _place_detectors(tracks: Array[Track], detectors: Array[Detector]) -> None:
    """Places the detectors. One that does not fit on its lane moves upstream, as far as the next merge."""
    lanes = np.flatnonzero(detectors["signal"] >= 0)
    places_m = tracks["length_m"][lanes] - detectors["before_m"][lanes]
    tracks["detector"][lanes], tracks["detector_m"][lanes] = lanes, np.maximum(places_m, 0)
    for lane, place_m in zip(lanes[places_m < 0].tolist(), places_m[places_m < 0].tolist(), strict=True):
        track = tracks[lane]
        while place_m < 0:
            index = track["source"] if track["inside"] else track["feeder"]
            before = tracks[index]
            alone = before["connections"] == 1 if track["inside"] else index >= 0 and before["feeder"] < 0
            if not alone or before["detector_m"] < FAR:
                break
            place_m += before["length_m"]
            track["detector_m"], track = FAR, before
            track["detector"], track["detector_m"] = lane, max(place_m, 0)


def _pair_up(tracks: Array[Track], lanes: int, circling: Table) -> None:
    """Finds the tracks between which vehicles may change: adjacent lanes, and parallel major connections."""
    tracks["inward"] = tracks["outward"] = -1
    outer = np.flatnonzero(tracks["place"][:lanes] + 1 < tracks["lanes"][:lanes])
    tracks["inward"][outer], tracks["outward"][outer + 1] = outer + 1, outer

    connections = tracks[lanes:]
    free = ((connections["signal"] >= 0) | (connections["rule"] == Rule.MAJOR)) & ~circling
    rows = lanes + np.flatnonzero(free & (connections["wait_m"] == 0) & (connections["length_m"] > 0))
    source, target = tracks["source"][rows].astype(np.int64), tracks["target"][rows]
    keys = source * lanes + target
    _, one, other = np.intersect1d(keys + lanes + 1, keys, return_indices=True)
    parallel = (tracks["inward"][source[one]] >= 0) & (tracks["inward"][target[one]] >= 0)
    parallel &= np.abs(tracks["length_m"][rows[one]] - tracks["length_m"][rows[other]]) < 1e-6
    one, other = rows[one[parallel]], rows[other[parallel]]
    tracks["inward"][one], tracks["outward"][other] = other, one


def _chain_feeders(tracks: Array[Track], lanes: int, simulated: Table) -> None:
    feeders = lanes + simulated[np.argsort(tracks["target"][lanes + simulated], kind="stable")]
    targets = tracks["target"][feeders]
    same = targets[1:] == targets[:-1]
    tracks["feeder"][feeders[:-1][same]] = feeders[1:][same]
    fed, first = np.unique(targets, return_index=True)
    tracks["feeder"][fed] = feeders[first]


def conflict_table(network: Network) -> Array[Conflict]:
    given, connections = network.conflicts, network.connections
    own, foe = np.repeat(np.arange(len(connections)), connections["conflicts"]), given["foe"]
    table = Conflict.zeros(len(given))
    table["foe"], table["merges"] = foe + len(network.lanes), given["merges"]

    rule = connections["rule"][own]
    in_turn = (rule == Rule.ALL_WAY_STOP) | ((rule == Rule.ZIPPER) & given["merges"])
    table["yields"] = (given["yields"] | in_turn) & _may_meet(network, own, foe)
    keys = own.astype(np.int64) * len(connections) + foe
    foe_yields = np.isin(foe.astype(np.int64) * len(connections) + own, keys[table["yields"]])
    sizes = connections[["length_m", "wait_m"]]
    table["enter_m"] = _zone_m(sizes[own], given["at_m"], given["merges"], table["yields"])[0]
    table["foe_enter_m"], table["foe_leave_m"] = _zone_m(
        sizes[foe], given["foe_at_m"], given["merges"], foe_yields
    )
    return table


def _zone_m(connections: Table, at_m: Table, merges: Table, yields: Table) -> tuple[Table, Table]:
    """Where the conflict zone begins and ends along each connection."""
    length_m = connections["length_m"]
    enter_m = np.where(merges, length_m - MERGING_M, at_m - LANE_M / 2)
    # A vehicle at its waiting point is never in the way of those that it waits for.
    enter_m = np.maximum(enter_m, np.where(yields, connections["wait_m"], 0))
    return enter_m, np.where(merges, length_m, np.maximum(at_m, enter_m) + LANE_M)


def _may_meet(network: Network, own: Table, foe: Table) -> Table:
    """False where a signal never lets the foe go while this connection is told to give way.

    So a vehicle that waits inside the junction when its green ends clears it ahead of the cross traffic.
    """
    connections = network.connections
    signal = connections["signal"]
    meet = np.ones(len(own), dtype=bool)
    rows = np.flatnonzero((signal[own] >= 0) & (signal[own] == signal[foe]))
    meet[rows] = False
    programs = network.signals[signal[own[rows]]]
    first, count = programs["first_phase"], programs["phases"]
    own_light, foe_light = connections["light"][own[rows]], connections["light"][foe[rows]]
    for phase in range(count.max(initial=0)):
        lights = network.phases["first_light"][first + phase % count]
        permissive = network.lights[lights + own_light] >= Light.GREEN_YIELD
        meet[rows] |= permissive & (network.lights[lights + foe_light] != Light.RED)
    return meet
