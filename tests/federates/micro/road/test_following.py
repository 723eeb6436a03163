"""One road: Krauss's formulas, capacity, departures, stops and incidents."""

import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from federates.kernels import kernel
from federates.micro.road.following import braking_m, safe_mps
from tests.support.corridor import (
    LANE_CAPACITY_VPS,
    SPACING_M,
    SPEED_MPS,
    STEADY_CAR,
    all_arrived,
    corridor,
    held,
    passed,
    rate_vps,
    with_flow,
)
from tests.support.driving import drive, samples, trip_times_s


@kernel
def safe_and_braking(distance_m, decel_mps2, reaction_s, step_s):
    speed_mps = safe_mps(distance_m, decel_mps2, reaction_s, step_s)
    return speed_mps, braking_m(speed_mps, decel_mps2, step_s)


@given(st.floats(0.01, 500), st.floats(0.5, 9), st.floats(0.1, 3), st.sampled_from([0.1, 0.5, 1.0]))
def test_the_safe_speed_uses_up_the_distance_exactly(distance_m, decel_mps2, reaction_s, step_s):
    speed_mps, braked_m = safe_and_braking(distance_m, decel_mps2, reaction_s, step_s)
    drop_mps = decel_mps2 * step_s
    assert braked_m == pytest.approx(np.arange(speed_mps - drop_mps, 0, -drop_mps).sum() * step_s, abs=1e-6)
    assert speed_mps * reaction_s + braked_m == pytest.approx(distance_m, abs=2e-3)


def with_trips(road, **trips):
    usual = {"depart": 0, "type": "car", "route": list(road["network"]["links"])}
    road["demand"]["trips"] = {name: usual | keys for name, keys in trips.items()}
    return road


@pytest.mark.parametrize("step_s", [0.1, 0.5, 1, 2.5, 10])
def test_a_car_from_rest_takes_the_kinematic_time_at_any_step(step_s):
    road = with_trips(
        corridor([600], 1, "micro", {"micro": step_s}), a={"depart_speed": 0, "depart_position": 0}
    )
    assert trip_times_s(drive(road)) == [pytest.approx(600 / SPEED_MPS + SPEED_MPS / 2.6 / 2, abs=1)]


def test_an_imperfect_driver_loses_half_a_dawdle_on_average():
    road = with_trips(corridor([20_000], 1, "micro"), a={"depart_speed": "desired"})
    road["demand"]["types"]["car"] = STEADY_CAR | {"sigma": 0.5}
    assert 20_000 / trip_times_s(drive(road))[0] == pytest.approx(SPEED_MPS - 0.5 * 2.6 / 2, abs=0.05)


def test_a_driver_has_slowed_down_before_a_lower_limit():
    road = with_flow(corridor([300, 300], 1, "micro"), 1 / 7, 100)
    road["network"]["links"]["l1"]["speed"] = 5
    outcome = drive(road)
    assert max(row[4] for rows in samples(outcome).values() for row in rows if row[1] == "l1") == 5
    assert outcome.summary["counters"]["emergency_stops"] == 0


@pytest.mark.parametrize("middle_m", [[300], [0.1, 2, 0.1, 4, 1]])
def test_a_queue_discharges_at_capacity_and_spreads_over_any_links(middle_m):
    last = f"l{len(middle_m) + 1}"
    road = corridor([600, *middle_m, 75, 200], 1, "micro", incidents=[{"link": last, "begin": 0, "end": 290}])
    outcome = drive(with_flow(road, LANE_CAPACITY_VPS, 600, depart_speed="max"), end=600)
    assert passed(outcome, last, 0, 290, "left") == 0
    assert held(outcome, "l0", 290) == pytest.approx(600 / SPACING_M, abs=2)
    assert rate_vps(outcome, last, 320, 440) == pytest.approx(LANE_CAPACITY_VPS, rel=0.05)


def test_departures_take_the_lane_position_and_speed_asked_for():
    road = with_trips(
        corridor([1000], 3, "micro"),
        placed={"depart_lane": 2, "depart_position": 400, "depart_speed": 5},
        first={"depart_lane": "first", "depart_speed": "max"},
        free={"depart": 0, "depart_lane": "free", "depart_speed": 0},
    )
    after_2_s = {name: rows[0][2:] for name, rows in samples(drive(road)).items()}
    assert after_2_s["placed"] == (2, pytest.approx(400 + 7.6 + 10.2), pytest.approx(10.2))
    assert after_2_s["first"] == (0, pytest.approx(5.1 + 2 * SPEED_MPS), SPEED_MPS)
    assert after_2_s["free"] == (1, pytest.approx(5.1 + 2.6 + 5.2), pytest.approx(5.2))


def test_a_full_lane_does_not_hold_up_departures_on_the_next():
    road = with_flow(corridor([300], 2, "micro"), 3, 100, depart_lane=0)
    outcome = drive(with_trips(road, late={"depart": 50, "depart_lane": 1, "depart_position": 0}), end=60)
    trips = outcome.tables["trips"]
    assert outcome.summary["vehicles"]["waiting"] > 100
    assert trips["depart_s"][trips["vehicle"].index("late")] < 55


@pytest.mark.parametrize(
    ("parking", "lanes", "holds_up"), [(False, 1, True), (True, 1, False), (False, 2, False)]
)
def test_a_stop_holds_up_traffic_only_if_there_is_no_way_past(parking, lanes, holds_up):
    stop = {"link": "l1", "position": 200, "duration": 60, "parking": parking}
    road = with_trips(corridor([300, 600], lanes, "micro"), bus={"stops": [stop]}, car={"depart": 20})
    bus_s, car_s = trip_times_s(drive(road))
    lost_s = SPEED_MPS / 4.5 / 2 + SPEED_MPS / 2.6 / 2
    assert bus_s == pytest.approx(900 / SPEED_MPS + 60 + lost_s, abs=2)
    assert car_s == pytest.approx(bus_s - 20 + 1.5 if holds_up else 900 / SPEED_MPS, abs=3)


def test_a_stop_lasts_until_its_time():
    road = with_trips(corridor([300, 300], 1, "micro"), bus={"stops": [{"link": "l0", "until": 500}]})
    outcome = drive(road)
    assert trip_times_s(outcome) == [pytest.approx(500 + 300 / SPEED_MPS + SPEED_MPS / 2.6 / 2, abs=1.5)]
    assert outcome.summary["counters"]["stuck"] == 0


def test_a_stuck_vehicle_is_moved_on_and_counted():
    blocker = {"stops": [{"link": "l1", "position": 50, "duration": 1000}]}
    road = with_trips(corridor([100, 100, 100], 1, "micro", stuck_after=60), bus=blocker, car={"depart": 5})
    outcome = drive(road)
    assert outcome.summary["counters"]["stuck"] == 1
    assert outcome.summary["vehicles"] == all_arrived(2)
    assert 60 < trip_times_s(outcome, "car")[0] < 100


def test_a_road_closed_for_good_ends_the_run_as_a_gridlock():
    road = corridor([100, 100], 1, "micro", incidents=[{"link": "l0", "begin": 0}], stuck_after=0)
    summary = drive(with_flow(road, 0.1, 30)).summary
    assert summary["partial"]
    assert summary["vehicles"]["running"] == 3


def test_positions_are_thinned_out_to_an_even_period():
    times_s = drive(with_flow(corridor([6000], 1, "micro"), 0.4, 1200)).tables["positions"]["time_s"]
    periods_s = set(np.diff(np.unique(times_s)))
    assert 30_000 < len(times_s) <= 60_000
    assert len(periods_s) == 1
    assert math.log2(periods_s.pop()).is_integer()
