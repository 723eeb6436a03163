"""From a file, with the user's changes, to a scenario whose input files are read."""

import math
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from federation.errors import InputError
from scenarios.formats import Format, Match, Opened, installed_formats
from scenarios.planning.format_keys import network_format
from scenarios.planning.named_code import anchored, namings, refuse_code
from scenarios.planning.overrides import Overrides
from scenarios.planning.scenario import Scenario
from scenarios.planning.schema import (
    FORMAT,
    DemandSection,
    FederateSection,
    NetworkSection,
    RailSection,
    ScenarioSection,
)
from scenarios.rail import Railway, RailwayBuilder
from scenarios.road.demand import Demand
from scenarios.road.demand_builder import DemandBuilder
from scenarios.road.network import Network
from scenarios.text import code_pages
from scenarios.text.faults import Faults
from scenarios.text.notices import Notices
from scenarios.text.yaml_file import Document, read_yaml

Source = Path | Mapping[str, Any]


def load(source: Source, overrides: Overrides | None = None, trusted: bool = True) -> Scenario:
    """Unless `trusted`, the file may name no code. The overrides may: they are the user's own."""

    return code_pages.in_one_code_page(lambda: read_inputs(read(source, overrides or Overrides(), trusted)))


def load_network(source: Source) -> Network | None:
    """Reads the network alone, which saves the time of routing the demand."""

    def network() -> Network | None:
        scenario = read(source, Overrides())
        section = scenario.spec.network
        return _network(section, scenario.document, scenario.notices) if section else None

    return code_pages.in_one_code_page(network)


def read(source: Source, overrides: Overrides, trusted: bool = True) -> Scenario:
    """The scenario's own keys, checked, without the files that they name."""
    notices = Notices()
    return validated(open_document(source, overrides, notices, trusted), notices)


def read_inputs(scenario: Scenario) -> Scenario:
    """Reads the files that the scenario names. Parts without faults are filled in even if it raises."""
    spec, document, notices, faults = scenario.spec, scenario.document, scenario.notices, Faults()
    if spec.network:
        with faults.noting():
            scenario.network = _network(spec.network, document, notices)
    if network := scenario.network:
        with faults.noting():
            scenario.demand = _demand(spec, network, document, notices)
        with faults.noting():
            _read_counts(scenario, network)
    if spec.rail:
        with faults.noting():
            scenario.railway = _railway(spec.rail, document, notices)
    faults.raise_any()
    if name := code_pages.current().name:
        spec.encoding = name  # a stored run is then read in the same way by any release
    return scenario


def _formats() -> list[Format]:
    """The installed formats, in the order in which they add their trips and trains."""
    return sorted(installed_formats().values(), key=lambda format_: format_.reads_last)


def _network(section: NetworkSection, document: Document, notices: Notices) -> Network:
    return network_format(section).build_network(section, document, notices)


def _demand(spec: ScenarioSection, network: Network, document: Document, notices: Notices) -> Demand:
    section = spec.demand or DemandSection()
    builder = DemandBuilder(
        network,
        spec.seed,
        spec.begin,
        spec.end,
        notices,
        scale=section.scale,
        ignore_route_errors=section.ignore_route_errors,
    )
    faults = Faults()
    for format_ in _formats():
        with faults.noting():
            format_.add_vehicle_types(section, document, builder)
    with faults.noting():  # the first format with faults ends it: the next may name what that one defines
        for format_ in _formats():
            format_.add_demand(section, document, builder)
    faults.raise_any()
    return builder.build()


def _railway(section: RailSection, document: Document, notices: Notices) -> Railway:
    builder = RailwayBuilder(notices)
    builder.types.update(section.types)
    for format_ in _formats():
        format_.lay_tracks(section, document, builder)
    for format_ in _formats():
        format_.add_to_railway(section, document, builder)
    railway = builder.build(section)
    if not railway.trip_ids:
        raise InputError(document.place("rail"), "no train runs", "Add `trains`, or a `timetable` file.")
    return railway


def _read_counts(scenario: Scenario, network: Network) -> None:
    spec, notices = scenario.spec, scenario.notices
    span_s = spec.begin, math.inf if spec.end is None else spec.end
    for format_ in _formats() if spec.counts else ():
        if counts := format_.read_counts(
            spec.counts, scenario.document, network, scenario.demand, span_s, notices
        ):
            scenario.counts = counts
            _add_counts_federate(scenario, counts.fed_links)
            return


def _add_counts_federate(scenario: Scenario, fed_links: list[str]) -> None:
    """Adds the federate that feeds the counts, unless it is listed, and sets its exits to the fed links."""
    sections = scenario.spec.federates
    name = next((name for name, one in sections.items() if one.implementation == "counts"), "counts")
    listed = sections.pop(name, None)
    if listed and listed.exits and set(listed.exits) != set(fed_links):
        scenario.notices.add("lists of exits were replaced by the links of `counts`", name)
    if fed_links:
        step_s = min((one.step for one in sections.values()), default=1.0)
        sections[name] = listed or FederateSection.model_validate(
            {"implementation": "counts", "step": step_s}
        )
        sections[name].exits = fed_links


def open_document(source: Source, overrides: Overrides, notices: Notices, trusted: bool = True) -> Document:
    """The scenario's own keys, with the user's changes."""
    document, step_s = _document(source, notices)
    version = document.data.get("format")
    if type(version) is int and version > FORMAT:
        raise InputError(
            document.place("format"), f"a later release wrote format {version}", "Upgrade Fedway."
        )
    if not trusted:
        refuse_code(document.data, document.source)
    for parent, key in namings(document.data):
        parent[key] = anchored(parent[key], document.folder)
    overrides.apply(document, step_s)
    return document


def validated(document: Document, notices: Notices) -> Scenario:
    spec = document.validate(ScenarioSection)
    code_pages.current().given = spec.encoding
    if spec.end is not None and spec.end <= spec.begin:
        cause = f"the end, {spec.end:g} s, is not after the begin, {spec.begin:g} s"
        raise InputError(document.place("end"), cause, "Give the time at which to end, not a duration.")
    if spec.demand and not spec.network:
        raise InputError(document.place("demand"), "there is demand but no road", "Add a `network`.")
    if spec.counts and not spec.network:
        raise InputError(document.place("counts"), "there are counts but no road", "Add a `network`.")
    return Scenario(spec, document, notices)


def _document(source: Source, notices: Notices) -> Opened:
    """A path that no format recognises is a scenario file in YAML."""
    if isinstance(source, Mapping):
        return Opened(Document(source, "scenario"))
    matches = {format_: format_.recognise(source) for format_ in installed_formats().values()}
    surest = max(matches, key=matches.__getitem__)
    if matches[surest] > Match.NO:
        return surest.open(source, notices)
    document = read_yaml(source, notices)
    document.data.setdefault("name", source.stem)
    return Opened(document)
