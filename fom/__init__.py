"""The shared vocabulary of a federation."""

from fom.model import Dimension, Fom, FomError, InteractionClass, Layer, Parameter
from fom.traffic import MACRO, MANIFEST, MESO, MICRO, TRAFFIC

__all__ = [
    "MACRO",
    "MANIFEST",
    "MESO",
    "MICRO",
    "TRAFFIC",
    "Dimension",
    "Fom",
    "FomError",
    "InteractionClass",
    "Layer",
    "Parameter",
]
