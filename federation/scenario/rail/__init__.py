"""Railways: their description in a scenario, and the tables that rail federates run.

`regions.split_railway` is not imported here: it needs the scenario's schema, which needs this package.
"""

from federation.scenario.rail.builder import Call, RailwayBuilder
from federation.scenario.rail.infrastructure import Track, Way
from federation.scenario.rail.native import build_railway
from federation.scenario.rail.railway import Railway
from federation.scenario.rail.schema import RailSection, TrainTypeSection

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
