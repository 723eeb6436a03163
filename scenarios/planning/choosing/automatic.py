"""The regions `{auto: micro}` and `{auto: meso}`: from a pilot to a level for each junction."""

from itertools import product

import numpy as np

from federation.context import Setup
from scenarios.planning.choosing.borders import Choice, Cuttable, tidy
from scenarios.planning.choosing.kept import Kept
from scenarios.planning.choosing.needs import NUMBER, REASONS, Judgement, Level
from scenarios.planning.choosing.traffic import Traffic, from_pilot, whole_demand
from scenarios.planning.scenario import Needs, Scenario
from scenarios.tables import Table

_DETOUR_LINKS = 5
"""The meso federate's detours leave the route at most so many links before an incident."""
_LABELS = [f"{level.name.lower()}, {reason}" for level, reason in product(Level, REASONS)]


class AutomaticRegions:
    def __init__(self, scenario: Scenario, common: Setup, cuttable: Cuttable, kept: Kept) -> None:
        self._scenario, self._common, self._cuttable, self._kept = scenario, common, cuttable, kept
        self.pilot: Traffic | None = None
        """The pilot's traffic, if one had to be run."""

    def choice(self, with_macro: bool) -> Choice:
        def choose() -> Table:
            key = tuple(network.node_ids), tuple(network.link_ids), detail
            if key not in scenario.needs:
                scenario.needs[key] = self._needs()
            level, why = tidy(self._cuttable, scenario.needs[key], with_macro)
            return level * len(REASONS) + why

        scenario, network = self._scenario, self._cuttable.network
        detail = scenario.spec.regions.detail
        return Choice(
            *np.divmod(self._kept.labels("auto", (detail, with_macro), _LABELS, choose), len(REASONS))
        )

    def _needs(self) -> Needs:
        spec, settings, network = self._scenario.spec, self._common.settings, self._cuttable.network
        assert self._scenario.demand
        demand = whole_demand(self._scenario.demand, self._scenario.counts, spec.end)
        self.pilot = traffic = from_pilot(network, demand, self._common)
        why = Judgement(network, demand, traffic).reasons(spec.regions.detail)
        # The pilot has no trains, and may have no traffic at an incident that another seed would send there.
        closed = [one["link"] for one in settings["incidents"]]
        for name, links in (("stops", settings["level_crossings"]), ("queues", closed)):
            np.maximum.at(why, self._ends(links), NUMBER[name])
        if spec.rns.max_level or spec.rns.fallback:
            why[self._around(self._ends(closed))] = NUMBER["incident response"]
        return Needs(
            why, traffic.entered.sum(axis=0), traffic.seconds.sum(axis=0), float(traffic.span_s.sum())
        )

    def _ends(self, links: list[str]) -> Table:
        return self._cuttable.end[[self._cuttable.network.link_index[link] for link in links]]

    def _around(self, junctions: Table) -> Table:
        start, end = self._cuttable.start, self._cuttable.end
        near = np.isin(np.arange(len(self._cuttable.network.nodes)), junctions)
        for _ in range(_DETOUR_LINKS + 1):
            touching = near[start] | near[end]
            near[start[touching]] = near[end[touching]] = True
        return near
