"""Measured traffic: its files, and how it is fed into a run. docs/counts.md explains both."""

from scenarios.formats.counts.feeding import Counted, load_counts
from scenarios.formats.counts.measurements import Count, read_counts
from scenarios.formats.counts.schema import CountsSection

__all__ = ["Count", "Counted", "CountsSection", "load_counts", "read_counts"]
