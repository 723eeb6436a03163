"""Importing this does the part of numba's start-up that every compiled model needs."""

from numba.core.registry import cpu_target
from numba.core.runtime import rtsys

rtsys.initialize(cpu_target.target_context)
