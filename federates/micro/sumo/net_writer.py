"""Writes a region of our network as a SUMO .net.xml, with our lengths, right of way and signals.

It does not go through netconvert, which would take longer and decide those anew. Everything is named by its
index, so that no name of the user's has to suit SUMO.
"""

from collections import defaultdict
from collections.abc import Iterator

import numpy as np

from federates.micro.sumo.net_junctions import Junction
from federates.micro.sumo.net_lanes import Lanes, lane_tag
from scenarios.road.network import Light, Network, Rule
from scenarios.tables import Table

LOCATION = '<location netOffset="0,0" convBoundary="0,0,1,1" origBoundary="0,0,1,1" projParameter="!"/>'

_LIGHTS = dict(zip(Light, "ryGgso", strict=True))


def edge_names(network: Network) -> list[str]:
    return [f"e{link}" for link in range(len(network.links))]


class NetWriter:
    """The `owned` links with the junctions at their ends, and the links that leave those."""

    def __init__(self, network: Network, owned: Table) -> None:
        self._network = network
        links, lanes = network.links, network.lanes
        self._links = np.flatnonzero(owned | np.isin(links["from_node"], links["to_node"][owned])).tolist()
        self._lanes = Lanes(network, self._links)

        # A junction numbers its connections by incoming lane, and then in the order of the file.
        source = lanes["link"][network.connections["from_lane"]]
        order = np.argsort(network.connections["from_lane"], kind="stable")
        self._kept = order[owned[source[order]]]
        self._crossing: dict[int, list[int]] = defaultdict(list)
        for row, node in zip(self._kept.tolist(), links["to_node"][source[self._kept]].tolist(), strict=True):
            self._crossing[node].append(row)

    def lines(self) -> Iterator[str]:
        junctions = [
            Junction(self._network, self._lanes, node, rows) for node, rows in self._crossing.items()
        ]
        yield f'<net version="1.20" lefthand="{str(self._lanes.left_hand).lower()}">'
        yield LOCATION
        for junction in junctions:
            yield from junction.edges()
        for link in self._links:
            yield from self._edge(link)
        signals = np.unique(self._network.connections["signal"][self._kept])
        for signal in signals[signals >= 0].tolist():
            yield from self._program(signal)
        for junction in junctions:
            yield from junction.logic()
        ends = self._network.links[self._links][["from_node", "to_node"]].tolist()
        for node in sorted({node for pair in ends for node in pair} - self._crossing.keys()):
            yield f'{self._lanes.junction_tag(f"n{node}", node, "dead_end")} intLanes=""/>'
        for junction in junctions:
            yield from junction.waiting_points()
        for junction in junctions:
            yield from junction.connections()
        yield from self._roundabouts()
        yield "</net>"

    def _edge(self, link: int) -> Iterator[str]:
        row = self._network.links[link]
        ends = f'from="n{row["from_node"]}" to="n{row["to_node"]}"'
        yield f'<edge id="e{link}" {ends} priority="{row["priority"]}">'
        for index in range(row["lanes"]):
            lane = int(row["first_lane"]) + index
            speed_mps, allow = self._network.lanes[["speed_mps", "allow"]][lane].tolist()
            yield lane_tag(f"e{link}", index, speed_mps, row["length_m"], allow, self._lanes.shapes[lane])
        yield "</edge>"

    def _program(self, index: int) -> Iterator[str]:
        network, signal = self._network, self._network.signals[index]
        own = network.connections[network.connections["signal"] == index]
        major = set(own["light"][own["rule"] == Rule.MAJOR].tolist())
        kind = "actuated" if signal["actuated"] else "static"
        yield f'<tlLogic id="s{index}" type="{kind}" programID="0" offset="{signal["offset_s"]}">'
        phases = network.phases[signal["first_phase"] :][: signal["phases"]]
        for duration_s, min_s, max_s, first in phases[phases["duration_s"] > 0].tolist():
            lights = network.lights[first:][: own["light"].max() + 1].tolist()
            state = "".join(
                "O" if light == Light.OFF and place in major else _LIGHTS[light]
                for place, light in enumerate(lights)
            )
            limits = f' minDur="{min_s}" maxDur="{max_s}"' if signal["actuated"] and min_s < max_s else ""
            yield f'<phase duration="{duration_s}" state="{state}"{limits}/>'
        yield f'<param key="max-gap" value="{signal["max_gap_s"]}"/>'
        yield f'<param key="detector-gap" value="{signal["detector_gap_s"]}"/></tlLogic>'

    def _roundabouts(self) -> Iterator[str]:
        """One element lists all roundabouts, since SUMO only asks whether an edge is on any."""
        links = self._network.links
        if ring := [link for link in self._links if links["roundabout"][link]]:
            nodes = " ".join(f"n{links['to_node'][link]}" for link in ring)
            yield f'<roundabout nodes="{nodes}" edges="{" ".join(f"e{link}" for link in ring)}"/>'
