"""Reads SUMO's configuration, network and demand files."""

from federation.scenario.sumo.config import read_config
from federation.scenario.sumo.demand import read_demand
from federation.scenario.sumo.files import included_files
from federation.scenario.sumo.network import read_network

__all__ = ["included_files", "read_config", "read_demand", "read_network"]
