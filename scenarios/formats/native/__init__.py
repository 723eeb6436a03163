"""The `network` and `demand` of a scenario file. docs/networks.md explains them."""

from scenarios.formats.native.demand import add_demand
from scenarios.formats.native.demand_schema import DemandSection
from scenarios.formats.native.network import build_network
from scenarios.formats.native.network_schema import NetworkSection

__all__ = ["DemandSection", "NetworkSection", "add_demand", "build_network"]
