"""Reads SUMO's configuration, network and demand files."""

from scenarios.formats.sumo.config import read_config
from scenarios.formats.sumo.demand import read_demand
from scenarios.formats.sumo.files import REDIRECTS, Includes, includes_of
from scenarios.formats.sumo.network import read_network

__all__ = ["REDIRECTS", "Includes", "includes_of", "read_config", "read_demand", "read_network"]
