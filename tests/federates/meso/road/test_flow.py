"""The queue model on straight roads, against kinematic-wave theory."""

import math

import numpy as np
import pytest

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
CAR_M = STEADY_CAR["length"]


def road(lengths_m, lanes=1, owners="meso", **keys):
    return corridor(lengths_m, lanes, owners, **keys)


def with_trip(scenario, name, depart_s, **keys):
    route = list(scenario["network"]["links"])
    trip = {"depart": depart_s, "route": route, "type": "car", "depart_speed": "desired", **keys}
    scenario["demand"].setdefault("trips", {})[name] = trip
    return scenario


def by_vehicle(outcome, column="trip_s"):
    trips = outcome.tables["trips"]
    return dict(zip(trips["vehicle"], trips[column], strict=True))


@pytest.mark.parametrize("factor", [0.5, 1.0, 1.2])
def test_a_free_vehicle_drives_at_its_share_of_the_limit(factor):
    scenario = with_trip(road([300, 0.1, 200]), "a", 3.3, depart_position=0)
    scenario["demand"]["types"]["car"] = STEADY_CAR | {"speed_factor": factor}
    outcome = run(scenario)
    assert outcome.summary["mean_trip_s"] == pytest.approx(500.1 / (SPEED_MPS * factor))
    assert outcome.tables["links"]["mean_speed_mps"][0] == pytest.approx(SPEED_MPS * factor, abs=0.01)


def test_starting_from_rest_costs_the_time_of_accelerating():
    outcome = run(with_trip(road([20, 20, 460]), "a", 0, depart_position=0, depart_speed=0))
    assert outcome.summary["mean_trip_s"] == pytest.approx(500 / SPEED_MPS + SPEED_MPS / (2 * 2.6))


def lane_drop(scenario):
    scenario["network"]["links"]["l4"]["lanes"] = scenario["network"]["links"]["l5"]["lanes"] = 1
    return CAPACITY


def slow_zone(scenario):
    scenario["network"]["links"]["l4"]["speed"] = 3
    return 2 / (TAU_S + SPACING_M / 3)


def closed_lane(scenario):
    scenario["incidents"] = [{"link": "l3", "begin": 0, "lanes": 1}]
    return CAPACITY


@pytest.mark.parametrize("bottleneck", [lane_drop, slow_zone, closed_lane])
def test_a_bottleneck_discharges_and_sends_back_a_shock_as_theory_says(bottleneck):
    scenario, demand_vps = road([600, 1200, 600, 300, 300, 300], 2, end=1500), 1.5 * CAPACITY
    discharge_vps = bottleneck(scenario)
    outcome = run(with_flow(scenario, demand_vps, 1500))
    assert rate_vps(outcome, "l5", 400, 1500) == pytest.approx(discharge_vps, rel=0.02)

    def reached_s(link):
        """The kink between the two slopes of the count at the link's start."""
        rows = [(t, passed(outcome, link, end_s=t)) for t in (160, 1500)]
        (early_s, early), (late_s, late) = rows
        return (late - early - discharge_vps * late_s + demand_vps * early_s) / (demand_vps - discharge_vps)

    queued_vpm = 2 / SPACING_M - discharge_vps / WAVE_MPS
    shock_mps = (demand_vps - discharge_vps) / (queued_vpm - demand_vps / SPEED_MPS)
    assert 1200 / (reached_s("l1") - reached_s("l2")) == pytest.approx(shock_mps, rel=0.05)


def test_the_end_of_a_closure_travels_upstream_at_the_wave_speed():
    scenario = road([300, 750, 300], incidents=[{"link": "l1", "begin": 0, "end": 280}], interval=1, end=400)
    outcome = run(with_flow(scenario, 0.6, 400))
    assert held(outcome, "l1", 280) == 750 / SPACING_M
    assert passed(outcome, "l1", 280, 280 + 750 / WAVE_MPS - 1) == 0
    assert passed(outcome, "l1", 280, 280 + 750 / WAVE_MPS + 2) > 0


@pytest.mark.parametrize("short_m", [0.1, 3.0, 8.0])
def test_short_links_do_not_throttle_flow(short_m):
    outcome = run(with_flow(road([200, *[short_m] * 6, 200], end=400), 1.2 * CAPACITY, 400))
    assert rate_vps(outcome, "l7", 100, 400) == pytest.approx(CAPACITY, rel=0.01)


def test_a_jam_spreads_over_short_links_which_store_next_to_nothing():
    scenario = road([300, *[0.2] * 10, 75], incidents=[{"link": "l11", "begin": 0, "end": 250}])
    outcome = run(with_flow(scenario, 0.3, 400))
    assert sum(held(outcome, f"l{n}", 250) for n in range(1, 12)) <= 75 / SPACING_M + 1
    assert held(outcome, "l0", 250) == 300 / SPACING_M
    assert outcome.summary["vehicles"] == all_arrived(120)


def test_lorries_take_their_own_headway():
    scenario = with_flow(road([200, 30, 200], end=500), 1, 500, type="lorry")
    scenario["demand"]["types"]["lorry"] = STEADY_CAR | {"length": 17.5}
    assert rate_vps(run(scenario), "l2", 100, 500) == pytest.approx(1 / (TAU_S + 20 / SPEED_MPS), rel=0.01)


