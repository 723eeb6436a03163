"""The macro model against kinematic-wave and queueing theory."""

import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from tests.support.corridor import LANE_CAPACITY_VPS as CAPACITY
from tests.support.corridor import (
    SPACING_M,
    SPEED_MPS,
    STEADY_CAR,
    TAU_S,
    all_arrived,
    corridor,
    held,
    passed,
    rate_vps,
    run,
    with_flow,
)

WAVE_MPS = SPACING_M / TAU_S
PLACES = {"w": (-300, 0), "e": (300, 0), "s": (0, -300), "n": (0, 300), "sw": (-300, -60), "se": (300, -60)}


def junction(links, centre=None, **keys):
    """Each link runs from or to the node `c`, and is named for its two ends."""
    ends = {name: dict(zip(("from", "to"), name.split("_"), strict=True)) for name in links}
    nodes = {
        name: {"x": x, "y": y}
        for name, (x, y) in PLACES.items()
        if any(name in e.values() for e in ends.values())
    }
    return {
        "network": {
            "nodes": nodes | {"c": {"x": 0, "y": 0, **(centre or {})}},
            "links": {name: {**ends[name], "speed": SPEED_MPS, **own} for name, own in links.items()},
        },
        "demand": {"types": {"car": STEADY_CAR}, "flows": {}},
        "federates": {"macro": "macro"},
        "interval": 10,
        **keys,
    }


def time_when_holding(outcome, link, vehicles):
    rows = outcome.tables["links"]
    own = np.array(rows["link"]) == link
    holding = np.cumsum((np.array(rows["entered"]) - rows["left"])[own])
    assert holding.max() > vehicles, f"no queue reached {link}"
    return np.array(rows["end_s"])[own][np.argmax(holding > vehicles)]


@pytest.mark.parametrize("step_s", [0.5, 1, 5])
def test_a_lane_drop_discharges_at_capacity_and_its_queue_grows_at_the_shock_speed(step_s):
    road = corridor([300] * 7, [2] * 6 + [1], steps_s={"macro": step_s}, end=900, interval=5)
    outcome = run(with_flow(road, demand_vps := 1.0, 900))
    assert rate_vps(outcome, "l6", 200, 900) == pytest.approx(CAPACITY, rel=0.01)

    free_vpm, queued_vpm = demand_vps / SPEED_MPS, 2 / SPACING_M - CAPACITY / WAVE_MPS
    assert held(outcome, "l5", 900) == pytest.approx(300 * queued_vpm, rel=0.03)
    near_s, far_s = (time_when_holding(outcome, link, 150 * (free_vpm + queued_vpm)) for link in ("l5", "l1"))
    shock_mps = (demand_vps - CAPACITY) / (queued_vpm - free_vpm)
    assert 1200 / (far_s - near_s) == pytest.approx(shock_mps, rel=0.05)


def test_a_jam_dissolves_from_its_head_at_the_wave_speed():
    road = corridor([150, 600], incidents=[{"link": "l1", "begin": 0, "end": 300}], interval=1, end=500)
    outcome = run(with_flow(road, 0.5, 500))
    assert held(outcome, "l1", 300) == pytest.approx(600 / SPACING_M, abs=0.1)
    reopens_s = 300 + 600 / WAVE_MPS
    assert passed(outcome, "l1", 250, reopens_s - 1) == 0
    assert rate_vps(outcome, "l1", reopens_s + 1, reopens_s + 41) == pytest.approx(CAPACITY, rel=0.01)


def test_closing_one_of_three_lanes_leaves_two_thirds():
    road = corridor([300, 300], 3, incidents=[{"link": "l0", "begin": 0, "lanes": 1}], end=300)
    assert rate_vps(run(with_flow(road, 1.9, 300)), "l1", 100, 300) == pytest.approx(2 * CAPACITY, rel=0.01)


@pytest.mark.parametrize("short_m", [0.1, 3, 12])
def test_short_links_neither_throttle_nor_delay(short_m):
    lengths_m = [300, *[short_m] * 6, 300]
    assert rate_vps(run(with_flow(corridor(lengths_m, end=300), 1, 300)), "l7", 100, 300) > 0.99 * CAPACITY
    free = run(with_flow(corridor(lengths_m), 0.1, 100)).summary
    assert free["mean_trip_s"] == pytest.approx(sum(lengths_m) / SPEED_MPS, abs=0.5)


@pytest.mark.parametrize(("light_vps", "expected_vps"), [(0.6, CAPACITY / 2), (0.2, 0.2)])
def test_a_merge_shares_equally_and_passes_on_what_one_side_leaves(light_vps, expected_vps):
    scenario = junction({"w_c": {}, "sw_c": {}, "c_e": {}}, {"control": "zipper"}, end=600)
    with_flow(scenario, 0.6, 600, route=["w_c", "c_e"])
    outcome = run(with_flow(scenario, light_vps, 600, route=["sw_c", "c_e"]))
    assert rate_vps(outcome, "c_e", 200, 600) == pytest.approx(CAPACITY, rel=0.02)
    assert passed(outcome, "sw_c", 200, 600, "left") / 400 == pytest.approx(expected_vps, rel=0.05)


