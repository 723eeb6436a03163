"""The counted traffic that is fed into a run, as it goes over the bus."""

from dataclasses import dataclass

from scenarios.road.demand import Trip
from scenarios.road.network import LinkIndex
from scenarios.tables import Array, Record, Tables


class Volume(Record):
    """Whole vehicles that enter a link at an even rate."""

    begin_s: float
    end_s: float
    speed_mps: float
    vehicles: int
    link: LinkIndex


@dataclass(eq=False)
class Feed(Tables):
    """Volumes are sorted by link and time, and do not overlap."""

    volumes: Array[Volume]
    trips: Array[Trip]  # one for each vehicle, in the same order: where it is expected to go
    route_links: Array[LinkIndex]