@pytest.mark.parametrize(("lanes", "overtakes"), [(1, False), (2, True)])
def test_a_slow_vehicle_is_overtaken_only_where_there_is_a_second_lane(lanes, overtakes):
    scenario = with_trip(with_trip(road([900], lanes), "slow", 0, type="slow"), "fast", 10)
    scenario["demand"]["types"]["slow"] = STEADY_CAR | {"max_speed": 5}
    arrival_s = by_vehicle(run(scenario), "arrival_s")
    assert (arrival_s["fast"] < arrival_s["slow"]) == overtakes


def test_a_bus_lane_carries_buses_and_no_cars():
    def carried_vps(vclass):
        scenario = with_flow(road([200, 200, 200], 2, end=400), 2.2 * CAPACITY, 400)
        scenario["network"]["links"]["l1"]["reserved"] = {0: "bus"}
        scenario["demand"]["types"]["car"] = STEADY_CAR | {"class": vclass, "accel": 2.6}
        return rate_vps(run(scenario), "l2", 100, 400)

    assert carried_vps("passenger") == pytest.approx(CAPACITY, rel=0.03)
    assert carried_vps("bus") == pytest.approx(2 * CAPACITY, rel=0.03)


@pytest.mark.parametrize(
    ("lanes", "parking", "blocks"), [(1, False, True), (1, True, False), (2, False, False)]
)
def test_a_stop_takes_its_time_and_holds_up_those_who_cannot_pass(lanes, parking, blocks):
    stop = {"link": "l1", "position": 150, "duration": 40, "parking": parking}
    trip_s = by_vehicle(run(with_trip(with_trip(road([300] * 3, lanes), "bus", 0, stops=[stop]), "car", 10)))
    free_s = (900 - CAR_M) / SPEED_MPS
    assert trip_s["bus"] == pytest.approx(
        free_s + 40 + SPEED_MPS / (2 * 4.5) + SPEED_MPS / (2 * 2.6), abs=0.01
    )
    assert trip_s["car"] > free_s + 30 if blocks else trip_s["car"] == pytest.approx(free_s, abs=0.01)


def test_stops_are_kept_across_borders_and_last_until_their_time():
    stops = [{"link": "l0", "duration": 20}, {"link": "l2", "position": 100, "until": 500}]
    scenario = with_trip(road([300] * 3, 1, ["meso", "meso2", "meso"]), "bus", 0, stops=stops)
    expected_s = 500 + 200 / SPEED_MPS + SPEED_MPS / (2 * 2.6)
    assert by_vehicle(run(scenario), "arrival_s")["bus"] == pytest.approx(expected_s, abs=0.01)


def test_a_stuck_vehicle_is_moved_on_and_counted_but_never_past_a_closure():
    def outcome(stuck_after):
        incident = {"link": "l1", "begin": 0, "end": 400}
        return run(with_flow(road([300, 30, 300], incidents=[incident], stuck_after=stuck_after), 0.2, 50))

    patient, moved = outcome(0), outcome(100)
    assert patient.summary["counters"]["stuck"] == 0
    assert moved.summary["counters"]["stuck"] == 3  # the fifth reaches the full link after 40 s
    assert held(moved, "l1", 400) == held(patient, "l1", 400) + 3
    assert passed(moved, "l2", 0, 400) == 0
    assert moved.summary["vehicles"] == all_arrived(10)


def test_a_closure_for_ever_ends_as_gridlock_and_a_long_one_does_not():
    def ending(**until):
        scenario = road([300, 300], incidents=[{"link": "l0", "begin": 0, **until}], interval=300)
        return run(with_flow(scenario, 0.1, 50)).summary["ending"]

    assert ending() == "gridlock"
    assert ending(end=1500) == "empty"


@pytest.mark.parametrize("step_s", [0.3, 10])
def test_the_step_length_changes_no_trip(step_s):
    def trips(step_s):
        incident = {"link": "l1", "begin": 33.3, "end": 91.7}
        scenario = road([200, 100, 200], [2, 2, 1], steps_s={"meso": step_s}, incidents=[incident])
        return run(with_flow(scenario, 0.6, 120, poisson=True)).tables["trips"]

    assert trips(step_s) == trips(1)


@pytest.mark.parametrize(("step_s", "border_m"), [(1, 25), (0.25, 25), (5, 40), (10, 80)])
def test_a_border_between_two_regions_passes_capacity(step_s, border_m):
    steps_s = {"meso": step_s, "meso2": step_s}
    scenario = road([300, border_m, 300], 2, ["meso", "meso2", "meso2"], steps_s=steps_s, end=400)
    assert rate_vps(run(with_flow(scenario, 2.4 * CAPACITY, 400)), "l2", 100, 400) >= 0.95 * 2 * CAPACITY


def test_a_route_may_cross_a_border_many_times_at_no_cost():
    outcome = run(with_flow(road([100] * 8, 1, ["meso", "meso2"] * 4), 0.3, 100))
    assert np.allclose(outcome.tables["trips"]["trip_s"], (800 - CAR_M) / SPEED_MPS, atol=0.02)
    assert math.fsum(outcome.tables["links"]["entered"]) == 8 * 30