def test_a_blocked_branch_holds_up_the_lane_that_it_shares():
    blocked = [{"link": "c_se", "begin": 0, "end": 500}]
    scenario = junction({"w_c": {}, "c_e": {}, "c_se": {}}, incidents=blocked)
    with_flow(scenario, 0.2, 400, route=["w_c", "c_e"])
    outcome = run(with_flow(scenario, 0.2, 400, route=["w_c", "c_se"]))
    assert rate_vps(outcome, "c_e", 50, 200) == pytest.approx(0.2, rel=0.05)
    assert passed(outcome, "c_e", 350, 500) == 0
    assert (passed(outcome, "c_e"), passed(outcome, "c_se")) == (80, 80)


def signalled(rate_vps, **keys):
    phases = [{"duration": 30, "green": ["w_c"]}, {"duration": 30, "green": ["s_c"]}]
    links = {"w_c": {}, "s_c": {}, "c_e": {}}
    scenario = junction(links, {"signal": {"phases": phases, "amber": 0}}, **keys)
    return run(with_flow(scenario, rate_vps, 1200, route=["w_c", "c_e"]))


def test_a_signal_passes_its_share_of_green():
    assert rate_vps(signalled(0.6, end=1200), "c_e", 120, 1200) == pytest.approx(CAPACITY / 2, rel=0.01)


def test_the_delay_at_a_signal_is_the_uniform_delay():
    free = run(
        with_flow(
            junction({"w_c": {}, "s_c": {}, "c_e": {}}, {"control": "none"}), 0.26, 99, route=["w_c", "c_e"]
        )
    )
    delay_s = signalled(0.26).summary["mean_trip_s"] - free.summary["mean_trip_s"]
    assert delay_s == pytest.approx(30**2 / (2 * 60 * (1 - 0.26 / CAPACITY)), rel=0.05)


def test_a_side_road_loses_capacity_exponentially_with_the_main_flow():
    def side_vps(main_vps):
        links = {"w_c": {"priority": 1}, "c_e": {"priority": 1}, "s_c": {}, "c_n": {}}
        scenario = with_flow(junction(links, end=600), main_vps, 600, route=["w_c", "c_e"])
        outcome = run(with_flow(scenario, 0.6, 600, route=["s_c", "c_n"]))
        assert rate_vps(outcome, "c_e", 200, 600) == pytest.approx(main_vps, abs=0.005)
        return rate_vps(outcome, "c_n", 200, 600)

    assert side_vps(0.3) / side_vps(0.1) == pytest.approx(math.exp(-0.2 * (6.5 - 3.5 / 2)), rel=0.01)


def test_departing_from_rest_costs_time_and_capacity():
    road = corridor([300], end=300)
    road["demand"]["types"]["car"] = STEADY_CAR | {"accel": 2}
    outcome = run(with_flow(road, 1, 300, depart_speed=0))
    assert rate_vps(outcome, "l0", 0, 300) == pytest.approx(1 / math.sqrt(2 * SPACING_M / 2), rel=0.01)
    assert outcome.summary["mean_trip_s"] == pytest.approx(300 / SPEED_MPS + SPEED_MPS / (2 * 2), abs=0.2)


def test_a_road_closed_for_good_ends_in_gridlock_with_every_vehicle_counted():
    summary = run(
        with_flow(corridor([75, 75], incidents=[{"link": "l1", "begin": 0}], stuck_after=0), 0.5, 60)
    ).summary
    assert summary["ending"] == "gridlock"
    assert summary["vehicles"] == pytest.approx(
        {"loaded": 30, "waiting": 10, "running": 20, "arrived": 0}, abs=0.1
    )


def test_stops_that_it_cannot_make_are_reported():
    outcome = run(with_flow(corridor([300]), 0.1, 30, stops=[{"link": "l0", "duration": 20}]))
    assert any("3 stops" in warning for warning in outcome.summary["warnings"])


@settings(max_examples=15)
@given(
    st.lists(st.tuples(st.sampled_from([0.1, 2, 9, 40, 333]), st.integers(1, 3)), min_size=1, max_size=6),
    st.integers(1, 90),
    st.sampled_from([0.3, 1, 2.5]),
)
def test_any_road_drains_to_whole_vehicles(links, vehicles, step_s):
    road = corridor(*map(list, zip(*links, strict=True)), steps_s={"macro": step_s})
    outcome = run(with_flow(road, 1, vehicles))
    assert outcome.summary["vehicles"] == all_arrived(vehicles)
    assert {passed(outcome, link, column="left") for link in road["network"]["links"]} == {vehicles}


@pytest.mark.slow
@pytest.mark.parametrize(
    ("file", "end_s", "loaded"),
    [
        ("berlin_doerpfeldstr/output.sumocfg", None, 2218),
        ("wildau/flow1_Spaet.sumocfg", None, 2502),
        ("ring_2019/ring.sumocfg", 3600, 840),
    ],
)
def test_real_scenarios_run(shared_data, file, end_s, loaded):
    vehicles = run(shared_data / "road" / file, level="macro", end=end_s).summary["vehicles"]
    assert vehicles["loaded"] == loaded == vehicles["waiting"] + vehicles["running"] + vehicles["arrived"]
    assert vehicles["arrived"] > 0.9 * loaded
