import pickle
from collections import Counter

import numpy as np
import pytest

from federates.meso.rail.model import RailModel
from federates.meso.rail.state import Phase
from federates.meso.rns import Engine
from federates.meso.rns.intervals import half_width
from fedway.simulation import load, simulate
from scenarios.planning.overrides import Overrides
from scenarios.planning.rns_schema import RnsSection
from tests.support.railways import clashes

HALF_PAST_EIGHT = 8.5 * 3600


@pytest.fixture(scope="module")
def station():
    return load("station").railway


def dispatched(model, seed, until_s=np.inf, **settings):
    engine = Engine(RnsSection(**settings), seed)
    engine.advance(model, until_s)
    engine.close()
    return engine


def choices(engine):
    return [(one.time_s, one.conflict, one.choice, one.costs) for one in engine.decisions]


def outcome(seed=1, **settings):
    settings = {key.replace("__", "."): value for key, value in settings.items()}
    return simulate(load("station", Overrides(seed=seed, settings=settings)))


def test_it_has_the_trains_and_priority_lists_of_the_paper(station):
    lines = Counter(station.line_ids[line] for line in station.trips["line"])
    assert lines == {"R1": 5, "R2": 5, "Os1": 12, "Os2": 12, "Os3": 4, "Os4": 4, "Pn1": 2, "Pn2": 2}
    for name, expected in {"750": "2413", "7801": "1324", "7901": "3124", "60001": "1268"}.items():
        trip = station.trip_index[name]
        call = station.calls_of(trip)[1]
        detours = station.detours[call["first_detour"] :][: call["detours"]]
        tracks = station.steps["track"][detours["first_step"] + detours["call_step"]]
        planned = station.steps_of(trip)["track"][call["step"]]
        assert "".join(station.track_ids[track] for track in (planned, *tracks)) == expected


def test_without_delays_there_is_no_conflict_and_no_delay():
    result = outcome(rail__delays=False)
    assert result.summary["vehicles"] == {"loaded": 46, "waiting": 0, "running": 0, "arrived": 46}
    assert (result.summary["rail_conflicts"], result.summary["swdi_min"]) == (0, 0)
    assert result.tables["calls"]["track"] == result.tables["calls"]["planned_track"]
    assert max(result.tables["calls"]["delay_s"]) <= 0


@pytest.mark.parametrize("policy", ["priority lists", pytest.param("any variant", marks=pytest.mark.slow)])
def test_in_1000_runs_no_two_trains_hold_one_track_or_switch_and_all_arrive(station, policy):
    random = np.random.default_rng(1)
    for seed in range(1000):
        model = RailModel(station, seed)
        while policy == "any variant" and model.advance(np.inf):
            model.apply(random.integers(len(model.variants())))
        model.run()
        journal = model.journal()
        assert not np.isnan(journal.runs["arrived_s"]).any(), (seed, model.deadlock())
        assert not clashes(station, journal.passings), seed


def test_the_check_for_clashes_finds_one(station):
    model = RailModel(station, 1)
    model.run()
    passings = model.journal().passings.copy()
    passings["left_s"][passings["track"] == station.track_index["E2>2"]] += 600
    assert {"E2>2", "e2"} <= set(clashes(station, passings))


def test_the_compiled_fallback_is_the_first_variant_of_every_conflict(station):
    for seed in range(20):
        compiled, stepped = RailModel(station, seed), RailModel(station, seed)
        conflicts = compiled.run()
        dispatched(stepped, seed)
        assert stepped.world.clock[0].conflicts == conflicts
        assert np.array_equal(stepped.journal().runs, compiled.journal().runs)


@pytest.mark.parametrize("overtaking_s", [300.0, pytest.param(0.0, marks=pytest.mark.slow)])
def test_one_level_with_five_replications_beats_priority_lists(station, overtaking_s):
    gains_min = []
    for seed in range(100):
        listed, nested = (RailModel(station, seed, overtaking_s=overtaking_s) for _ in range(2))
        listed.run()
        dispatched(nested, seed, max_level=1, replications=5)
        gains_min.append(listed.swdi_min() - nested.swdi_min())
    assert np.mean(gains_min) > half_width(gains_min)


def test_the_unobserved_future_changes_no_decision_before_it_is_observed(station):
    compared = 0
    for seed in range(6):
        one, other = RailModel(station, seed), RailModel(station, seed)
        delays_s = other.world.trains["entry_delay_s"]
        unseen = station.departure_s + delays_s > 9 * 3600
        delays_s[unseen] += 777
        ahead, behind = (dispatched(model, seed, 9 * 3600, max_level=1) for model in (one, other))
        assert choices(ahead) == choices(behind)
        compared += len(ahead.decisions)
        one.run()
        other.run()
        assert not np.array_equal(one.journal().runs, other.journal().runs)
    assert compared > 20


