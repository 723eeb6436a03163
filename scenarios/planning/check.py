"""Finds as many of a scenario's faults as can be found at once.

A run stops at the first stage that fails. Here a key that does not fit is set aside, so that the names and
files in the rest can still be looked up. What rests on a part with faults is left for the next check.
"""

from collections.abc import Callable
from contextlib import suppress
from typing import Any, TypeVar

from federation.errors import InputError, InputErrors
from federation.plan import Plan
from scenarios.planning.layers import layers_of, vocabulary
from scenarios.planning.load import Source, open_document, read_inputs, validated
from scenarios.planning.overrides import Overrides
from scenarios.planning.scenario import Scenario
from scenarios.planning.schema import ScenarioSection
from scenarios.planning.topology import incidents, make_plan
from scenarios.road.demand_builder import DemandBuilder
from scenarios.text.code_pages import in_one_code_page
from scenarios.text.faults import Faults
from scenarios.text.notices import Notices
from scenarios.text.schema_faults import Fault
from scenarios.text.yaml_file import follow

T = TypeVar("T")
_RESTING_ON = {
    "network": ("demand", "counts", "incidents"),
    "demand": ("counts",),
    "dimensions": ("federates",),
}
_UNNAMED_ELSEWHERE = (("demand", "flows"), ("demand", "trips"), ("demand", "random_trips"))
_MOST_ROUNDS = 6


def check(source: Source, overrides: Overrides) -> tuple[Scenario, Plan]:
    """What `load` and `make_plan` give."""
    return in_one_code_page(lambda: _Check(source, overrides).run())


class _Check:
    def __init__(self, source: Source, overrides: Overrides) -> None:
        self._notices, self._faults = Notices(), Faults()
        self._document = open_document(source, overrides, self._notices)
        self._is_whole = True
        self._mended: set[str] = set()  # the places of maps that have lost a key

    def run(self) -> tuple[Scenario, Plan]:
        try:
            scenario = validated(self._document, self._notices)
        except InputError as error:
            self._faults.add(error)
            if not (spec := self._salvaged()):
                raise
            scenario = Scenario(spec, self._document, self._notices)
        self._try(lambda: read_inputs(scenario))
        plan = self._plan(scenario)
        self._faults.raise_any()
        assert plan
        return scenario, plan

    def _plan(self, scenario: Scenario) -> Plan | None:
        spec, network = scenario.spec, scenario.network
        self._try(lambda: layers_of(spec, vocabulary(spec, self._document), self._document))
        if network:
            self._try(lambda: incidents(scenario))
            scenario.demand = scenario.demand or DemandBuilder(network, 0, 0, None, Notices()).build()
        wanted = (spec.network, network), (spec.rail, scenario.railway), (spec.counts, scenario.counts)
        if self._is_whole and all(read for section, read in wanted if section):
            return self._try(lambda: make_plan(scenario))
        return None

    def _try(self, stage: Callable[[], T]) -> T | None:
        try:
            return stage()
        except InputError as error:
            for fault in error.faults if isinstance(error, InputErrors) else [error]:
                if fault.place not in self._mended:  # it would only miss the key that was set aside
                    self._faults.add(fault)
        return None

    def _salvaged(self) -> ScenarioSection | None:
        document = self._document
        document.duplicates.clear()
        for _ in range(_MOST_ROUNDS):
            try:
                return document.validate(ScenarioSection)
            except InputError:
                for misfit in document.misfits:
                    with suppress(LookupError, TypeError):  # it has gone with another
                        self._set_aside(misfit)
        return None

    def _set_aside(self, misfit: Fault) -> None:
        keys = misfit.keys[:3] if misfit.keys[:2] in _UNNAMED_ELSEWHERE else misfit.keys
        while isinstance(keys[-1], int):
            keys = keys[:-1]
        parent = follow(self._document.data, keys[:-1])
        value = parent.pop(keys[-1])
        if misfit.meant and keys == misfit.keys:
            parent.setdefault(misfit.meant, value)
        elif _is_plain(value) or keys[:2] in _UNNAMED_ELSEWHERE:
            self._mended.add(self._document.place(*keys[:-1]))
        else:  # others may name what it defined
            self._is_whole = False
            for section in (keys[0], *_RESTING_ON.get(str(keys[0]), ())):
                self._document.data.pop(str(section), None)


def _is_plain(value: Any) -> bool:
    return all(map(_is_plain, value)) if isinstance(value, list) else not isinstance(value, dict)
