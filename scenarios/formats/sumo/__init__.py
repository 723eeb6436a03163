"""SUMO's configuration, network and demand files. docs/sumo-files.md says what is read."""

from collections.abc import Callable, Mapping
from functools import partial
from pathlib import Path
from typing import ClassVar

from scenarios.formats import Format, Includes, Match, Opened, Projection, Sections
from scenarios.formats.sumo.schema import DemandKeys, NetworkKeys
from scenarios.road.demand_builder import DemandBuilder
from scenarios.road.network import Network
from scenarios.text.notices import Notices
from scenarios.text.schema_fields import Section
from scenarios.text.yaml_file import Document


class Sumo(Format):
    keys: ClassVar[Mapping[str, type[Section]]] = {"network": NetworkKeys, "demand": DemandKeys}
    network_sources = (("sumo",),)

    def recognise(self, path: Path) -> Match:
        name = path.name.lower().removesuffix(".gz")
        if path.is_dir() or not name.endswith((".sumocfg", ".cfg", ".xml")):
            return Match.NO
        return Match.CERTAIN if name.endswith(".sumocfg") else Match.POSSIBLE

    def open(self, path: Path, notices: Notices) -> Opened:
        from scenarios.formats.sumo.config import read_config

        data, origin = read_config(path, notices)
        step_s = data.pop("step", None)
        return Opened(Document(data, str(path), path.parent, origin), step_s)

    def build_network(self, keys: NetworkKeys, document: Document, notices: Notices) -> Network:
        from scenarios.formats.sumo.network import read_network

        net, *additional = keys.sumo_files()
        return read_network(net, additional, notices)

    def projection(self, keys: NetworkKeys) -> Projection | None:
        from scenarios.formats.sumo.projection import read_projection

        return read_projection(keys.sumo_files()[0])

    def add_demand(self, keys: DemandKeys, document: Document, builder: DemandBuilder) -> None:
        if keys.sumo:
            from scenarios.formats.sumo.demand import read_demand

            read_demand(keys.sumo, builder)

    def includes(self, sections: Sections) -> Includes:
        paths = _network_files(sections) + (sections.demand.sumo if sections.demand else [])
        if not paths:
            return {}
        from scenarios.formats.sumo.files import includes_of

        return includes_of(paths)

    def redirect_includes(self, copy: Path, targets: Mapping[str, str]) -> None:
        from scenarios.formats.sumo.files import write_redirects

        write_redirects(copy, targets)

    def blocks(self, sections: Sections) -> Mapping[str, Callable[[], bytes]]:
        """The block "sumo" lets a SUMO federate run the user's own network files."""
        if not (paths := _network_files(sections)):
            return {}
        from scenarios.formats.sumo.files import pack_network_files

        return {"sumo": partial(pack_network_files, paths, sections.encoding)}


def _network_files(sections: Sections) -> list[Path]:
    return sections.network.sumo_files() if sections.network else []
