"""Signals and right of way in the queue model, against queueing theory and a microscopic queue."""

import numpy as np
import pytest

from fedway.simulation import load, simulate
from scenarios.planning.overrides import Overrides
from tests.support.corridor import LANE_CAPACITY_VPS as CAPACITY
from tests.support.corridor import SPACING_M, SPEED_MPS, STEADY_CAR, passed, rate_vps, run, with_flow

ARMS = {"w": (-400, 0), "e": (400, 0), "s": (0, -400), "n": (0, 400)}


def crossroads(lanes=1, car=None, end=1200, **centre):
    """Link `w` comes in from the west, and `-w` goes out to it. West to east is the main road."""
    nodes = {arm: {"x": x, "y": y} for arm, (x, y) in ARMS.items()} | {"c": {"x": 0, "y": 0, **centre}}
    links = {
        arm: {"from": arm, "to": "c", "two_way": True, "speed": SPEED_MPS}
        | ({"lanes": lanes, "priority": 1} if arm in "we" else {})
        for arm in ARMS
    }
    return {
        "network": {"nodes": nodes, "links": links},
        "demand": {"types": {"car": STEADY_CAR | (car or {})}, "flows": {}},
        "federates": {"meso": "meso"},
        "interval": 10,
        "end": end,
    }


def flowing(scenario, poisson=False, **rates_vps):
    for (start, to), rate in rates_vps.items():
        with_flow(scenario, rate, scenario["end"], route=[start, f"-{to}"], poisson=poisson)
    return scenario


def two_stages(green_s, red_s, **keys):
    phases = [{"duration": green_s, "green": ["w", "e"]}, {"duration": red_s, "green": ["s", "n"]}]
    return {"phases": phases, "amber": 0, **keys}


def krauss_queue(accel, sigma, green_s, runs=200, cars=40):
    """The mean number that a green lets through, of Krauss drivers who stand in a queue, in steps of 1 s."""
    random, decel = np.random.default_rng(1), 4.5
    position_m, speed = np.tile(-1 - SPACING_M * np.arange(cars), (runs, 1)), np.zeros((runs, cars))
    for _ in range(green_s):
        gap_m = position_m[:, :-1] - position_m[:, 1:] - SPACING_M
        wanted = np.minimum(speed + accel, SPEED_MPS)
        safe = np.sqrt(decel**2 + speed[:, :-1] ** 2 + 2 * decel * np.maximum(gap_m, 0)) - decel
        wanted[:, 1:] = np.minimum(wanted[:, 1:], safe)
        speed = wanted - sigma * np.minimum(wanted, accel) * random.random(wanted.shape)
        position_m += speed
    return (position_m > 0).sum() / runs


@pytest.mark.parametrize(("accel", "sigma"), [(2.6, 0), (2.6, 0.5), (0.8, 0.5), (2.6, 0.9)])
def test_a_green_lets_through_as_many_as_a_queue_of_krauss_drivers(accel, sigma):
    scenario = crossroads(car={"accel": accel, "sigma": sigma}, signal=two_stages(40, 60), end=700)
    per_green = passed(run(flowing(scenario, we=0.5)), "-e", 200, 700) / 5
    assert per_green == pytest.approx(krauss_queue(accel, sigma, 40), abs=1.2)


def test_the_delay_at_a_signal_is_websters_uniform_delay():
    """Drivers who change speed at once lose no time in starting."""
    cycle_s, red_s, flow_vps = 60, 30, 1 / 5.3
    scenario = crossroads(
        car={"accel": 100, "decel": 100}, signal=two_stages(cycle_s - red_s, red_s), end=3600
    )
    trip_s = np.array([t for t in run(flowing(scenario, we=flow_vps)).tables["trips"]["trip_s"] if t])
    expected_s = red_s**2 / (2 * cycle_s * (1 - flow_vps / CAPACITY))
    assert trip_s.mean() - trip_s.min() == pytest.approx(expected_s, rel=0.1)


def test_nobody_crosses_on_red():
    outcome = run(flowing(crossroads(signal=two_stages(30, 30), end=600), we=0.5))
    for cycle_s in range(60, 600, 60):
        assert passed(outcome, "-e", cycle_s, cycle_s + 30) > 10
        assert passed(outcome, "-e", cycle_s + 30, cycle_s + 60) == 0


