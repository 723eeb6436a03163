"""From a scenario to a plan: each federate's part, the borders, the translation units and the FOM."""

from collections import Counter
from collections.abc import Iterable, Iterator
from dataclasses import replace
from typing import Any

from federation.ambassador import federate_class
from federation.context import Setup
from federation.errors import InputError, choose_from
from federation.federate import Federate
from federation.implementations import external_words, is_external
from federation.plan import Border, Plan
from federation.rti.wire import MAX_FEDERATES
from fom import MACRO, Fom
from fom.rail import RAIL_MICRO
from scenarios.planning import regions
from scenarios.planning.abilities import catches_up, named_borders
from scenarios.planning.hosting import hosted_federates
from scenarios.planning.layers import layers_of, owns_region, vocabulary
from scenarios.planning.lookahead import exchange_period_s
from scenarios.planning.rail_regions import split_railway
from scenarios.planning.regions import Ports
from scenarios.planning.scenario import Scenario
from scenarios.planning.schema import UNIT, Incident
from scenarios.planning.translation_units import TranslationUnits
from scenarios.text.faults import Faults, read_each

RESTARTS = 3


def make_plan(scenario: Scenario) -> Plan:
    """Loads the implementations that the scenario names, to learn their layers and check their parameters."""
    spec, document = scenario.spec, scenario.document
    if not 0 < len(spec.federates) <= MAX_FEDERATES:
        cause = f"the scenario has {len(spec.federates):,} federates"
        raise InputError(document.place("federates"), cause, f"List from 1 to {MAX_FEDERATES:,}.")
    fom = vocabulary(spec, document)
    layers = layers_of(spec, fom, document)
    common = Setup(
        "", "", seed=spec.seed, begin_s=spec.begin, end_s=spec.end, settings=_settings(scenario, layers)
    )
    ports = _ports(scenario, layers, common)
    common.settings["fed_links"] = dict.fromkeys(scenario.counts.fed_links if scenario.counts else (), True)
    simulators = {
        name: replace(
            common,
            name=name,
            implementation=section.implementation,
            layer=layers[name],
            step_s=section.step,
            parameters=section.parameters,
            **ports[name]._asdict(),
        )
        for name, section in spec.federates.items()
    }
    units = TranslationUnits(fom, spec.translators, simulators, document)
    borders = list(_borders(scenario, simulators, units))
    detached = units.detached(borders, common, scenario.notices)
    _check(scenario, simulators, detached)
    named = named_borders(borders, simulators, detached)
    common.settings |= _identities(simulators, borders, named, common.settings["fed_links"])
    _lengthen_steps(scenario, simulators, borders, named, common.settings)
    if spec.embed_translators:
        for name, setup in simulators.items():
            setup.guests = units.embedded_in(name, borders, common)
            _check_host(scenario, setup)
    fom = _narrowed(scenario, fom, simulators, borders)
    return Plan(
        fom=fom if common.settings["named_links"] else fom.without_optional(),
        setups=simulators | ({} if spec.embed_translators else detached),
        begin_s=spec.begin,
        end_s=spec.end,
        files=scenario.files(),
        borders=borders,
        units=frozenset(detached),
        late=frozenset(name for name, section in spec.federates.items() if section.late),
        hosted=hosted_federates(scenario, simulators, {} if spec.embed_translators else detached),
        gridlock_s=max(Plan.gridlock_s, 2 * spec.stuck_after),
        pace=spec.pace,
        timeout_s=spec.timeout,
        restarts=RESTARTS if spec.on_failure == "restart" else 0,
    )


def _settings(scenario: Scenario, layers: dict[str, str]) -> dict[str, Any]:
    spec = scenario.spec
    steps = [section.step for name, section in spec.federates.items() if layers[name].startswith("traffic.")]
    if max(steps, default=0) > spec.interval:
        cause = f"{spec.interval:g} s is shorter than a step of {max(steps):g} s"
        raise InputError(scenario.document.place("interval"), cause, "Make it a multiple of the steps.")
    return {
        "stuck_s": spec.stuck_after,
        "interval_s": spec.interval,
        "longest_step_s": max(steps, default=1.0),
        "incidents": incidents(scenario),
        "level_crossings": _level_crossings(scenario),
        "rns": spec.rns.model_dump(mode="json"),
        "sumo_files": "sumo" in scenario.files(),
    }


def _identities(
    simulators: dict[str, Setup], borders: list[Border], named: list[Border], fed_links: Iterable[str]
) -> dict[str, Any]:
    """The links whose flow has a manifest, and for each fed link whether only its counts lack one."""

    def has_flow(border: Border) -> bool:
        return MACRO in (simulators[border.upstream].layer, simulators[border.downstream].layer)

    anonymous = Counter(border.link for border in set(borders) - set(named) if has_flow(border))
    return {
        "named_links": sorted({border.link for border in named if has_flow(border)}),
        "fed_links": {link: anonymous[link] == 1 for link in fed_links},
    }


def _lengthen_steps(
    scenario: Scenario,
    simulators: dict[str, Setup],
    borders: list[Border],
    named: list[Border],
    settings: dict[str, Any],
) -> None:
    """Gives the road simulators the longest step that their borders allow, if nobody would mind the delay."""
    roads = {name: setup for name, setup in simulators.items() if not setup.layer.startswith("rail.")}
    crossed = {border for border in borders if border.upstream in roads}
    if not scenario.network or settings["level_crossings"] or not crossed <= set(named):
        return
    spec, steps_s = scenario.spec, [setup.step_s for setup in roads.values()]
    links = [border.link for border in crossed]
    if all(map(catches_up, roads.values())) and (
        period_s := exchange_period_s(scenario.network, links, steps_s, spec.interval, spec.longest_exchange)
    ):
        settings["longest_step_s"] = period_s
        for setup in roads.values():
            setup.model_step_s, setup.step_s = setup.step_s, period_s


