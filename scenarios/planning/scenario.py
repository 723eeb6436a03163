"""A scenario with its files read."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cache, partial

from scenarios.formats import Counts, installed_formats
from scenarios.planning.schema import ScenarioSection
from scenarios.rail import Railway
from scenarios.road import msgpack_tables
from scenarios.road.demand import Demand
from scenarios.road.network import Network
from scenarios.text.notices import Notices
from scenarios.text.yaml_file import Document


@dataclass
class Scenario:
    spec: ScenarioSection
    document: Document  # knows where each key stood, for messages
    notices: Notices
    network: Network | None = None
    demand: Demand | None = None
    railway: Railway | None = None
    counts: Counts | None = None

    def files(self) -> dict[str, Callable[[], bytes]]:
        """What federates may fetch. Each is made when it is first asked for."""
        tables = {"network": self.network, "demand": self.demand, "railway": self.railway}
        files: dict[str, Callable[[], bytes]] = {
            name: cache(table.to_bytes) for name, table in tables.items() if table
        }
        if self.counts:
            files["counts"] = cache(self.counts.feed.to_bytes)
        if self.network and self.demand:
            files["links"] = cache(partial(msgpack_tables.links, self.network))
            files["trips"] = cache(partial(msgpack_tables.trips, self.network, self.demand))
        for format_ in installed_formats().values():
            files |= format_.blocks(self.spec)
        return files
