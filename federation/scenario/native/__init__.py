"""The `network` and `demand` of a scenario file. docs/networks.md explains them."""

from federation.scenario.native.demand import add_demand
from federation.scenario.native.demand_schema import DemandSection
from federation.scenario.native.network import build_network
from federation.scenario.native.network_schema import NetworkSection

__all__ = ["DemandSection", "NetworkSection", "add_demand", "build_network"]
