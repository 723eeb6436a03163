"""Reads where a trip without a route starts, passes and ends: on edges, at junctions or in zones."""

from collections.abc import Sequence
from functools import cached_property

from federation.errors import InputError, choose_from
from scenarios.road.demand_builder import DemandBuilder
from scenarios.road.trip_plans import Stop, Waypoints
from scenarios.text.xml_attributes import bad_value, text
from scenarios.text.xml_columns import Element, place

_Links = tuple[int, ...]
_Zone = dict[str, _Links]
"""Under "from" the links on which trips start in it, and under "to" those on which they end."""


class Zones:
    def __init__(self, builder: DemandBuilder) -> None:
        self._builder = builder
        self._zones: dict[str, _Zone] = {}

    def read_zone(self, element: Element) -> None:
        """A zone may list footpaths, which the network leaves out."""
        index, zone = self._builder.network.link_index, {}
        for side, tag in (("from", "tazSource"), ("to", "tazSink")):
            names = element.get("edges", "").split() + [text(one, "id") for one in element.findall(tag)]
            zone[side] = tuple(index[name] for name in names if name in index)
        self._zones[text(element, "id")] = zone

    def waypoints(self, element: Element, stops: Sequence[Stop]) -> Waypoints:
        origins, destinations = self._end(element, "from"), self._end(element, "to")
        via: list[_Links] = [
            (link,) for link in self._builder.links(element.get("via", "").split(), place(element))
        ]
        junctions = element.get("viaJunctions", "").split()
        via = via or [self._links(element, "viaJunctions", name, "to") for name in junctions]
        passed = via or [(stop.link,) for stop in stops]
        if not passed and not (origins and destinations):
            cause = f"<{element.tag}> has no route{' and no destination' if origins else ''}"
            raise InputError(place(element), cause, "Give it a route, or the edges 'from' and 'to'.")
        return Waypoints(origins or passed[0], destinations or passed[-1], tuple(via))

    def _end(self, element: Element, side: str) -> _Links:
        if name := element.get(side, "").strip():
            return tuple(self._builder.links([name], place(element)))
        for attribute in (f"{side}Taz", f"{side}Junction"):
            if name := element.get(attribute, "").strip():
                return self._links(element, attribute, name, side)
        if element.get(f"{side}XY") or element.get(f"{side}LonLat"):
            remedy = "Map it to edges with duarouter."
            raise InputError(place(element), "the trip is given by coordinates", remedy)
        return ()

    def _links(self, element: Element, attribute: str, name: str, side: str) -> _Links:
        """Each junction also counts as a zone, as with SUMO's --junction-taz."""
        named = self._zones if attribute.endswith("Taz") else self._junctions
        zone = named.get(name) or self._junctions.get(name)
        if zone is None:
            raise bad_value(element, attribute, choose_from(name, named))
        if not zone[side]:
            raise bad_value(element, attribute, f"Choose one that a road leads {side}.")
        return zone[side]

    @cached_property
    def _junctions(self) -> dict[str, _Zone]:
        network = self._builder.network
        zones: dict[str, _Zone] = {name: {"from": (), "to": ()} for name in network.node_ids}
        for side in ("from", "to"):
            for link, node in enumerate(network.links[f"{side}_node"].tolist()):
                zones[network.node_ids[node]][side] += (link,)
        return zones