def test_cloning_leaves_the_main_run_alone(station):
    model = RailModel(station, 3)
    model.advance(np.inf)
    before = pickle.dumps(model)
    Engine(RnsSection(max_level=2, replications=2), 3).decide(model, "any")
    assert pickle.dumps(model) == before


def test_a_clone_keeps_what_was_observed_and_knows_that_an_overdue_train_is_late(station):
    model, trip = RailModel(station, 1), station.trip_index["752"]
    model.world.trains[trip].entry_delay_s = 5000
    model.run(HALF_PAST_EIGHT)
    overdue_s = HALF_PAST_EIGHT - station.departure_s[trip]
    drawn_s = np.array([model.clone(seed).world.trains["entry_delay_s"] for seed in range(2000)])
    seen = model.world.trains["phase"] >= Phase.READY
    assert seen.any() and (drawn_s[:, seen] == model.world.trains["entry_delay_s"][seen]).all()
    assert drawn_s[:, trip].min() >= overdue_s
    assert drawn_s[:, trip].mean() == pytest.approx(overdue_s + 420, rel=0.05)
    later = drawn_s[:, station.trip_index["7820"]]
    assert ((later > 0).mean(), later.mean()) == pytest.approx((0.33, 0.33 * 270), rel=0.12)


def test_a_clone_that_keeps_the_future_ends_as_the_main_run_does(station):
    model = RailModel(station, 5)
    model.run(HALF_PAST_EIGHT)
    twin = pickle.loads(pickle.dumps(model.clone(None)))
    model.run()
    twin.run()
    assert twin.swdi_min() == model.swdi_min() > 0


@pytest.mark.parametrize("more", [{}, {"max_level": 2, "prune": True, "budget": 200}])
def test_merging_at_the_leaves_saves_simulations_and_changes_no_decision(station, more):
    settings = {"max_level": 1, "lookahead_s": 300} | more
    plain, merged = (
        dispatched(RailModel(station, 2), 2, merge=merge, **settings) for merge in ("none", "leaves")
    )
    assert choices(plain) == choices(merged)
    spent, saved = (merged.report()["metrics"][f"rns_{name}"] for name in ("simulations", "saved_merging"))
    assert saved > 0 and spent + saved == plain.report()["metrics"]["rns_simulations"]


def test_reusing_a_shallower_study_saves_simulations_and_changes_no_decision(station, tmp_path):
    common = {"replications": 3, "lookahead_s": 600}
    dispatched(RailModel(station, 2), 2, max_level=1, reuse_shallower=str(tmp_path), **common)
    reusing = dispatched(RailModel(station, 2), 2, max_level=2, reuse_shallower=str(tmp_path), **common)
    assert reusing.report()["metrics"]["rns_saved_shallower"] > 0
    assert choices(reusing) == choices(dispatched(RailModel(station, 2), 2, max_level=2, **common))


def test_two_workers_decide_as_one_does(station):
    settings = {"max_level": 2, "replications": 2, "lookahead_s": 900, "reuse_solved": True}
    one, two = (dispatched(RailModel(station, 4), 4, workers=workers, **settings) for workers in (1, 2))
    assert one.report() == two.report()


def test_a_replication_can_end_when_the_train_in_conflict_has_left(station):
    model = RailModel(station, 1)
    model.advance(np.inf)
    twin, trip = model.clone(1), model.world.clock[0].conflict
    twin.stop_at("train_left")
    twin.run()
    assert twin.now_s == twin.world.trains[trip].arrived_s


def test_the_federate_gives_the_models_result_at_any_step_and_logs_its_decisions(station):
    coarse, fine = outcome(7), outcome(7, federates__meso__step=7)
    assert coarse.tables["trips"] == fine.tables["trips"]
    model, engine = RailModel(station, 7), Engine(RnsSection(max_level=1), 7, "meso")
    engine.advance(model, np.inf)
    assert coarse.summary["swdi_min"] == pytest.approx(model.swdi_min())
    log = coarse.tables["decisions"]
    assert sum(log["chosen"]) == coarse.summary["rns_decisions"] == len(engine.decisions)
    assert sum(log["replications"]) == coarse.summary["rns_simulations"] + coarse.summary["rns_saved_merging"]


def test_the_timetable_can_be_run_once_before_as_a_warm_up():
    summary = outcome(begin="05:50", rail__warm_up_repeat="2 h", rail__delays=False).summary
    assert (summary["vehicles"]["arrived"], summary["trains_measured"], summary["swdi_min"]) == (90, 46, 0)


def test_a_setting_that_would_explode_is_announced_before_it_starts(station, capsys):
    Engine(RnsSection(max_level=1), 1).announce(RailModel(station, 1), None)
    assert not capsys.readouterr().err
    Engine(RnsSection(max_level=5, replications=20), 1).announce(RailModel(station, 1), None)
    assert "simulations, or" in capsys.readouterr().err
