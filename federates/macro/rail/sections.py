"""Cuts a region's tracks into sections: chains of track with no junction, in one direction."""

from collections import defaultdict, deque
from dataclasses import dataclass, field
from itertools import pairwise
from math import inf
from typing import NamedTuple

import numpy as np

from scenarios.rail import Railway, Way
from scenarios.tables import Table


class Parcel(NamedTuple):
    """A volume of one train. Its timetable path says which way it goes, and when it may."""

    trip: int
    last: int  # the step of its route at which the section ends
    ready_s: float  # when it is at the section's end, if nothing holds it up
    headway_s: float  # how long after it the next may leave


@dataclass(eq=False)
class Section:
    track: int  # its first
    blocks: int  # how many trains it holds
    parcels: deque[Parcel] = field(default_factory=deque)
    free_s: float = -inf  # when the next train may leave
    feeders: dict["Section", None] = field(default_factory=dict)  # those that wait for room here


def cut(railway: Railway, owned: Table) -> dict[Way, Section]:
    """The section of each way that is driven. Trips begin and end only where sections do."""
    routes = [
        [Way(*way) for way in railway.steps_of(trip)[["track", "forward"]].tolist()]
        for trip in np.unique(railway.trips["route"], return_index=True)[1]
    ]
    onward: dict[Way, set[Way]] = defaultdict(set)
    feeders: dict[Way, set[Way]] = defaultdict(set)
    for one, other in (pair for route in routes for pair in pairwise(route)):
        onward[one].add(other)
        feeders[other].add(one)
    ends = {route[n] for route in routes for n in (0, -1)}
    sections: dict[Way, Section] = {}
    for before, way in (pair for route in routes for pair in pairwise(route)):
        if way in sections or not owned[way.track]:
            continue
        goes_on = before in sections and before not in ends and len(onward[before]) == len(feeders[way]) == 1
        section = sections[way] = sections[before] if goes_on else Section(way.track, 0)
        section.blocks += _holds(railway, way.track)
    for section in sections.values():
        section.blocks = max(section.blocks, 1)
    return sections


def _holds(railway: Railway, number: int) -> int:
    track = railway.tracks[number]
    if track["switches"]:
        return 0
    fit = int(track["length_m"] / railway.types["length_m"].max()) if track["on_sight"] else 1
    return max(fit, int(track["berths"]))
