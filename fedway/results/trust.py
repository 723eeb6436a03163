"""Warns where a macro or meso region met traffic that its level handles badly."""

import numpy as np

from federation.messages import Columns
from federation.plan import Plan
from fom import MACRO, MESO
from scenarios.planning.choosing.needs import REASONS, Judgement, Level
from scenarios.planning.choosing.traffic import from_results, whole_demand
from scenarios.planning.scenario import Scenario

CLEARLY = 2.0
"""The score that gets a warning. Regions are chosen at 1, and chance alone seldom doubles a score."""
_LEVELS = {MACRO: Level.MACRO, MESO: Level.MESO}
_MET = {
    "weaving": "dense traffic that merges or changes lanes",
    "overloaded": "more demand than capacity",
    "roundabout": "heavy traffic on a roundabout of several lanes",
    "shared lane": "turning traffic that holds up a shared lane",
    "short link": "heavy traffic or a queue on a very short link",
    "overtaking": "slow vehicles or slow lanes in heavy traffic",
    "busy stop": "a queue for a stop",
    "queues": "queues",
}


def trust_warnings(scenario: Scenario, plan: Plan, links: Columns, end_s: float) -> list[str]:
    """One for each kind of traffic. A junction counts under the first kind that it has."""
    network = scenario.network
    coarse = [setup for setup in plan.setups.values() if setup.layer in _LEVELS and setup.links]
    if not (network and scenario.demand and coarse and links["link"]):
        return []
    level = np.full(len(network.links), Level.MICRO)
    for setup in coarse:
        level[[network.link_index[link] for link in setup.links]] = _LEVELS[setup.layer]
    level[[why == "incident response" for why in scenario.reasons.values()]] = Level.MICRO
    demand = whole_demand(scenario.demand, scenario.counts, end_s)
    judgement = Judgement(network, demand, from_results(network, links))
    # The tail of a queue from micro is a plain queue, which meso handles well.
    scores, is_tail = judgement.scores, judgement.behind(level == Level.MICRO)
    end, counted, warnings = network.links["to_node"], np.zeros(len(network.nodes), dtype=bool), []
    for kind, met in _MET.items():
        needed = REASONS[kind].level
        found = (
            (scores[kind] >= CLEARLY) & (level < needed) & (~counted[end] & ~is_tail | (needed < Level.MICRO))
        )
        if found.any():
            counted[end[found]] = True
            count, worst = len(np.unique(end[found])), int(np.where(found, scores[kind], 0).argmax())
            where = " or ".join(Level(one).name.lower() for one in np.unique(level[found]))
            street = network.street_names[worst]
            place = f"link '{network.link_ids[worst]}'" + (f", {street}" if street else "")
            junctions = f"{count:,} junctions in all" if count > 1 else "1 junction"
            warnings.append(
                f"{where} met {met}, which that level handles badly. "
                f"Run with {_option(scenario, needed)} (first: {place}; {junctions})"
            )
    return warnings


def _option(scenario: Scenario, needed: Level) -> str:
    regions = [section.region for section in scenario.spec.federates.values()]
    if needed == Level.MICRO and any(region and region.automatic == "micro" for region in regions):
        return f"--set regions.detail={max(1, 2 * scenario.spec.regions.detail):g}"
    return "--focus auto"
