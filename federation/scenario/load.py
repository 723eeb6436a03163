"""From a file, with the user's changes, to a scenario whose input files are read."""

import math
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from federation.errors import InputError
from federation.notices import Notices
from federation.scenario import native, rail, sumo
from federation.scenario.counts import load_counts
from federation.scenario.demand_builder import DemandBuilder
from federation.scenario.named_code import anchored, namings, refuse_code
from federation.scenario.overrides import Overrides
from federation.scenario.scenario import Scenario
from federation.scenario.schema import FORMAT, FederateSection, ScenarioSection
from federation.scenario.yaml_file import Document, read_yaml

Source = Path | Mapping[str, Any]


def load(source: Source, overrides: Overrides | None = None, trusted: bool = True) -> Scenario:
    """Unless `trusted`, the file may name no code. The overrides may: they are the user's own."""
    scenario = read(source, overrides or Overrides(), trusted)
    spec, document, notices = scenario.spec, scenario.document, scenario.notices
    if spec.network:
        scenario.network = network = native.build_network(spec.network, document, notices)
        demand = spec.demand or native.DemandSection()
        builder = DemandBuilder(
            network,
            spec.seed,
            spec.begin,
            spec.end,
            notices,
            scale=demand.scale,
            ignore_route_errors=demand.ignore_route_errors,
        )
        native.add_demand(demand, document, builder, network, spec.seed)
        scenario.demand = builder.build()
        if spec.counts:
            span_s = spec.begin, math.inf if spec.end is None else spec.end
            scenario.counts = load_counts(spec.counts, document, network, scenario.demand, span_s, notices)
            _add_counts_federate(scenario, scenario.counts.fed_links)
    if spec.rail:
        scenario.railway = rail.build_railway(spec.rail, document, notices)
    return scenario


def _add_counts_federate(scenario: Scenario, fed_links: list[str]) -> None:
    """A scenario need not list it. If it does, its exits still follow from the counts."""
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


def read(source: Source, overrides: Overrides, trusted: bool = True) -> Scenario:
    """The scenario's own keys, checked, without the files that they name."""
    notices = Notices()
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
    spec = document.validate(ScenarioSection)
    if spec.end is not None and spec.end <= spec.begin:
        cause = f"the end, {spec.end:g} s, is not after the begin, {spec.begin:g} s"
        raise InputError(document.place("end"), cause, "Give the time at which to end, not a duration.")
    if spec.demand and not spec.network:
        raise InputError(document.place("demand"), "there is demand but no road", "Add a `network`.")
    if spec.counts and not spec.network:
        raise InputError(document.place("counts"), "there are counts but no road", "Add a `network`.")
    return Scenario(spec, document, notices)


def _document(source: Source, notices: Notices) -> tuple[Document, float | None]:
    if isinstance(source, Mapping):
        return Document(source, "scenario"), None
    name = source.name.lower().removesuffix(".gz")
    if source.is_dir() or name.endswith(".zip"):
        feed = {"name": source.resolve().stem, "rail": {"gtfs": str(source.resolve())}}
        return Document(feed, str(source)), None
    if name.endswith((".sumocfg", ".cfg", ".xml")):
        data = sumo.read_config(source, notices)
        step_s = data.pop("step", None)
        return Document(data, str(source), source.parent), step_s
    document = read_yaml(source, notices)
    document.data.setdefault("name", source.stem)
    return document, None