def _level_crossings(scenario: Scenario) -> list[str]:
    links = sorted(set(scenario.railway.crossing_links)) if scenario.railway else []
    known = scenario.network.link_index if scenario.network else {}
    for link in links:
        if link not in known:
            place = scenario.document.place("rail", "level_crossings")
            raise InputError(place, f"there is no road link '{link}'", choose_from(link, known))
    return links


def incidents(scenario: Scenario) -> list[dict[str, Any]]:
    return read_each(enumerate(scenario.spec.incidents), lambda one: _incident(scenario, *one))


def _incident(scenario: Scenario, number: int, incident: Incident) -> dict[str, Any]:
    network, place = scenario.network, scenario.document.place("incidents", number)
    if network is None or incident.link not in network.link_index:
        remedy = choose_from(incident.link, network.link_ids if network else ())
        raise InputError(place, f"there is no link '{incident.link}'", remedy)
    lanes = int(network.links["lanes"][network.link_index[incident.link]])
    if (incident.lanes or 0) > lanes:
        raise InputError(
            place, f"link '{incident.link}' has {lanes} lanes", "Leave out `lanes` to close all."
        )
    return {
        "link": incident.link,
        "begin_s": incident.begin,
        "end_s": incident.end,
        "lanes": incident.lanes or lanes,
    }


def _ports(scenario: Scenario, layers: dict[str, str], common: Setup) -> dict[str, Ports]:
    sections, document = scenario.spec.federates, scenario.document
    ports = {name: Ports([], list(one.entries), list(one.exits)) for name, one in sections.items()}
    roads, rails = (
        {name: one.region for name, one in sections.items() if owns_region(one, layers[name], dimension)}
        for dimension in ("traffic", "rail")
    )
    if scenario.network and scenario.demand:
        ports |= regions.split(scenario, list(roads), common)
    for name in (name for name, one in sections.items() if one.part_of and name not in roads):
        place = document.place("federates", name, "part_of")
        raise InputError(place, "only a road simulator's region can be cut into parts", "Remove it.")
    if scenario.railway:
        ports |= split_railway(scenario.railway, rails, document)
    for wanting, what, key in ((roads, "roads", "network"), (rails, "railways", "rail")):
        if wanting and not getattr(scenario.spec, key):
            place = document.place("federates", next(iter(wanting)))
            raise InputError(
                place, f"it simulates {what}, but the scenario has none", f"Add the key `{key}`."
            )
    return ports


def _borders(scenario: Scenario, simulators: dict[str, Setup], units: TranslationUnits) -> Iterator[Border]:
    """Joins each exit to the federate of the same dimension that has the link."""
    owners = {
        (setup.layer.partition(".")[0], link): setup
        for setup in simulators.values()
        for link in (*setup.entries, *setup.links)
    }
    for name, setup in simulators.items():
        dimension = setup.layer.partition(".")[0]
        for link in setup.exits:
            owner = owners.get((dimension, link))
            if owner is None or owner is setup or not dimension:
                known = [link for of, link in owners if of == dimension]
                place = scenario.document.place("federates", name, "exits")
                raise InputError(
                    place, f"no other federate takes traffic on '{link}'", choose_from(link, known)
                )
            if link not in owner.entries:
                owner.entries.append(link)
            yield Border(link, name, owner.name, units.between(name, owner.name))


def _check(scenario: Scenario, simulators: dict[str, Setup], units: dict[str, Setup]) -> None:
    faults = Faults()
    for key, setups in (("federates", simulators), ("translators", units)):
        for name, setup in setups.items():
            place = scenario.document.place(key, name)
            with faults.noting():
                if key == "federates" and name in units:
                    raise InputError(place, "a translation unit has this name", "Choose another.")
                if key == "federates" and setup.implementation == UNIT:
                    # Its parameters name code, which nothing would check for the user's trust.
                    cause = "translation units are placed by the scenario itself"
                    raise InputError(place, cause, "Remove it, and choose translators under `translators`.")
                if is_external(setup.implementation):
                    external_words(setup.implementation, place)
                else:
                    federate_class(setup.implementation, place).check_setup(setup, place)
    faults.raise_any()


def _check_host(scenario: Scenario, host: Setup) -> None:
    place = scenario.document.place("embed_translators")
    names = [host.implementation, *(guest["implementation"] for guest in host.guests)]
    if host.guests and (
        any(map(is_external, names)) or not issubclass(federate_class(names[0], place), Federate)
    ):
        cause = f"the units cannot be embedded in '{host.name}': that takes a stepped federate, and Python"
        raise InputError(place, cause, "Leave them detached.")


def _narrowed(scenario: Scenario, fom: Fom, simulators: dict[str, Setup], borders: list[Border]) -> Fom:
    pairs = {(simulators[border.upstream].layer, simulators[border.downstream].layer) for border in borders}
    used = {setup.layer for setup in simulators.values()} | {
        layer for pair in pairs for layer in fom.path(*pair)
    }
    own = {
        f"{dimension.name}.{layer.name}"
        for dimension in scenario.spec.dimensions
        for layer in dimension.layers
    }
    crossings = {RAIL_MICRO} if scenario.railway and scenario.railway.crossing_links else set()
    return fom.narrowed(used | own | crossings, (border.link for border in borders))
