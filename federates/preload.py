"""Importing this does the part of the start-up that every compiled model needs."""

import numpy.ma  # noqa: F401 (numpy.unique imports it on first use)
from numba.core.registry import cpu_target
from numba.core.runtime import rtsys

import federates.base.road
import federates.base.signals  # noqa: F401
from federation.implementations import FEDERATES, installed

rtsys.initialize(cpu_target.target_context)
installed(FEDERATES)
