"""Decides when a run is over. It looks at consistent cuts: times at which all federates report a status."""

import math
from collections.abc import Iterable
from enum import StrEnum
from typing import Any

from federation.clock import NEVER, ticks
from federation.messages import Status
from federation.plan import Plan
from federation.rti.wire import WireError

CHECK_EVERY = ticks(10)
"""The time between cuts, counted from the run's begin. No federate gets further ahead of another."""
_STATUS_KEYS = frozenset(Status._fields)


class Ending(StrEnum):
    END_TIME = "end time"
    EMPTY = "empty"
    GRIDLOCK = "gridlock"
    STOPPED = "stopped"


def read_status(given: Any) -> Status:
    if type(given) is not dict or not given.keys() <= _STATUS_KEYS:
        raise WireError(f"a status must be a map with keys among {', '.join(Status._fields)}")
    for key, value in given.items():
        if type(value) not in (int, float, bool) or not math.isfinite(value):
            raise WireError(f"status '{key}' must be a finite number or a boolean")
    return Status(**given)


def total(statuses: Iterable[Status]) -> Status:
    """The federation's status: counts are summed, and it is stalled if every federate with traffic is."""
    all_of = list(statuses)
    loaded, waiting, running, arrived = (math.fsum(status[n] for status in all_of) for n in range(4))
    with_traffic = [status for status in all_of if status.stalled or (status.busy and status.running >= 1)]
    stalled = bool(with_traffic) and all(status.stalled for status in with_traffic)
    return Status(loaded, waiting, running, arrived, any(status.busy for status in all_of), stalled)


class Progress:
    """Tracks the federates' status from cut to cut, to detect an empty network or a gridlock."""

    def __init__(self, plan: Plan) -> None:
        self.begin = ticks(plan.begin_s)
        self.end = NEVER if plan.end_s is None else ticks(plan.end_s)
        self.statuses: dict[str, Status] = {}
        self.stop_wanted = False
        self._gridlock, self._earliest_end = ticks(plan.gridlock_s), ticks(plan.earliest_end_s)
        self._last_moved, self._arrived = self.begin, 0.0

    def cut_after(self, time: int) -> int:
        return min(self.end, time + CHECK_EVERY - (time - self.begin) % CHECK_EVERY)

    def ending(self, cut: int, in_transit: bool) -> Ending | None:
        """Why the run ends at this cut, or None. `in_transit` says whether traffic is still on the bus."""
        if cut >= self.end:
            return Ending.END_TIME
        if self.stop_wanted:
            return Ending.STOPPED
        if self.end != NEVER or cut < self._earliest_end:
            self._last_moved = cut
            return None
        now = total(self.statuses.values())
        if not now.busy and not in_transit:
            return Ending.EMPTY
        if not now.stalled or now.arrived > self._arrived + 0.5:
            self._last_moved, self._arrived = cut, now.arrived
        return Ending.GRIDLOCK if cut - self._last_moved >= self._gridlock else None
