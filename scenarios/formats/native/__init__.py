"""Roads, demand and railways that are written in the scenario file itself.

docs/networks.md and docs/rail.md explain the keys.
"""

from collections.abc import Mapping
from typing import ClassVar

from scenarios.formats import Format
from scenarios.formats.native.schema import DemandKeys, NetworkKeys
from scenarios.rail import RailKeys, RailwayBuilder
from scenarios.road.demand_builder import DemandBuilder
from scenarios.road.network import Network
from scenarios.text.notices import Notices
from scenarios.text.schema_fields import Section
from scenarios.text.yaml_file import Document


class Native(Format):
    keys: ClassVar[Mapping[str, type[Section]]] = {"network": NetworkKeys, "demand": DemandKeys}
    network_sources = (("nodes", "links"), ("grid",))
    reads_last = True

    def build_network(self, keys: NetworkKeys, document: Document, notices: Notices) -> Network:
        from scenarios.formats.native.network import build_network

        return build_network(keys, document, notices)

    def add_vehicle_types(self, keys: DemandKeys, document: Document, builder: DemandBuilder) -> None:
        if keys.types:
            from scenarios.formats.native.demand import add_vehicle_types

            add_vehicle_types(keys, document, builder)

    def add_demand(self, keys: DemandKeys, document: Document, builder: DemandBuilder) -> None:
        if keys.trips or keys.flows or keys.random_trips:
            from scenarios.formats.native.demand import add_demand

            add_demand(keys, document, builder)

    def lay_tracks(self, keys: RailKeys, document: Document, builder: RailwayBuilder) -> None:
        from scenarios.formats.native.railway import lay_tracks

        lay_tracks(keys, document, builder)

    def add_to_railway(self, keys: RailKeys, document: Document, builder: RailwayBuilder) -> None:
        from scenarios.formats.native.railway import add_trains_and_crossings

        add_trains_and_crossings(keys, document, builder)
