"""Reads SUMO's configuration, network and demand files."""

from federation.scenario.sumo.config import read_config
from federation.scenario.sumo.demand import read_demand
from federation.scenario.sumo.files import REDIRECTS, Includes, includes_of
from federation.scenario.sumo.network import read_network

__all__ = ["REDIRECTS", "Includes", "includes_of", "read_config", "read_demand", "read_network"]
