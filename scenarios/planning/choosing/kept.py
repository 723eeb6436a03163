"""Stores what was chosen in the scenario, so that a replay, a study and a container need no pilot."""

import hashlib
import json
from collections.abc import Callable, Collection
from typing import Any

import numpy as np

from federation.errors import InputError
from scenarios.planning.scenario import Scenario
from scenarios.planning.schema import KeptChoice
from scenarios.tables import Table

_REMEDY = "Have the regions chosen anew, with --set regions.kept={}."


class Kept:
    """Each choice gives every junction a label. It holds while the junctions and its `basis` are the same."""

    def __init__(self, scenario: Scenario) -> None:
        assert scenario.network
        self._scenario, self._junctions = scenario, len(scenario.network.nodes)
        self._network = _digest(scenario.network.node_ids)
        self._before = scenario.spec.regions.kept
        self._now: dict[str, KeptChoice] = {}

    def labels(self, name: str, basis: Any, known: Collection[str], choose: Callable[[], Table]) -> Table:
        """For each junction, the place of its label in `known`: as stored, or else as `choose` gives it."""
        before, basis = self._before.get(name), _digest(basis)
        if before and (before.network, before.basis) == (self._network, basis):
            self._now[name] = before
            return self._read(name, before, list(known))
        if before and before.network != self._network:
            what = "junctions were shared out anew, since the stored regions are those of another network"
            self._scenario.notices.add(what, count=0 if self._now else self._junctions)
        chosen = choose()
        spans = {label: _spans(chosen == number) for number, label in enumerate(known)}
        junctions = {label: text for label, text in spans.items() if text}
        self._now[name] = KeptChoice(network=self._network, basis=basis, junctions=junctions)
        return chosen

    def store(self) -> None:
        """Replaces the scenario's stored choices by those that were asked for."""
        spec = self._scenario.spec
        if self._now or self._before:
            spec.regions = spec.regions.model_copy(update={"kept": self._now})

    def _read(self, name: str, choice: KeptChoice, known: list[str]) -> Table:
        place, chosen = self._scenario.document.place("regions", "kept", name), np.full(self._junctions, -1)
        for label, text in choice.junctions.items():
            if label not in known:
                raise InputError(place, f"'{label}' means nothing here", _REMEDY)
            for span in text.split():
                first, _, last = span.partition("-")
                chosen[int(first) : int(last or first) + 1] = known.index(label)
        if (chosen < 0).any():
            raise InputError(place, f"it leaves out {(chosen < 0).sum():,} junctions", _REMEDY)
        return chosen


def _digest(value: Any) -> str:
    return hashlib.sha256(json.dumps(value).encode()).hexdigest()[:16]


def _spans(marked: Table) -> str:
    """As in "0-14 17 22-30"."""
    edges = np.flatnonzero(np.diff(marked, prepend=False, append=False)).reshape(-1, 2).tolist()
    return " ".join(f"{first}-{end - 1}" if end - first > 1 else str(first) for first, end in edges)
