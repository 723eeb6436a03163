"""A scenario with its files read."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cache

from federation.notices import Notices
from federation.scenario.demand import Demand
from federation.scenario.network import Network
from federation.scenario.schema import ScenarioSection
from federation.scenario.yaml_file import Document


@dataclass
class Scenario:
    spec: ScenarioSection
    document: Document  # knows where each key stood, for messages
    notices: Notices
    network: Network | None = None
    demand: Demand | None = None

    def files(self) -> dict[str, Callable[[], bytes]]:
        """What federates may fetch. Each is made when it is first asked for."""
        tables = {"network": self.network, "demand": self.demand}
        return {name: cache(table.to_bytes) for name, table in tables.items() if table}
