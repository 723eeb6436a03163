"""The engine on models small enough to be solved by hand or by enumeration."""

from copy import copy
from itertools import permutations

import numpy as np
import pytest

from federates.meso.rns import Engine, Model
from federation.errors import InputError
from scenarios.planning.rns_schema import RnsSection

MINUTE = 60.0
NINE = 9 * 3600.0


class Machine(Model):
    """Jobs (length, weight, due time) in some order, at the cost of their weighted lateness."""

    now_s = 0.0

    def __init__(self, jobs):
        self.left, self.cost = list(jobs), 0.0

    def clone(self, seed):
        twin = copy(self)
        twin.left = list(self.left)
        return twin

    def advance(self, until_s):
        return f"{len(self.left)} jobs wait" if self.left else None

    def variants(self):
        return [str(job) for job in self.left]

    def apply(self, variant):
        length_s, weight, due_s = self.left.pop(variant)
        self.now_s += length_s
        self.cost += weight * max(self.now_s - due_s, 0)

    def criterion(self):
        return self.cost

    def future(self, until_s):
        return b""


class Scripted(Model):
    """Conflicts at set times. A variant costs its price, times luck, plus noise that all variants share."""

    def __init__(self, times_s, prices=(0.0, 0.0), name=None):
        self.times_s, self.prices, self.name = times_s, prices, name
        self.time_s, self.cost, self.noise, self.luck = times_s[0], 0.0, 0.0, 1.0
        self.began, self.ended = (), []

    @property
    def now_s(self):
        return self.time_s

    def clone(self, seed):
        twin = copy(self)
        twin.began = (*self.began, self.time_s)
        if seed is not None:
            twin.noise, twin.luck = np.random.default_rng(seed).exponential([1000, 1])
        return twin

    def advance(self, until_s):
        self.time_s = min([until_s, *self.times_s])
        return (self.name or f"at {self.time_s}") if self.time_s in self.times_s else None

    def variants(self):
        return [f"variant {n}" for n in range(len(self.prices))]

    def apply(self, variant):
        price = self.prices[variant]
        self.times_s, self.cost = (
            self.times_s[1:],
            self.cost + (price(self.luck) if callable(price) else price),
        )

    def criterion(self):
        self.ended.append((self.began, self.time_s))
        return self.cost + self.noise


def decided(model, **settings):
    engine = Engine(RnsSection(**{"max_level": 1} | settings), seed=1)
    engine.advance(model, np.inf)
    return engine


def metric(engine, name):
    return engine.report()["metrics"][f"rns_{name}"]


def lookaheads_min(**settings):
    """For each chain of conflicts, in minutes past nine, the lookahead of the last one's replications."""
    model = Scripted([NINE + minute * MINUTE for minute in (0, 5, 20, 25)])
    Engine(RnsSection(max_level=3, replications=1, lookahead_s=1800, **settings), 1).decide(model, "first")
    return {
        tuple((time_s - NINE) / MINUTE for time_s in began): (end_s - began[-1]) / MINUTE
        for began, end_s in model.ended
    }


def test_reduced_lookaheads_are_those_of_table_2():
    found = lookaheads_min(horizon="reduced")
    assert [found[chain] for chain in [(0,), (0, 5), (0, 5, 20), (0, 25)]] == [30, 25, 10, 5]
    assert max(map(len, found)) == 3


def test_lookaheads_can_be_constant_or_mixed():
    assert set(lookaheads_min(horizon="constant").values()) == {30}
    mixed = lookaheads_min(horizon=["constant", "reduced"])
    assert [mixed[chain] for chain in [(0,), (0, 5), (0, 5, 20)]] == [30, 30, 15]


def test_with_enough_levels_it_finds_the_optimum_of_an_enumeration():
    random, shallow_misses = np.random.default_rng(1), 0
    for _ in range(12):
        jobs = [tuple(job) for job in random.integers(1, [9, 9, 20], (5, 3)).tolist()]
        orders = [Machine(order) for order in permutations(jobs)]
        for order in orders:
            order.run(np.inf)
        best = min(order.cost for order in orders)
        deep, shallow = Machine(jobs), Machine(jobs)
        decided(deep, max_level=4, merge="all")
        decided(shallow)
        assert deep.cost == best <= shallow.cost <= orders[0].cost
        shallow_misses += shallow.cost > best
    assert shallow_misses


def test_level_0_is_the_fallback_rule_alone():
    engine = decided(Scripted([0.0], (5.0, 1.0)), max_level=0)
    assert [(one.choice, one.basis) for one in engine.decisions] == [(0, "fallback")]
    assert metric(engine, "simulations") == 0


def test_variants_share_their_random_numbers():
    first, second = decided(Scripted([0.0], (1.0, 0.999))).decisions[0].costs
    assert np.std(first) > 100
    assert np.subtract(first, second) == pytest.approx(0.001)


def test_the_log_gives_students_interval():
    engine = decided(Scripted([0.0], (1.0, 0.0)))
    costs, log = engine.decisions[0].costs[1], engine.report()["tables"]["decisions"]
    assert (log["chosen"], log["replications"], log["simulations"]) == ([False, True], [5, 5], [10, 10])
    assert log["mean"][1] == pytest.approx(np.mean(costs), abs=1e-4)
    assert log["half_width"][1] == pytest.approx(2.776445 * np.std(costs, ddof=1) / np.sqrt(5))


