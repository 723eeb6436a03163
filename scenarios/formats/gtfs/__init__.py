"""Makes a railway of a GTFS feed. docs/gtfs.md states what is assumed."""

from scenarios.formats.gtfs.build import add_feed

__all__ = ["add_feed"]
