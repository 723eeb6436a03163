"""The paths of the timetable that a line's flow over a border stands for."""

from collections import defaultdict
from collections.abc import Iterator

import numpy as np

from federation.messages import Fields
from scenarios.rail import Railway


class BorderPaths:
    """With N the volume of a line so far, round(N) of its trains have been named.

    Each is the next path that the flow has listed or, failing that, the line's next one in the timetable.
    """

    def __init__(self, railway: Railway, link: str, begin_s: float) -> None:
        track, planned = railway.track_index[link], []
        for trip in np.flatnonzero(railway.departure_s >= begin_s).tolist():
            steps = railway.steps_of(trip)
            for step in np.flatnonzero(steps["track"] == track).tolist():
                planned.append((railway.departure_s[trip] + steps["free_s"][step - 1], trip, step))
        self._railway = railway
        self._unused: dict[str, list[tuple[int, int]]] = defaultdict(list)
        for _, trip, step in sorted(planned):
            self._unused[railway.line_ids[railway.trips["line"][trip]]].append((trip, step))
        self._listed: dict[str, list[str]] = defaultdict(list)
        self._volume: dict[str, float] = defaultdict(float)

    @property
    def held(self) -> float:
        """The volume that has not become trains."""
        return sum(self._volume.values())

    def trains(self, flow: Fields) -> Iterator[tuple[int, int]]:
        """The trip of each train that this flow completes, and the border's step in its route."""
        line, ids = flow["line"], self._railway.trip_ids
        unused, listed = self._unused[line], self._listed[line]
        self._volume[line] += flow["volume"]
        listed += flow["paths"]
        while self._volume[line] >= 0.5 and unused:
            self._volume[line] -= 1
            name = listed.pop(0) if listed else None
            yield unused.pop(next((n for n, (trip, _) in enumerate(unused) if ids[trip] == name), 0))
