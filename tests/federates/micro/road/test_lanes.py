"""Lane changes and permissions."""

import pytest

from tests.support.corridor import LANE_CAPACITY_VPS, SPEED_MPS, STEADY_CAR, all_arrived, corridor, with_flow
from tests.support.driving import crossroads, drive, samples, trip_times_s


def test_a_fast_car_overtakes_and_returns_to_the_outer_lane():
    road = with_flow(corridor([2000], 2, "micro"), 1, 21, 20, depart_lane=0)
    road["demand"]["types"]["slow"] = STEADY_CAR | {"max_speed": 5}
    outcome = drive(with_flow(road, 1, 1, type="slow", depart_lane=0))
    lanes = [row[2] for row in samples(outcome)["f0.0"]]
    assert trip_times_s(outcome, "f0") == [pytest.approx(2000 / SPEED_MPS, abs=3)]
    assert (lanes[0], max(lanes), lanes[-1]) == (0, 1, 0)


def test_cars_stay_out_of_a_bus_lane():
    road = with_flow(corridor([300, 600], 2, "micro"), 0.4, 200)
    road["network"]["links"]["l1"]["reserved"] = {0: "bus"}
    road["demand"]["types"]["bus"] = {"class": "bus"}
    found = samples(drive(with_flow(road, 0.05, 200, type="bus")))
    used = {(name[:2], row[2]) for name, rows in found.items() for row in rows if row[1] == "l1"}
    assert ("f0", 0) not in used
    assert {("f0", 1), ("f1", 0)} <= used


@pytest.mark.parametrize("closure", [False, True])
def test_two_lanes_merge_into_one_that_can_carry_them(closure):
    incidents = [{"link": "l0", "begin": 0, "end": 2000, "lanes": 1}] if closure else []
    road = corridor([600, 300], [2, 2 if closure else 1], "micro", incidents=incidents)
    for lane in (0, 1):
        with_flow(road, 0.3 * LANE_CAPACITY_VPS, 400, depart_lane=lane)
    outcome = drive(road)
    assert outcome.summary["vehicles"] == all_arrived(160)
    assert outcome.summary["counters"]["stuck"] == 0
    assert outcome.summary["counters"]["lane_changes"] >= 80
    assert max(trip_times_s(outcome)) < 1.5 * 900 / SPEED_MPS


def test_streams_that_must_swap_lanes_in_a_queue_do_not_lock():
    flows = {"WN": {"per_hour": 700, "depart_lane": 0}, "WS": {"per_hour": 700, "depart_lane": 1}}
    summary = drive(crossroads(flows, lanes=2, end_s=360, signal={"cycle": 90})).summary
    assert summary["vehicles"] == all_arrived(140)
    assert summary["counters"]["stuck"] == 0
