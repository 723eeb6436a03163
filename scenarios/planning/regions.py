"""Splits a road network among simulators.

Junctions are shared out, and a link goes with the junction at its end. So all the traffic that meets at a
junction is in one simulator, and each border link has one simulator upstream of it.
"""

from collections.abc import Callable, Mapping
from functools import cached_property
from typing import NamedTuple

import numpy as np

from federation.context import Setup
from federation.errors import InputError
from scenarios.planning.choosing.automatic import AutomaticRegions
from scenarios.planning.choosing.borders import Choice, Cuttable
from scenarios.planning.choosing.kept import Kept
from scenarios.planning.choosing.needs import REASONS, Level
from scenarios.planning.choosing.parts import equal_parts, most_parts
from scenarios.planning.choosing.traffic import from_demand, whole_demand
from scenarios.planning.drawn_regions import drawn_junctions
from scenarios.planning.scenario import Scenario
from scenarios.planning.schema import Region
from scenarios.tables import Table
from scenarios.text.yaml_file import Document

MEANINGS = {name: reason.meaning for name, reason in reversed(REASONS.items())} | {
    "drawn": "It lies in the region that was given",
    "joined": "A border would have lain on a short link or inside a signal",
    "the rest": "No other region takes it",
}
"""Why a link may lie in its region."""


class Ports(NamedTuple):
    """A federate's links, and those of them or of its neighbours on which traffic comes and goes."""

    links: list[str]
    entries: list[str]
    exits: list[str]


def split(scenario: Scenario, federates: list[str], common: Setup) -> dict[str, Ports]:
    """The first federate that claims a junction gets it, and the one without a region gets the rest.

    It notes the reasons in the scenario, and stores there whatever it chose from the traffic.
    """
    return _Division(scenario, federates, common).ports()


