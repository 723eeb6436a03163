"""Rare-event simulation by splitting (RESTART), for Petri nets and railways. Start at `estimate`."""

from fedway.rare.api import estimate
from fedway.results.estimate import Estimate

__all__ = ["Estimate", "estimate"]
