"""The records of federates.base.signals. They stand apart so that planning a run need not import numba."""

from scenarios.road.network import SignalIndex
from scenarios.tables import Int32, Record


class SignalState(Record):
    """The phase that a signal shows now."""

    began_s: float
    ends_s: float  # a detection may yet put this off
    phase: Int32  # a row of network.phases


class Detector(Record):
    """The detector of an actuated signal on one lane."""

    before_m: float  # its distance from the stop line, which may exceed the lane's length
    phases: int  # bit n is set if it extends phase n of the signal
    signal: SignalIndex  # -1 on a lane with no detector
