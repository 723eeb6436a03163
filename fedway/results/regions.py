"""Which federate has each link, and why."""

from collections import defaultdict

from federation.messages import Columns
from federation.plan import Plan
from scenarios.planning.regions import MEANINGS
from scenarios.planning.scenario import Scenario


def columns(scenario: Scenario, plan: Plan) -> Columns:
    """Those of regions.csv. A track has no reason."""
    owners = [(link, setup) for setup in plan.setups.values() for link in setup.links]
    return {
        "link": [link for link, _ in owners],
        "federate": [setup.name for _, setup in owners],
        "why": [scenario.reasons[link] if one.layer.startswith("traffic.") else "" for link, one in owners],
    }


def by_reason(regions: Columns) -> list[tuple[str, str, int, str, str]]:
    """Federate, reason, how many links, one of them, and what the reason means. Older runs have none."""
    groups: dict[str, dict[str, list[str]]] = defaultdict(lambda: defaultdict(list))
    for link, federate, why in zip(
        regions["link"], regions["federate"], regions.get("why", ()), strict=False
    ):
        groups[federate][why].append(link)
    return [
        (federate, why, len(links[why]), links[why][0], meaning)
        for federate, links in groups.items()
        for why, meaning in MEANINGS.items()
        if why in links
    ]
