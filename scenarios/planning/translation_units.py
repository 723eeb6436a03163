"""Places translation units on the borders between layers."""

from collections.abc import Iterator, Mapping
from dataclasses import asdict, replace
from itertools import pairwise
from typing import Any

from federation.context import Setup
from federation.errors import InputError, choose_from
from federation.plan import Border
from fom import MACRO, MESO, MICRO, Fom
from fom.rail import RAIL_MACRO, RAIL_MESO, RAIL_MICRO
from scenarios.planning.schema import TranslatorSection, UnitSection
from scenarios.text.notices import Notices
from scenarios.text.yaml_file import Document

DEFAULT_TRANSLATORS = {
    (MACRO, MESO): "cumulative",
    (MESO, MACRO): "count",
    (MESO, MICRO): "gaussian",
    (MICRO, MESO): "crop",
    (RAIL_MACRO, RAIL_MESO): "timetabled",
    (RAIL_MESO, RAIL_MACRO): "line-count",
    (RAIL_MESO, RAIL_MICRO): "train-to-micro",
    (RAIL_MICRO, RAIL_MESO): "train-to-meso",
}


def role_of(fom: Fom, source: str, target: str) -> tuple[str, str]:
    """The unit between two neighbouring layers, such as `macro-meso`, and its role in this direction."""
    coarse, fine = sorted((source, target), key=list(fom.layers).index)
    name = f"{coarse.removeprefix('traffic.').replace('.', '-')}-{fine.partition('.')[2]}"
    return name, "disaggregator" if source == coarse else "aggregator"


def possible_units(fom: Fom) -> list[str]:
    pairs = (pair for d in fom.dimensions for pair in pairwise(f"{d.name}.{one.name}" for one in d.layers))
    return [role_of(fom, *pair)[0] for pair in pairs]


class TranslationUnits:
    def __init__(
        self,
        fom: Fom,
        sections: Mapping[str, UnitSection],
        simulators: Mapping[str, Setup],
        document: Document,
    ) -> None:
        self._fom, self._sections, self._simulators, self._document = fom, sections, simulators, document
        for name in sections:
            if name not in (known := possible_units(fom)):
                place = document.place("translators", name)
                raise InputError(place, "there is no such translation unit", choose_from(name, known))

    def between(self, upstream: str, downstream: str) -> tuple[str, ...]:
        return tuple(role_of(self._fom, *hop)[0] for hop in self._hops(upstream, downstream))

    def _hops(self, upstream: str, downstream: str) -> Iterator[tuple[str, str]]:
        return pairwise(self._fom.path(self._simulators[upstream].layer, self._simulators[downstream].layer))

    def detached(self, borders: list[Border], common: Setup, notices: Notices) -> dict[str, Setup]:
        setups = self._setups(borders, borders, common)
        for name in sorted(self._sections.keys() - setups.keys()):
            notices.add("translation units are set up but lie on no border", name)
        return setups

    def embedded_in(self, host: str, borders: list[Border], common: Setup) -> list[dict[str, Any]]:
        """A host translates what it is handed: the traffic on its entries, and the room on its exits."""
        entering = [border for border in borders if border.downstream == host]
        leaving = [border for border in borders if border.upstream == host]
        return [asdict(setup) for setup in self._setups(entering, leaving, common).values()]

    def _setups(self, traffic: list[Border], room: list[Border], common: Setup) -> dict[str, Setup]:
        parameters: dict[str, dict[str, Any]] = {}
        for key, borders in (("links", traffic), ("room_links", room)):
            for border in borders:
                for source, target in self._hops(border.upstream, border.downstream):
                    name, role = role_of(self._fom, source, target)
                    if role not in parameters.setdefault(name, {}):
                        parameters[name][role] = self._role(name, role, source, target)
                    if border.link not in (links := parameters[name][role][key]):
                        links.append(border.link)
        return {
            name: replace(
                common, name=name, implementation=self._section(name).implementation, parameters=roles
            )
            for name, roles in sorted(parameters.items())
        }

    def _section(self, name: str) -> UnitSection:
        return self._sections.get(name) or UnitSection()

    def _role(self, name: str, role: str, source: str, target: str) -> dict[str, Any]:
        chosen: TranslatorSection | None = getattr(self._section(name), role)
        if chosen is None and (source, target) in DEFAULT_TRANSLATORS:
            chosen = TranslatorSection(implementation=DEFAULT_TRANSLATORS[source, target])
        if chosen is None:
            remedy = f"Name one under translators.{name}.{role}."
            raise InputError(
                self._document.place("translators"), f"nothing translates {source} to {target}", remedy
            )
        stages = [(0.0, chosen), *((one.at, one) for one in sorted(chosen.replace, key=lambda one: one.at))]
        return {
            "source": source,
            "target": target,
            "links": [],
            "room_links": [],
            "stages": [
                {"at_s": at_s, "implementation": one.implementation, "parameters": one.parameters}
                for at_s, one in stages
            ],
        }