class _Division:
    def __init__(self, scenario: Scenario, federates: list[str], common: Setup) -> None:
        assert scenario.network
        self._scenario, self._network, self._document = scenario, scenario.network, scenario.document
        self._cuttable = Cuttable(self._network, common.settings["longest_step_s"])
        self._kept = Kept(scenario)
        self._automatic = AutomaticRegions(scenario, common, self._cuttable, self._kept)
        sections, first = scenario.spec.federates, dict[tuple[str, bool], str]()
        self._parts: dict[str, list[str]] = {}
        """The federates that share a region, under the name of the first."""
        for name in federates:
            whole = sections[name].part_of
            leader = first.setdefault((whole or name, bool(whole)), name)
            self._parts.setdefault(leader, []).append(name)
            if sections[name].region != sections[leader].region:
                cause = f"it is a part of '{whole}' like '{leader}', but has another region"
                raise InputError(self._document.place("federates", name), cause, "Give all parts the same.")
        self._regions = {name: sections[name].region for name in self._parts}

    def ports(self) -> dict[str, Ports]:
        network, start, end = self._network, self._cuttable.start, self._cuttable.end
        names, owner = share_out(len(network.nodes), self._regions, self._claim, self._document)
        refuse_unclaimed(owner[end] == len(names), network.link_ids, "links", self._document)
        asked = owner.copy()
        keep_together(owner, *self._cuttable.bound_pairs())
        self._note_moves(names, asked[end], owner[end])
        why = self._reasons(names, asked, owner)[end].tolist()
        self._scenario.reasons = dict(zip(network.link_ids, why, strict=True))
        names, owner = self._in_parts(names, owner)
        self._kept.store()

        def ids(chosen: Table) -> list[str]:
            return [network.link_ids[link] for link in np.flatnonzero(chosen).tolist()]

        border = self._cuttable.borders(owner)
        return {
            name: Ports(
                ids(owner[end] == n), ids(border & (owner[end] == n)), ids(border & (owner[start] == n))
            )
            for n, name in enumerate(names)
        }

    @cached_property
    def _choice(self) -> Choice:
        with_macro = any(region and region.automatic == "meso" for region in self._regions.values())
        return self._automatic.choice(with_macro)

    def _claim(self, region: Region, place: str) -> Table:
        if region.automatic:
            return self._choice.level >= Level[region.automatic.upper()]
        place = self._document.options.get("focus", place)
        return drawn_junctions(self._scenario, region, place, self._kept)

    def _reasons(self, names: list[str], asked: Table, owner: Table) -> Table:
        regions = [self._regions[name] for name in names]
        why = np.full(len(owner), "the rest", dtype=object)
        if self._scenario.spec.has_automatic_regions:
            why = np.array(list(REASONS), dtype=object)[self._choice.why]
        for rank, region in enumerate(regions):
            if region and not region.automatic:
                why[owner == rank] = "drawn"
        why[asked != owner] = "joined"
        return why

    def _note_moves(self, names: list[str], asked: Table, got: Table) -> None:
        network, notices, regions = self._network, self._scenario.notices, self._regions
        exact = any(region and (region.box or region.polygon or region.links) for region in regions.values())
        if exact and len(moved := np.flatnonzero(asked != got)):
            example = f"'{network.link_ids[moved[0]]}' went to {names[got[moved[0]]]}"
            what = "links changed region, so that no border lies on a short link or inside a signal"
            notices.add(what, example, len(moved))
        for rank, name in enumerate(names):
            for link in set(getattr(regions[name], "links", None) or ()):
                if asked[network.link_index[link]] != rank:
                    notices.add("listed links went to the region that had claimed their junction first")

    def _in_parts(self, names: list[str], owner: Table) -> tuple[list[str], Table]:
        """The same as `share_out` gives, with each shared region divided among its federates."""
        federates: list[str] = []
        divided = np.full(len(owner), sum(map(len, self._parts.values())))
        for rank, name in enumerate(names):
            region, parts = owner == rank, self._parts[name]
            divided[region] = len(federates) + (self._cut(parts, region, owner)[region] if parts[1:] else 0)
            federates += parts
        # Stored parts may have been cut for shorter steps, which allow shorter border links.
        keep_together(divided, *self._cuttable.bound_pairs())
        return federates, divided

    def _cut(self, parts: list[str], region: Table, owner: Table) -> Table:
        scenario, cuttable = self._scenario, self._cuttable
        whole = scenario.spec.federates[parts[0]].part_of

        def choose() -> Table:
            assert scenario.demand
            if (most := most_parts(cuttable, region)) < len(parts):
                place = self._document.options.get("split") or self._document.place("federates", parts[0])
                cause = f"the region of '{whole}' cannot be cut into {len(parts)} parts"
                cause += (
                    ", since no border lies on a short link or inside a signal" if most else ": it is empty"
                )
                remedy = f"Give {most} at most" if most > 1 else "Leave out --split"
                raise InputError(place, cause, remedy + ("." if region.all() else ", or add --level micro."))
            traffic = self._automatic.pilot or from_demand(
                self._network, whole_demand(scenario.demand, scenario.counts, scenario.spec.end)
            )
            part = equal_parts(
                cuttable, region, traffic, len(parts), cuttable.period_s(cuttable.borders(owner))
            )
            return np.where(region, part, len(parts))

        basis = np.flatnonzero(region).tolist(), parts
        return self._kept.labels(f"parts of {whole}", basis, [*parts, "other regions"], choose)


def share_out(
    count: int,
    regions: Mapping[str, Region | None],
    claim: Callable[[Region, str], Table],
    document: Document,
) -> tuple[list[str], Table]:
    """The federates in the order of their claims, and for each thing its owner's place, or one beyond."""
    names = sorted(regions, key=lambda name: regions[name] is None)
    owner = np.full(count, len(names))
    for rank, name in enumerate(names):
        region = regions[name]
        if region is None and rank < len(names) - 1:
            cause = f"neither it nor '{names[-1]}' has a region"
            raise InputError(document.place("federates", name), cause, "Give all but one of them a region.")
        claimed = claim(region, document.place("federates", name, "region")) if region else True
        owner[claimed & (owner == len(names))] = rank
    return names, owner


def refuse_unclaimed(unclaimed: Table, ids: list[str], what: str, document: Document) -> None:
    if unclaimed.any():
        cause = f"{unclaimed.sum():,} {what} are in no region, such as '{ids[unclaimed.argmax()]}'"
        raise InputError(
            document.place("federates"), cause, "Leave out one federate's region: it takes the rest."
        )


def keep_together(owner: Table, one: Table, other: Table) -> None:
    """Of a parted pair, both go to the federate that is listed first."""
    while (parted := owner[one] != owner[other]).any():
        first = np.minimum(owner[one[parted]], owner[other[parted]])
        np.minimum.at(owner, one[parted], first)
        np.minimum.at(owner, other[parted], first)
