"""One junction of the network that we write for SUMO: its internal lanes and its right of way."""

from collections.abc import Iterator

from federates.micro.sumo.net_lanes import SHORTEST_M, Lanes, lane_tag
from scenarios.road.network import Network, Rule

_STATES = dict(zip(Rule, "Mm=swZ", strict=True))
_DIRECTIONS = "srlt"
_KINDS = {
    Rule.ALL_WAY_STOP: "allway_stop",
    Rule.ZIPPER: "zipper",
    Rule.STOP: "priority_stop",
    Rule.EQUAL: "right_before_left",
}


class Junction:
    """Each connection has an internal lane, and a second one if vehicles may wait inside the junction."""

    def __init__(self, network: Network, lanes: Lanes, node: int, rows: list[int]) -> None:
        self._lanes, self._node = lanes, node
        table = network.connections[rows]
        names = table.dtype.names or ()
        self._ways = [dict(zip(names, row, strict=True)) for row in table.tolist()]
        self._directions = network.turns["direction"][table["turn"]].tolist()
        number = {row: place for place, row in enumerate(rows)}
        self._foes: list[dict[int, bool]] = []  # and whether it gives way to each
        self._edges: list[list[str]] = []
        for place, way in enumerate(self._ways):
            conflicts = network.conflicts[way["first_conflict"] :][: way["conflicts"]]
            self._foes.append({number[foe]: yields for foe, yields in conflicts[["foe", "yields"]].tolist()})
            waits = SHORTEST_M <= way["wait_m"] <= way["length_m"] - SHORTEST_M
            self._edges.append([f":n{node}_{place + part * len(rows)}" for part in range(1 + waits)])

    def edges(self) -> Iterator[str]:
        for way, edges in zip(self._ways, self._edges, strict=True):
            cuts = [0.0, way["wait_m"] / way["length_m"], 1.0] if len(edges) > 1 else [0.0, 1.0]
            for edge, begin, end in zip(edges, cuts, cuts[1:], strict=False):
                shape = self._lanes.path(way["from_lane"], way["to_lane"], begin, end)
                lane = lane_tag(
                    edge, 0, way["speed_mps"], way["length_m"] * (end - begin), way["allow"], shape
                )
                yield f'<edge id="{edge}" function="internal">{lane}</edge>'

    def logic(self) -> Iterator[str]:
        rules = {way["rule"] for way in self._ways}
        kind = next((name for rule, name in _KINDS.items() if rule in rules), "priority")
        if any(way["signal"] >= 0 for way in self._ways):
            kind = "traffic_light"
        inside = " ".join(f"{edges[-1]}_0" for edges in self._edges)
        yield f'{self._lanes.junction_tag(f"n{self._node}", self._node, kind)} intLanes="{inside}">'
        for place, foes in enumerate(self._foes):
            meets, yields = sum(1 << foe for foe in foes), sum(gives << foe for foe, gives in foes.items())
            bits = f'response="{yields:0{len(self._ways)}b}" foes="{meets:0{len(self._ways)}b}"'
            yield f'<request index="{place}" {bits} cont="{len(self._edges[place]) - 1}"/>'
        yield "</junction>"

    def waiting_points(self) -> Iterator[str]:
        for edges, foes in zip(self._edges, self._foes, strict=True):
            if len(edges) > 1:
                ahead = sorted({self._ways[foe]["from_lane"] for foe, yields in foes.items() if yields})
                incoming = f"{edges[0]}_0 {self._lanes.names(ahead)}".strip()
                inside = " ".join(f"{self._edges[foe][0]}_0" for foe in foes)
                tag = self._lanes.junction_tag(f"{edges[1]}_0", self._node, "internal", incoming)
                yield f'{tag} intLanes="{inside}"/>'

    def connections(self) -> Iterator[str]:
        for way, edges, direction in zip(self._ways, self._edges, self._directions, strict=True):
            source, target = self._lanes.places[way["from_lane"]], self._lanes.places[way["to_lane"]]
            onto = f'to="{target[0]}" toLane="{target[1]}" dir="{_DIRECTIONS[direction]}"'
            control = f'state="{_STATES[way["rule"]]}"'
            if way["signal"] >= 0:
                dark = "O" if way["rule"] == Rule.MAJOR else "o"
                control = f'tl="s{way["signal"]}" linkIndex="{way["light"]}" state="{dark}"'
            view = f'visibility="{way["visibility_m"]}" keepClear="{int(way["keep_clear"])}"'
            start = f'from="{source[0]}" fromLane="{source[1]}"'
            yield f'<connection {start} {onto} via="{edges[0]}_0" {control} {view}/>'
            if len(edges) > 1:
                yield f'<connection from="{edges[0]}" fromLane="0" {onto} via="{edges[1]}_0" state="m"/>'
            yield f'<connection from="{edges[-1]}" fromLane="0" {onto} state="M"/>'
