"""A scenario with its files read."""

from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cache, partial
from typing import NamedTuple

import numpy as np

from scenarios.formats import Counts, installed_formats
from scenarios.planning.schema import ScenarioSection
from scenarios.rail import Railway
from scenarios.road import msgpack_tables
from scenarios.road.demand import Demand
from scenarios.road.network import Network
from scenarios.tables import Table
from scenarios.text.notices import Notices
from scenarios.text.yaml_file import Document


class Needs(NamedTuple):
    """What a pilot found."""

    why: Table  # for each junction, the number of its reason: the higher, the finer the level that it needs
    passages: Table  # for each link
    seconds: Table  # that vehicles spent on it
    duration_s: float

    def joined(self, other: "Needs") -> "Needs":
        """What serves the traffic of both."""
        why, passages = np.maximum(self.why, other.why), np.maximum(self.passages, other.passages)
        return Needs(
            why, passages, np.maximum(self.seconds, other.seconds), max(self.duration_s, other.duration_s)
        )


Pilots = dict[tuple[tuple[str, ...], tuple[str, ...], float], Needs]
"""What pilots found, by the ids of the junctions and of the links, and `regions.detail`."""


@dataclass
class Scenario:
    spec: ScenarioSection
    document: Document  # knows where each key stood, for messages
    notices: Notices
    network: Network | None = None
    demand: Demand | None = None
    railway: Railway | None = None
    counts: Counts | None = None
    needs: Pilots = field(default_factory=dict)
    """A plan with automatic regions runs a pilot, unless it finds its result here."""
    reasons: dict[str, str] = field(default_factory=dict)
    """Once a plan is made: for each road link, in order, why it lies in its region."""

    def files(self) -> dict[str, Callable[[], bytes]]:
        """What federates may fetch. Each is made when it is first asked for."""
        tables = {"network": self.network, "demand": self.demand, "railway": self.railway}
        files: dict[str, Callable[[], bytes]] = {
            name: cache(table.to_bytes) for name, table in tables.items() if table
        }
        if self.counts:
            files["counts"] = cache(self.counts.feed.to_bytes)
        if self.network and self.demand:
            files["links"] = cache(partial(msgpack_tables.links, self.network))
            files["trips"] = cache(partial(msgpack_tables.trips, self.network, self.demand))
        for format_ in installed_formats().values():
            files |= format_.blocks(self.spec)
        return files
