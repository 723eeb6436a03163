"""Importing this does the part of numba's start-up that every compiled model needs."""

from numba.core.registry import cpu_target

cpu_target.target_context.refresh()
