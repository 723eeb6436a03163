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
from tests.support.sumo_files import NET, write_scenario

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
    assert rate_vps(outcome, "l1", reopens_s + 1, reopens_s + 46) == pytest.approx(CAPACITY, rel=0.01)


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


@pytest.mark.parametrize("offset_s", [0, 17, 95])
def test_a_fixed_green_that_spans_the_end_of_the_cycle_begins_at_its_offset(offset_s):
    phases = [{"duration": s, "green": [link]} for s, link in ((10, "w_c"), (30, "s_c"), (20, "w_c"))]
    signal = {"signal": {"phases": phases, "amber": 0, "offset": offset_s}}
    scenario = junction({"w_c": {}, "s_c": {}, "c_e": {}}, signal, interval=1, end=400)
    outcome = run(with_flow(scenario, 0.6, 400, route=["w_c", "c_e"]))
    green_s = offset_s + 3 * 60 + 40
    assert passed(outcome, "c_e", green_s - 30, green_s) == 0
    assert passed(outcome, "c_e", green_s, green_s + 30) == 30 * CAPACITY


def test_a_side_road_loses_capacity_exponentially_with_the_main_flow():
    def side_vps(main_vps):
        links = {"w_c": {"priority": 1}, "c_e": {"priority": 1}, "s_c": {}, "c_n": {}}
        scenario = with_flow(junction(links, end=4000), main_vps, 4000, route=["w_c", "c_e"])
        outcome = run(with_flow(scenario, 0.6, 4000, route=["s_c", "c_n"]))
        assert rate_vps(outcome, "c_e", 400, 4000) == pytest.approx(main_vps, abs=0.005)
        return rate_vps(outcome, "c_n", 400, 4000)

    assert side_vps(0.3) / side_vps(0.1) == pytest.approx(math.exp(-0.2 * (6.5 - 3.5 / 2)), rel=0.01)


def test_departing_from_rest_costs_time_and_capacity():
    road = corridor([300], end=300)
    road["demand"]["types"]["car"] = STEADY_CAR | {"accel": 2}
    outcome = run(with_flow(road, 1, 300, depart_speed=0, depart_position=0))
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


def test_a_vehicle_that_is_blocked_for_too_long_is_moved_on_and_counted():
    road = corridor([300, 75], incidents=[{"link": "l1", "begin": 0, "end": 400}], stuck_after=100)
    summary = run(with_flow(road, 0.5, 60)).summary
    # The eleventh is refused at 40 s, and one is moved on every 100 s until the gaps come at 410 s.
    assert (summary["counters"]["stuck"], summary["vehicles"]) == (3, all_arrived(30))


@pytest.mark.parametrize(("lanes", "filled"), [((0, 1, 2), 3), ((1, 1, 1), 1), (("first", 0, 2), 2)])
def test_trips_depart_on_as_many_lanes_at_once_as_they_name(lanes, filled):
    road = corridor([300, 300], 3, end=300)
    for lane in lanes:
        with_flow(road, 0.7, 300, depart_lane=lane)
    assert rate_vps(run(road), "l0", 0, 300) == pytest.approx(filled * CAPACITY, rel=0.01)


def test_the_queue_of_an_exit_keeps_to_its_lane_on_the_links_before_and_lets_through_traffic_pass():
    road = corridor([300] * 5, 3, incidents=[{"link": "ramp", "begin": 0, "end": 900}], stuck_after=0)
    through = list(road["network"]["links"])
    road["network"]["nodes"]["off"] = {"x": 1275, "y": -40}
    road["network"]["links"]["ramp"] = {"from": "n4", "to": "off", "length": 75, "speed": SPEED_MPS}
    road["network"]["turns"] = {"l3": {"l4": [0, 1, 2], "ramp": [0]}}
    road["federates"] = {"macro": "macro"}
    with_flow(road, 1.0, 900, route=through)
    outcome = run(with_flow(road, 0.2, 600, route=[*through[:4], "ramp"], depart_lane=0))

    # Of the 120 who leave, 10 fill the ramp, and 40 fill one lane of each link before it.
    moving = 1.0 * 300 / SPEED_MPS
    queued = [held(outcome, link, 880) - moving for link in through[:4]]
    assert queued == pytest.approx([0, 30, 40, 40], abs=3)
    assert rate_vps(outcome, "l4", 100, 900) == pytest.approx(1.0, rel=0.01)
    assert outcome.summary["vehicles"] == all_arrived(1020)
    trips = outcome.tables["trips"]
    at_ramp_s = [s for s, link in zip(trips["arrival_s"], trips["to_link"], strict=True) if link == "ramp"]
    assert at_ramp_s == sorted(at_ramp_s)


