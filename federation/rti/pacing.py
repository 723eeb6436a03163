"""Real-time pacing: delays time grants so that a run advances at a set multiple of the wall clock."""

import time

from federation.clock import seconds
from federation.plan import Plan


class Pacer:
    """The wall clock starts with the first grant. A run that falls behind catches up at full speed."""

    def __init__(self, plan: Plan) -> None:
        self._pace, self._begin_s = plan.pace, plan.begin_s
        self._started: float | None = None

    def due(self, tick: int) -> float:
        """The reading of `time.monotonic` from which this tick may be granted."""
        if self._started is None:
            self._started = time.monotonic()
        return self._started + (seconds(tick) - self._begin_s) / self._pace

    def wait_for(self, tick: int) -> None:
        if self._pace:
            time.sleep(max(0.0, self.due(tick) - time.monotonic()))
