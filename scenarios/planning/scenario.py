"""A scenario with its files read."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cache, partial
from pathlib import Path

import msgpack

from scenarios.formats.counts import Counted
from scenarios.planning.schema import ScenarioSection
from scenarios.rail import Railway
from scenarios.road import msgpack_tables
from scenarios.road.demand import Demand
from scenarios.road.network import Network
from scenarios.text.code_pages import current, in_one_code_page
from scenarios.text.notices import Notices
from scenarios.text.xml_file import texts
from scenarios.text.yaml_file import Document


@dataclass
class Scenario:
    spec: ScenarioSection
    document: Document  # knows where each key stood, for messages
    notices: Notices
    network: Network | None = None
    demand: Demand | None = None
    railway: Railway | None = None
    counts: Counted | None = None

    def files(self) -> dict[str, Callable[[], bytes]]:
        """What federates may fetch. Each is made when it is first asked for."""
        tables = {"network": self.network, "demand": self.demand, "railway": self.railway}
        files = {name: cache(table.to_bytes) for name, table in tables.items() if table}
        if self.counts:
            files["counts"] = cache(self.counts.feed.to_bytes)
        if self.network and self.demand:
            files["links"] = cache(partial(msgpack_tables.links, self.network))
            files["trips"] = cache(partial(msgpack_tables.trips, self.network, self.demand))
        return files | ({"sumo": self._sumo_files} if self.spec.network and self.spec.network.sumo else {})

    def _sumo_files(self) -> bytes:
        network = self.spec.network
        assert network and network.sumo
        paths = [network.sumo, *network.additional]
        net, *additional = in_one_code_page(lambda: list(map(self._xml, paths)))
        return msgpack.packb({"net": net, "additional": additional})

    def _xml(self, path: Path) -> bytes:
        """In UTF-8 where the scenario has a code page, which one file alone may not tell."""
        current().given = self.spec.encoding
        return "".join(texts(path, Notices())).encode() if self.spec.encoding else path.read_bytes()
