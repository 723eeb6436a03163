"""The counted traffic that is fed into a run, as it goes over the bus."""

from dataclasses import dataclass

from scenarios.tables import Table, Tables, record

VOLUME = record(begin_s="f8", end_s="f8", speed_mps="f8", vehicles="i8", link="i4")
"""Whole vehicles that enter a link at an even rate."""


@dataclass(eq=False)
class Feed(Tables):
    """Volumes are sorted by link and time, and do not overlap."""

    volumes: Table
    trips: Table  # a demand.TRIP for each vehicle, in the same order: where it is expected to go
    route_links: Table
