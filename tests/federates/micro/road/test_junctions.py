"""Signals and right of way."""

import pytest

from tests.support.corridor import LANE_CAPACITY_VPS, SPEED_MPS, STEADY_CAR, all_arrived, passed
from tests.support.driving import ARMS, crossroads, drive, samples, trip_times_s

PHASES = [{"duration": 27, "green": ["WC", "EC"]}, {"duration": 27, "green": ["NC", "SC"]}]
EVERY_TURN = {start + to: 120 for start in ARMS for to in ARMS if start != to}


def test_a_signal_passes_a_queue_on_green_and_nobody_on_red():
    outcome = drive(crossroads({"WE": 2000}, signal={"phases": PHASES}), end=600)
    assert sum(passed(outcome, "WC", start + 30, start + 60, "left") for start in range(0, 600, 60)) == 0
    # Up to 5 s of each green are lost in starting, and some of the amber is used.
    assert 22 * LANE_CAPACITY_VPS < passed(outcome, "WC", 120, 600, "left") / 8 < 30 * LANE_CAPACITY_VPS
    assert outcome.summary["counters"]["emergency_stops"] == 0


def test_an_actuated_signal_gives_its_time_to_the_busy_road():
    fixed, actuated = (
        drive(crossroads({"WE": 1000, "NS": 60}, signal={"phases": PHASES, "actuated": choice}))
        for choice in (False, True)
    )
    assert actuated.summary["mean_trip_s"] < fixed.summary["mean_trip_s"] - 5


@pytest.mark.parametrize(
    ("minor", "junction"), [("SN", {}), ("SE", {}), ("ES", {}), ("ES", {"signal": {"phases": PHASES}})]
)
def test_those_who_give_way_do_not_delay_the_main_road(minor, junction):
    main = {"per_hour": 500, "poisson": True}
    alone, shared = (drive(crossroads({"WE": main} | more, **junction)) for more in ({}, {minor: 200}))
    assert sum(trip_times_s(shared, "WE")) == pytest.approx(sum(trip_times_s(alone, "WE")), rel=0.03)
    assert shared.summary["counters"] | {"lane_changes": 0} == {
        "stuck": 0,
        "lane_changes": 0,
        "emergency_stops": 0,
    }


@pytest.mark.parametrize(("headway_s", "least", "most"), [(3, 0, 0), (10, 1, 4)])
def test_a_side_road_crosses_only_in_gaps_that_are_long_enough(headway_s, least, most):
    outcome = drive(crossroads({"WE": {"period": headway_s}, "SN": {"per_hour": 1500, "begin": 20}}), end=100)
    assert least <= passed(outcome, "CN", 40, 100) / (60 / headway_s) <= most


def test_right_before_left():
    outcome = drive(
        crossroads({"WE": {"number": 1}, "SN": {"number": 1}}, major="", control="right-before-left")
    )
    assert trip_times_s(outcome, "SN")[0] + 1 < trip_times_s(outcome, "WE")[0]


def test_a_stop_sign_costs_a_halt_on_an_empty_road():
    yielding, stopping = (
        drive(crossroads({"SN": {"number": 1}}, control=kind)) for kind in ("priority", "stop")
    )
    assert trip_times_s(stopping)[0] >= trip_times_s(yielding)[0] + 2


@pytest.mark.parametrize("control", ["right-before-left", "all-way-stop", "priority", "none", "signal"])
def test_simultaneous_arrivals_from_all_sides_get_through(control):
    summary = drive(crossroads(EVERY_TURN, major="", end_s=300, control=control)).summary
    assert summary["vehicles"] == all_arrived(120)
    assert summary["counters"]["stuck"] == 0


def test_a_zipper_takes_from_both_roads_in_turn():
    outcome = drive(crossroads({"WE": 1800, "SE": 1800}, major="", control="zipper"), end=400)
    assert passed(outcome, "WC", 100, column="left") == pytest.approx(
        passed(outcome, "SC", 100, column="left"), rel=0.1
    )
    assert passed(outcome, "CE", 100) > 100


def test_a_queue_leaves_the_junction_clear_for_cross_traffic():
    road = crossroads({"WE": 1200, "SN": {"period": 20, "begin": 150}}, end_s=250)
    outcome = drive(road | {"incidents": [{"link": "CE", "begin": 0, "end": 290}]})
    assert passed(outcome, "WC", 150, 290, "left") == 0
    assert max(trip_times_s(outcome, "SN")) < 400 / SPEED_MPS + 8


def test_a_level_crossing_closes_before_a_train_and_does_not_slow_it():
    road = crossroads({"SN": 900}, end_s=200, car=STEADY_CAR)
    road["network"]["nodes"]["W"]["x"] = -1000
    for link in ("WC", "CE", "EC", "CW"):
        road["network"]["links"][link]["allow"] = ["rail"]
    road["demand"]["types"]["train"] = {"class": "rail"}
    road["demand"]["trips"] = {
        "t": {"depart": 0, "type": "train", "route": ["WC", "CE"], "depart_speed": "desired"}
    }
    outcome = drive(road)
    assert {row[4] for row in samples(outcome)["t"]} == {SPEED_MPS}
    assert passed(outcome, "SC", 40, 70, "left") == 0 < passed(outcome, "SC", 10, 30, "left")
