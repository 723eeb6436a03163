"""Railways, whatever format they came from: their builder, and the tables that rail federates run."""

from scenarios.rail.builder import Call, RailwayBuilder
from scenarios.rail.infrastructure import Track, Way
from scenarios.rail.railway import Railway
from scenarios.rail.schema import RailKeys, TrainTypeSection

__all__ = ["Call", "RailKeys", "Railway", "RailwayBuilder", "Track", "TrainTypeSection", "Way"]
