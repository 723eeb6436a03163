"""A scenario with its files read."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cache, partial

import msgpack

from federation.notices import Notices
from federation.scenario import plain
from federation.scenario.counts import Counted
from federation.scenario.demand import Demand
from federation.scenario.network import Network
from federation.scenario.rail import Railway
from federation.scenario.schema import ScenarioSection
from federation.scenario.yaml_file import Document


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
            files["links"] = cache(partial(plain.links, self.network))
            files["trips"] = cache(partial(plain.trips, self.network, self.demand))
        return files | ({"sumo": self._sumo_files} if self.spec.network and self.spec.network.sumo else {})

    def _sumo_files(self) -> bytes:
        network = self.spec.network
        assert network and network.sumo
        additional = [path.read_bytes() for path in network.additional]
        return msgpack.packb({"net": network.sumo.read_bytes(), "additional": additional})