def test_the_queue_of_an_exit_takes_its_lane_from_the_capacity_of_the_road():
    turns = {"w_c": {"c_e": [0, 1, 2], "c_se": [0]}}
    links = {"w_c": {"lanes": 3}, "c_e": {"lanes": 3}, "c_se": {"length": 15}}
    scenario = junction(links, incidents=[{"link": "c_se", "begin": 0}], stuck_after=0, end=400)
    scenario["network"]["turns"] = turns
    with_flow(scenario, 0.5, 10, route=["w_c", "c_se"])
    outcome = run(with_flow(scenario, 2, 400, route=["w_c", "c_e"]))
    assert rate_vps(outcome, "c_e", 100, 400) == pytest.approx(2 * CAPACITY, rel=0.01)


@pytest.mark.parametrize("main_vps", [0, 0.1, 0.2])
def test_vehicles_turn_on_red_after_a_halt_and_in_the_gaps_of_the_main_road(tmp_path, main_vps):
    car = 'sigma="0" speedDev="0" accel="2.5" decel="5" vClass="taxi"'
    flow = '<flow id="{}" type="car" begin="0" end="3000" period="{}"><route edges="{}"/></flow>'.format
    routes = f'<vType id="car" {car}/>' + flow("turning", 2, "side north")
    routes += flow("main", 1 / main_vps, "in east") if main_vps else ""
    net = NET.replace('"GGr"', '"GGs"').replace('"rrG"', '"GGs"')
    outcome = run(write_scenario(tmp_path, routes, net=net), level="macro", end=3000)

    # Each moves up by 7.5 m at a mean of 2.5 m/s, and needs 2 s more of a gap to get up to 10 m/s.
    expected_vps = math.exp(-main_vps * (6.5 - 3.5 / 2 + 2)) / (7.5 / 2.5 + TAU_S)
    assert rate_vps(outcome, "north", 300, 3000) == pytest.approx(expected_vps, rel=0.05)


@pytest.mark.parametrize(("period_s", "greens"), [(2, 40 / 50), (20, 5 / 15)])
def test_traffic_extends_an_actuated_green_up_to_its_longest(period_s, greens):
    """The saturated side road shows how much of the time is left for it."""
    phases = [{"duration": 20, "green": ["w_c"]}, {"duration": 10, "min": 10, "max": 10, "green": ["s_c"]}]
    signal = {"signal": {"phases": phases, "amber": 0, "actuated": True}}
    scenario = junction({"w_c": {}, "s_c": {}, "c_e": {}, "c_n": {}}, signal, end=3000)
    with_flow(scenario, 1 / period_s, 3000, route=["w_c", "c_e"])
    outcome = run(with_flow(scenario, 1, 3000, route=["s_c", "c_n"]))
    assert rate_vps(outcome, "c_n", 300, 3000) == pytest.approx((1 - greens) * CAPACITY, rel=0.05)


@pytest.mark.parametrize("lanes", [1, 2])
def test_an_overloaded_roundabout_does_not_lock(lanes):
    ways = {"e": (1, 0), "n": (0, 1), "w": (-1, 0), "s": (0, -1)}
    nodes = {f"{name}{m}": {"x": m * x, "y": m * y} for name, (x, y) in ways.items() for m in (20, 200)}
    arms, links = list(ways), {}
    for arm, onward in zip(arms, arms[1:] + arms[:1], strict=True):
        links[arm] = {"from": f"{arm}200", "to": f"{arm}20", "two_way": True, "lanes": lanes}
        links[f"ring_{arm}"] = {"from": f"{arm}20", "to": f"{onward}20", "roundabout": True, "lanes": lanes}
    flows = {
        arm: {"from": arm, "to": f"-{arms[n - 1]}", "period": 2, "end": 400} for n, arm in enumerate(arms)
    }
    scenario = {"network": {"nodes": nodes, "links": links}, "demand": {"flows": flows}, "stuck_after": 0}
    assert run(scenario, level="macro").summary["vehicles"] == all_arrived(800)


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
