"""Reflective nested simulation: a model decides its conflicts by trying the variants in copies of itself."""

from federates.meso.rns.engine import Engine
from federates.meso.rns.model import Model

__all__ = ["Engine", "Model"]
