"""Samples of where the vehicles are, for the report's time slider."""

import math
from typing import Any

import numpy as np

from scenarios.road.network import LinkIndex
from scenarios.tables import Array, Int32, Record


class Position(Record):
    """Where one vehicle is at one time."""

    time_s: float
    position_m: float
    speed_mps: float
    name: int  # its place in the federate's list of vehicle ids
    link: LinkIndex
    lane: Int32  # the index on the link


_MOST_ROWS = 60_000


class Positions:
    """The period doubles, and every other sample is dropped, whenever there are too many rows."""

    def __init__(self, begin_s: float, step_s: float, period_s: float) -> None:
        """The first period is rounded up to whole steps."""
        self._begin_s, self._period_s = begin_s, step_s * math.ceil(period_s / step_s)
        self._samples: list[Array[Position]] = []
        self._rows = 0

    def is_due(self, now_s: float) -> bool:
        return now_s > self._begin_s + (len(self._samples) + 1) * self._period_s - 1e-6

    def add(self, sample: Array[Position]) -> None:
        self._samples.append(sample)
        self._rows += len(sample) + 1
        while self._rows > _MOST_ROWS and len(self._samples) > 1:
            self._samples, self._period_s = self._samples[1::2], 2 * self._period_s
            self._rows = sum(len(kept) + 1 for kept in self._samples)

    def columns(self, vehicle_ids: list[str], link_ids: list[str]) -> dict[str, list[Any]]:
        rows = np.concatenate([Position.zeros(0), *self._samples])
        return {
            "time_s": rows["time_s"].round(3).tolist(),
            "vehicle": [vehicle_ids[name] for name in rows["name"].tolist()],
            "link": [link_ids[link] for link in rows["link"].tolist()],
            "lane": rows["lane"].tolist(),
            "position_m": rows["position_m"].round(1).tolist(),
            "speed_mps": rows["speed_mps"].round(1).tolist(),
        }