def test_variants_beyond_the_cap_are_not_tried():
    assert decided(Scripted([0.0], (3.0, 2.0, 1.0)), max_variants=2).decisions[0].choice == 1


def test_the_same_conflict_is_not_raised_again_within_15_s():
    model = Scripted([0.0, 5.0, 14.0, 15.0], (1.0, 0.0), name="the same")
    assert [one.time_s for one in decided(model).decisions] == [0, 15]
    assert model.cost == 0


def test_the_worst_case_shuns_a_gamble_that_the_mean_takes():
    class Quiet(Scripted):
        def criterion(self):
            return self.cost

    prices = (2.0, lambda luck: luck)
    picks = [
        decided(Quiet([0.0], prices), replications=50, aggregate=how) for how in ("mean", "median", "worst")
    ]
    assert [engine.decisions[0].choice for engine in picks] == [1, 1, 0]


def test_preserving_the_original_keeps_the_future_in_the_first_replication_only():
    costs = decided(Scripted([0.0]), preserve_original=True).decisions[0].costs[0]
    assert costs[0] == 0 and all(costs[1:])


def test_a_users_criterion_aggregate_fallback_and_stop_condition_are_used(tmp_path):
    (code := tmp_path / "mine.py").write_text(
        "def dear(model): return -model.cost\n"
        "def reverse(costs): return -sum(costs)\n"
        "def last(model): return len(model.variants()) - 1\n"
        "def late(model): return model.now_s >= 90\n"
    )
    for settings in ({"criterion": f"{code}:dear"}, {"aggregate": f"{code}:reverse"}):
        assert decided(Scripted([0.0], (1.0, 2.0)), **settings).decisions[0].choice == 1
    assert decided(Scripted([0.0], (1.0, 2.0)), max_level=0, fallback=f"{code}:last").decisions[0].choice == 1
    model = Scripted([0.0])
    decided(model, stop=f"{code}:late")
    assert {end_s for _, end_s in model.ended} == {90}


@pytest.mark.parametrize(
    ("settings", "words"),
    [
        ({"aggregate": "average"}, "or mean"),
        ({"criterion": "math:nothing"}, "has no function 'nothing'"),
        ({"stop": "never"}, "no state 'never'"),
    ],
)
def test_a_name_that_means_nothing_is_bad_input(settings, words):
    with pytest.raises(InputError, match=words):
        decided(Scripted([0.0]), **settings)


def test_code_from_an_untrusted_scenario_is_not_run():
    with pytest.raises(InputError, match="--trust"):
        Engine(RnsSection(criterion="math:sqrt"), 1, trusted=False)


def test_a_damaged_store_is_bad_input(tmp_path):
    class Known(Scripted):
        def fingerprint(self):
            return b"state"

    decided(Known([0.0]), reuse_shallower=str(tmp_path)).close()
    next(tmp_path.iterdir()).write_text("[1")
    with pytest.raises(InputError, match="damaged"):
        decided(Known([0.0]), reuse_shallower=str(tmp_path))


def test_merging_at_all_levels_runs_one_of_each_set_of_identical_replications():
    jobs = [(3, 1, 0), (2, 1, 0), (1, 1, 0)]
    spent = {}
    for merge in ("none", "leaves", "all"):
        engine = Engine(RnsSection(max_level=2, replications=4, merge=merge), 1)
        engine.decide(Machine(jobs), "first")
        spent[merge] = metric(engine, "simulations")
    assert spent == {"none": 12 + 12 * 8, "leaves": 12 + 12 * 2, "all": 3 + 3 * 2}


def test_a_conflict_solved_in_a_nested_simulation_is_not_solved_again():
    engine = decided(Scripted([0.0, 60.0], (1.0, 0.0)), max_level=2, reuse_solved=True)
    assert [(one.basis, one.choice) for one in engine.decisions] == [("simulated", 1), ("reused", 1)]
    assert metric(engine, "saved_solved") == 10


def test_a_variant_that_is_clearly_beaten_gets_no_more_replications():
    engine = decided(Scripted([0.0], (9.0, 0.0, 0.0)), replications=20, prune=True)
    assert [len(costs) for costs in engine.decisions[0].costs] == [3, 20, 20]
    assert (metric(engine, "simulations"), metric(engine, "saved_pruning")) == (43, 17)


@pytest.mark.parametrize("budget", [2, 7, 15, 100, 400])
def test_a_decision_stays_within_its_budget_at_all_levels(budget):
    engine = decided(Scripted([0.0, 60.0, 120.0, 180.0], (2.0, 1.0, 3.0)), max_level=3, budget=budget)
    assert all(0 < one.simulations <= budget and one.choice == 1 for one in engine.decisions)
    assert metric(engine, "saved_budget") > 0


def test_the_estimate_is_exact_where_conflicts_do_not_vary():
    engine = Engine(RnsSection(max_level=2, replications=3), 1)
    model = Scripted([0.0, 60.0, 120.0])
    expected = engine.estimate(model).simulations
    engine.advance(model, np.inf)
    assert expected == pytest.approx(metric(engine, "simulations"))
