"""The legs of the planned routes within one region, and how they use each track."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import groupby, pairwise

import numpy as np

from scenarios.rail import Railway, Way
from scenarios.tables import Table

OPEN_LINE_BLOCKS = 6
"""A one-way stretch of this many blocks counts as open line: it can absorb trains leaving two-way track."""


@dataclass(eq=False)
class Leg:
    """The part of a route in this region: from the train's start or entry, to its terminus or exit."""

    first: int  # the number of its first step in the route
    ways: list[Way]
    ends_m: list[float]
    leaves: bool  # its last way is another region's
    stays_before: bool = False  # some train that runs it has stood on its first track since its last trip
    stays_after: bool = False


class TrackUsage:
    """The region's legs, the connections between their tracks, and the tracks that risk a deadlock."""

    def __init__(self, railway: Railway, owned: Table) -> None:
        self._railway, self._owned = railway, owned
        self.legs: dict[tuple[int, int], Leg] = {}
        """By route and first step."""
        trips = railway.trips
        stood = (trips["previous"] >= 0) & trips["stays"][trips["previous"]]
        for route, trip in zip(*np.unique(trips["route"], return_index=True), strict=True):
            steps, runs = railway.steps_of(trip), trips["route"] == route
            for leg in self._legs_of(steps):
                leg.stays_before = leg.first == 0 and bool(stood[runs].any())
                leg.stays_after = not leg.leaves and bool(trips["stays"][runs].any())
                self.legs[int(route), leg.first] = leg

        self.onward: dict[Way, list[Way]] = {way: [] for leg in self.legs.values() for way in leg.ways}
        self.feeders: dict[Way, list[Way]] = defaultdict(list)
        for one, other in dict.fromkeys(pair for leg in self.legs.values() for pair in pairwise(leg.ways)):
            self.onward[one].append(other)
            self.feeders[other].append(one)
        self.begins = {leg.ways[0].track for leg in self.legs.values()}
        """The tracks on which trains are set down or handed in."""
        self._opposed = {way.track for way in self.onward if way.reverse() in self.onward}
        self.contested = self._opposed | {track for leg in self.legs.values() for track in self._refuges(leg)}
        """The tracks on which the order of trains can lead to a deadlock."""

    def _legs_of(self, steps: Table) -> Iterator[Leg]:
        first = 0
        for own, run in groupby(self._owned[steps["track"]].tolist()):
            after = first + len(list(run))
            if own:
                part = steps[first : after + 1]
                ways = [Way(*way) for way in part[["track", "forward"]].tolist()]
                yield Leg(first, ways, part["end_m"].tolist(), after < len(steps))
            first = after

    def _refuges(self, leg: Leg) -> Iterator[int]:
        """Where trains wait for a two-way track: the last block before it, or all of a short stretch."""
        switches = self._railway.tracks["switches"]
        stretch: list[int] = []
        enclosed, beyond = leg.stays_before, False
        for way in leg.ways[1 if leg.first else 0 : -1 if leg.leaves else None]:
            if way.track in self._opposed:
                yield from stretch if enclosed and len(stretch) < OPEN_LINE_BLOCKS else stretch[-1:]
                stretch, enclosed, beyond = [], True, True
            elif not switches[way.track]:
                stretch.append(way.track)
        if beyond and leg.stays_after and len(stretch) < OPEN_LINE_BLOCKS:
            yield from stretch
