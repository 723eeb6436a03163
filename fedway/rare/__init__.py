"""Rare events by RESTART, for Petri nets and for railway scenarios. `estimate` is the way in."""

from fedway.rare.api import estimate
from fedway.results.estimate import Estimate

__all__ = ["Estimate", "estimate"]
