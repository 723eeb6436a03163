"""Measured traffic: its files, and how it is fed into a run. docs/counts.md explains both."""

from federation.scenario.counts.feeding import Counted, load_counts
from federation.scenario.counts.measurements import Count, read_counts
from federation.scenario.counts.schema import CountsSection

__all__ = ["Count", "Counted", "CountsSection", "load_counts", "read_counts"]
