"""Chooses the federates that `--mode processes` runs in the RTI's own process. No result depends on it."""

from collections.abc import Iterator, Mapping

import numpy as np

from federation.context import Setup
from federation.implementations import is_external
from fom import MACRO, MESO, MICRO
from scenarios.planning.abilities import catches_up, is_ours
from scenarios.planning.scenario import Scenario
from scenarios.tables import ranges

PASSAGE_COST_S = {MICRO: 18e-6, MESO: 0.8e-6, MACRO: 0.25e-6}
"""The processor time that a vehicle takes on one link, measured on the benchmarks' city."""
WORTH_A_PROCESS_S = 2.0
"""Starting a process, and a round trip to it in each step, cost about this much."""


def hosted_federates(
    scenario: Scenario, simulators: Mapping[str, Setup], units: Mapping[str, Setup]
) -> frozenset[str]:
    """A paced run has time to spare, and a federate can be started again only in a process of its own."""
    spec = scenario.spec
    if spec.share_process == "none" or spec.pace or spec.on_failure == "restart":
        return frozenset()
    hosted = [name for name, setup in units.items() if is_ours(setup)]
    # Other people's programs may count on the RTI's pings, which stop while it compiles a model.
    if spec.share_process == "light" and not any(is_external(s.implementation) for s in simulators.values()):
        hosted += _light(scenario, simulators)
    return frozenset(hosted)


def _light(scenario: Scenario, simulators: Mapping[str, Setup]) -> Iterator[str]:
    network, demand, end_s = scenario.network, scenario.demand, scenario.spec.end
    if not (network and demand):
        return
    trips = demand.trips if end_s is None else demand.trips[demand.trips["depart_s"] < end_s]
    driven = demand.route_links[ranges(trips["first_link"], trips["links"])]
    passages = np.bincount(driven, minlength=len(network.links))
    # The routes do not tell the work of nested simulation, and its rules may be the user's own code.
    nests = scenario.spec.incidents and (scenario.spec.rns.max_level or scenario.spec.rns.fallback)
    for name, setup in simulators.items():
        if scenario.spec.federates[name].late or (nests and setup.layer == MESO):
            continue
        if catches_up(setup) and is_ours(setup):
            load = passages[[network.link_index[link] for link in setup.links]].sum()
            if load * PASSAGE_COST_S[setup.layer] < WORTH_A_PROCESS_S:
                yield name