def test_an_actuated_signal_gives_its_green_to_the_busy_road():
    def carried_vps(actuated):
        scenario = crossroads(signal=two_stages(20, 20, actuated=actuated))
        return rate_vps(run(flowing(scenario, we=0.6)), "-e", 300, 1200)

    assert carried_vps(False) < CAPACITY * 20 / 40
    # The busy stage runs to its longest, 40 s, and the empty one ends after 5 s. Starting takes under 4 s.
    assert CAPACITY * 36 / 45 < carried_vps(True) < CAPACITY * 40 / 45


def test_a_side_road_gets_the_gaps_of_the_main_road_and_costs_it_nothing():
    def outcome(main_vps, side_vps=0.5):
        return run(flowing(crossroads(end=3000), poisson=True, we=main_vps, sn=side_vps))

    light, heavy = outcome(0.1), outcome(0.25)
    # Siegloch: capacity falls as exp(-q t), with t a little below the critical gap. In SUMO, t is 5 to 7 s.
    ratio = rate_vps(light, "-n", 300, 3000) / rate_vps(heavy, "-n", 300, 3000)
    assert 3.5 < np.log(ratio) / (0.25 - 0.1) < 7
    trips = heavy.tables["trips"]
    main_s = [t for t, link in zip(trips["trip_s"], trips["from_link"], strict=True) if t and link == "w"]
    assert max(main_s) - min(main_s) < 0.1


def test_a_stop_sign_stops_everyone():
    def trip_s(control):
        return run(flowing(crossroads(control=control, end=300), sn=0.02)).summary["mean_trip_s"]

    stopping_s = SPEED_MPS / (2 * 4.5) + SPEED_MPS / (2 * 2.6)
    assert trip_s("stop") - trip_s("none") == pytest.approx(stopping_s + 1, abs=0.1)
    assert trip_s("none") < trip_s("priority") < trip_s("stop")


@pytest.mark.parametrize("control", ["right-before-left", "all-way-stop"])
def test_four_queues_that_give_way_to_each_other_all_move(control):
    outcome = run(flowing(crossroads(control=control), we=0.2, ew=0.2, sn=0.2, ns=0.2))
    assert min(rate_vps(outcome, f"-{arm}", 300, 1200) for arm in ARMS) > 0.05
    assert outcome.summary["counters"]["stuck"] == 0


def test_a_left_turn_on_green_gives_way_to_oncoming_traffic():
    def turning_vps(**oncoming):
        scenario = flowing(crossroads(signal=two_stages(40, 20)), wn=0.4, **oncoming)
        return rate_vps(run(scenario), "-n", 300, 1200)

    assert 0 < turning_vps(ew=0.5) < turning_vps() / 4


def test_a_full_exit_does_not_block_the_through_lane():
    scenario = crossroads(lanes=2, end=600) | {"incidents": [{"link": "-s", "begin": 0}], "stuck_after": 0}
    scenario["network"]["links"]["s"]["length"] = 30
    scenario["network"]["turns"] = {"w": {"-s": [0], "-e": [1]}}
    outcome = run(flowing(scenario, ws=0.05, we=0.4))
    assert passed(outcome, "-s", 200) == 0
    assert rate_vps(outcome, "-e", 200, 600) == pytest.approx(0.4, rel=0.02)


def test_a_zipper_shares_the_lane_evenly():
    outcome = run(flowing(crossroads(control="zipper"), we=0.6, se=0.6))
    west, south = (passed(outcome, arm, 300, column="left") for arm in "ws")
    assert west == pytest.approx(south, rel=0.05)
    assert (west + south) / 900 == pytest.approx(CAPACITY, rel=0.05)


def test_a_rail_signal_keeps_one_train_in_a_block():
    def trains(signals):
        nodes = {name: {"x": 1500 * n, "y": 0} for n, name in enumerate("abcd")}
        links = {pair: {"from": pair[0], "to": pair[1], "allow": ["rail"]} for pair in ("ab", "bc", "cd")}
        flow = {"number": 4, "end": 120, "route": list(links), "type": "train"}
        demand = {"types": {"train": {"class": "rail"}}, "flows": {"f": flow}}
        given = {"network": {"nodes": nodes, "links": links}, "demand": demand, "interval": 10}
        scenario = load(given, Overrides(level="meso"))
        scenario.network.connections["block"] = signals
        rows = simulate(scenario).tables["links"]
        middle = np.array(rows["link"]) == "bc"
        return np.cumsum((np.array(rows["entered"]) - np.array(rows["left"]))[middle]).max()

    assert trains(signals=True) == 1
    assert trains(signals=False) > 1
