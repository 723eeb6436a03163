from random import Random

import numpy as np
import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st

from federates.meso.rail.model import RailModel
from federates.meso.rns import Engine
from fedway.simulation import load, simulate
from scenarios.planning.rns_schema import RnsSection
from tests.support.railways import clashes, railway, ring, scenario, single_track, train


def over(stations, side, flexible=False):
    other = "b" if side == "a" else "a"
    return [
        {"track": f"{n}{side}", "alternatives": [f"{n}{other}"] if flexible and n != stations[0] else []}
        for n in stations
    ]


def finished(model):
    return model.world.clock[0].arrived == len(model.railway.trips)


def test_four_trains_at_one_siding_deadlock_unless_that_is_avoided():
    rail = single_track(1)
    rail["trains"] = [train(f"up{n}", n, *over([0, 1, 2], "a")) for n in range(2)]
    rail["trains"] += [train(f"down{n}", n, *over([2, 1, 0], "b")) for n in range(2)]
    careless, careful = (RailModel(railway(rail), 1, avoid_deadlock=avoid) for avoid in (False, True))
    careless.run()
    careful.run()
    assert finished(careful) and not careful.deadlock()
    assert not finished(careless) and len(careless.deadlock()) >= 2


def test_opposing_trains_cross_at_a_siding_and_do_not_wait_for_the_whole_line():
    rail = single_track(1)
    rail["trains"] = [
        train("up", 0, *over([0, 1, 2], "a", True)),
        train("down", 0, *over([2, 1, 0], "a", True)),
    ]
    model = RailModel(railway(rail), 1)
    model.run()
    journal = model.journal()
    assert journal.runs["departed_s"].tolist() == [0, 0]
    assert len(set(journal.served["track"][[1, 4]])) == 2


def busy_line(seed):
    """Up to 5 sidings and 16 trains, some too long for them, of which half turn round once or three times."""
    random = Random(seed)
    loops = random.randint(1, 5)
    rail = single_track(loops, blocks=random.randint(1, 3)) | {"trains": []}
    for number in range(random.randint(3, 16)):
        start, end = random.sample(range(loops + 2), 2)
        stations = list(range(start, end + 1) if start < end else range(start, end - 1, -1))
        side, flexible = random.choice("ab"), random.random() < 0.5
        kind, time_s = random.choice(["unit", "unit", "long"]), random.randint(0, 900)
        rail["trains"].append(train(f"t{number}", time_s, *over(stations, side, flexible), type=kind))
        for turn in range(random.choice([0, 0, 1, 3])):
            stations, time_s, before = stations[::-1], time_s + 600, rail["trains"][-1]["id"]
            back = over(stations, side, flexible)
            rail["trains"].append(train(f"t{number}-{turn}", time_s, *back, type=kind, follows=before))
    return rail


@settings(max_examples=30)
@given(st.integers(0, 10_000), st.booleans())
@example(38, False).via("the way out ends on a later trip, at a call with the number of the next one")
@example(335, False).via("the way out is found only if another train than the oldest moves first")
def test_any_traffic_on_a_single_line_with_sidings_gets_through(seed, nested):
    model = RailModel(railway(busy_line(seed)), 1)
    Engine(RnsSection(max_level=int(nested), replications=1), 1).advance(model, np.inf)
    assert finished(model), model.deadlock()
    assert not clashes(model.railway, model.journal().passings)


@pytest.mark.parametrize("shuttles", [2, 3])
def test_shuttles_that_turn_round_at_both_ends_keep_crossing_at_the_one_siding(shuttles):
    rail = single_track(1) | {"trains": []}
    ways = ("0a", "1a", "2a"), ("2a", "1b", "0a")
    for number in range(shuttles):
        for trip in range(6):
            follows = f"{number}-{trip - 1}" if trip else None
            time_s = 700 * trip + 350 * (number // 2)
            rail["trains"].append(
                train(f"{number}-{trip}", time_s, *ways[(number + trip) % 2], follows=follows)
            )
    model = RailModel(railway(rail), 1)
    model.run()
    assert finished(model)
    starts = [model.railway.trip_index[f"{number}-0"] for number in range(shuttles)]
    assert model.journal().runs["departed_s"][starts].max() < 1400


def test_a_ring_is_never_filled():
    model = RailModel(railway(ring(4, 4)), 1)
    model.run()
    assert finished(model)


def test_a_deadlock_ends_the_run_and_is_reported_with_its_cycle():
    rail = single_track(0)
    rail["trains"] = [
        train("up", 0, "0a", "1a"),
        train("down", 0, "1b", "0b"),
        train("behind", 60, "0a", "1a"),
    ]
    given = scenario(rail)
    given["federates"]["meso"]["parameters"] = {"avoid_deadlock": False}
    summary = simulate(load(given)).summary
    assert summary["ending"] == "gridlock"
    cycle = "the way of up to track L0.2 is held by down; the way of down to track L0.1 is held by up"
    assert f"meso: deadlock: {cycle}" in summary["warnings"]
