"""What a setting will cost, estimated from a few runs with the fallback rule."""

from time import thread_time
from typing import NamedTuple

from federates.meso.rns.model import Model
from federates.meso.rns.rules import Rules
from federates.meso.rns.search import child_seed


class Cost(NamedTuple):
    simulations: float
    seconds: float


def estimate(model: Model, rules: Rules, until_s: float, probes: int) -> Cost:
    """Estimates the cost of a run from the model's present state, with no merging or pruning.

    A conflict starts B = variants x replications simulations. Each meets c more conflicts in a lookahead, so
    level n has (B c)^(n-1) times the simulations of level 1. A lookahead that is reduced k times in a row has
    room for only 1/k! of the chains of conflicts. Conflicts come in clusters, so c is counted after
    conflicts.
    """
    settings, conflicts, variants, following, spent_s = rules.settings, 0, 0, 0, 0.0
    for number in range(probes):
        probe = model.clone(child_seed(0, number))
        while probe.advance(until_s) is not None:
            count = min(len(probe.variants()), settings.max_variants or len(probe.variants()))
            if count > 1:
                started = thread_time()
                ahead = probe.clone(child_seed(0, number, conflicts))
                ahead.apply(conflicts % count)
                following += ahead.run(probe.now_s + settings.lookahead_s)
                spent_s += thread_time() - started
                conflicts, variants = conflicts + 1, variants + count
            probe.apply(0)
    if not conflicts:
        return Cost(0.0, 0.0)
    breadth = variants / conflicts * settings.replications
    total, chains, reduced = 0.0, breadth, 0
    for level in range(1, settings.max_level + 1):
        total += chains
        reduced = reduced + 1 if level == 1 or rules.is_reduced(level) else 1
        chains *= breadth * following / conflicts / reduced
    simulations = min(total, settings.budget or total) * conflicts / probes
    return Cost(simulations, simulations * spent_s / conflicts)


def spoken(seconds: float) -> str:
    for unit, size_s in (("years", 365 * 86_400), ("days", 86_400), ("hours", 3600), ("minutes", 60)):
        if seconds >= 2 * size_s:
            return f"{seconds / size_s:,.0f} {unit}"
    return f"{seconds:.0f} seconds"
