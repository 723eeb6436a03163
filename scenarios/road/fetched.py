"""The road scenario as a federate sees it."""

from functools import cached_property

from federation.context import Context
from scenarios.road.demand import Demand
from scenarios.road.network import Network
from scenarios.road.passages import Passages


class RoadData:
    """The network and the demand, each fetched from the RTI and decoded when it is first used."""

    def __init__(self, context: Context) -> None:
        self._context = context

    @cached_property
    def network(self) -> Network:
        return Network.from_bytes(self._context.fetch("network"))

    @cached_property
    def demand(self) -> Demand:
        return Demand.from_bytes(self._context.fetch("demand"))

    @cached_property
    def passages(self) -> Passages:
        return Passages.of_run(self.network, self.demand, self._context.setup.settings, self._context.fetch)
