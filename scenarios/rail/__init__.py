"""Railways: their description in a scenario, and the tables that rail federates run.

`regions.split_railway` is not imported here: it needs the scenario's schema, which needs this package.
"""

from scenarios.formats.native.railway import build_railway
from scenarios.rail.builder import Call, RailwayBuilder
from scenarios.rail.infrastructure import Track, Way
from scenarios.rail.railway import Railway
from scenarios.rail.schema import RailSection, TrainTypeSection

__all__ = [
    "Call",
    "RailSection",
    "Railway",
    "RailwayBuilder",
    "Track",
    "TrainTypeSection",
    "Way",
    "build_railway",
]
