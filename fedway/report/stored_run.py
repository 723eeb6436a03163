"""A run's folder with all that its report needs, read once."""

from collections import defaultdict
from collections.abc import Mapping
from functools import cached_property
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from federation.messages import Columns
from fedway.bundle import SCENARIO
from fedway.report.figures import COLOURS, LEVEL_COLOURS
from fedway.results.result import Result
from scenarios.planning.load import load_network
from scenarios.road.network import Network
from scenarios.tables import Table


class Traffic(NamedTuple):
    """links.csv as matrices, with a row for each interval and a column for each link of the network."""

    edges_s: Table  # the intervals' begins, and the last one's end
    entered: Table
    metres: Table
    seconds: Table


class StoredRun(Result):
    """A run that has just ended hands over its tables and network, which saves reading them back."""

    def __init__(
        self, folder: Path, tables: Mapping[str, Columns] | None = None, network: Network | None = None
    ) -> None:
        super().__init__(folder)
        self._tables, self._network = dict(tables or {}), network
        self._in_memory = tables is not None

    def table(self, name: str) -> Columns:
        """A table that the run does not have is empty in every column."""
        if name not in self._tables:
            self._tables[name] = super().table(name) if name in self.table_names else {}
        return self._tables[name] or defaultdict(list)

    def rows(self, name: str, *columns: str) -> list[tuple[Any, ...]]:
        table = self.table(name)
        return (
            list(zip(*(table[column] for column in columns), strict=True))
            if set(columns) <= set(table)
            else []
        )

    @cached_property
    def network(self) -> Network | None:
        return self._network if self._in_memory else load_network(self.folder / SCENARIO)

    @cached_property
    def levels(self) -> dict[str, str]:
        """Of each federate that simulates roads."""
        layers = {name: one["layer"].partition(".") for name, one in self.summary["federates"].items()}
        return {name: level for name, (dimension, _, level) in layers.items() if dimension == "traffic"}

    @cached_property
    def colours(self) -> dict[str, str]:
        """Of each federate in `levels`. The first of a level has that level's colour."""
        own, spare = dict(LEVEL_COLOURS), [one for one in COLOURS if one not in LEVEL_COLOURS.values()]
        return {
            name: own.pop(level, spare[n % len(spare)]) for n, (name, level) in enumerate(self.levels.items())
        }

    @cached_property
    def owners(self) -> Table:
        """For each link, its federate's place in `levels`; -1 if none simulated it."""
        assert self.network
        places, owners = {name: n for n, name in enumerate(self.levels)}, np.full(len(self.network.links), -1)
        for link, name in self.rows("regions", "link", "federate"):
            if name in places:
                owners[self.network.link_index[link]] = places[name]
        return owners

    @cached_property
    def traffic(self) -> Traffic:
        assert self.network
        table, index = self.table("links"), self.network.link_index
        begins_s, row = np.unique(np.array(table["begin_s"], dtype=float), return_inverse=True)
        column = np.array([index.get(link, -1) for link in table["link"]], dtype=int)
        # An interval in which the whole network was empty has no rows, and joins the one before it.
        edges_s = np.append(begins_s, max(table["end_s"], default=self.summary["end_s"]))
        seconds, speeds = (
            np.nan_to_num(np.array(table[key], dtype=float)) for key in ("vehicle_s", "mean_speed_mps")
        )
        matrices = [np.zeros((len(begins_s), len(index))) for _ in range(3)]
        for matrix, amounts in zip(matrices, (table["entered"], seconds * speeds, seconds), strict=True):
            matrix[row[column >= 0], column[column >= 0]] = np.asarray(amounts)[column >= 0]
        return Traffic(edges_s, *matrices)
