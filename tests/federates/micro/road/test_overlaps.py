"""Vehicles keep out of one another's way. Positions and trip times show it, without the model's own check."""

from collections import defaultdict

import numpy as np
import pytest

from federates.micro.road import federate
from federation.errors import RunError
from tests.support.corridor import SPEED_MPS, STEADY_CAR, corridor, run, with_flow
from tests.support.driving import crossroads, drive, samples, trip_times_s

RECKLESS_CAR = STEADY_CAR | {"tau": 0.1, "min_gap": 0, "sigma": 1, "speed_deviation": 0.2}


def least_spacing_m(outcome, link):
    """From front to front, of any two vehicles that were seen in one lane of a link at one time."""
    fronts_m = defaultdict(list)
    for rows in samples(outcome).values():
        for time_s, on_link, lane, position_m, _ in rows:
            if on_link == link:
                fronts_m[time_s, lane].append(position_m)
    return min(np.diff(sorted(fronts)).min() for fronts in fronts_m.values() if len(fronts) > 1)


@pytest.mark.parametrize("lanes", [1, 3])
def test_drivers_who_keep_no_distance_queue_bumper_to_bumper_and_no_closer(lanes):
    road = corridor([300, 100], [lanes, 1], "micro", incidents=[{"link": "l0", "begin": 40, "end": 100}])
    road["demand"]["types"]["car"] = RECKLESS_CAR
    outcome = run(with_flow(road, 0.5 * lanes, 120))
    assert least_spacing_m(outcome, "l0") == pytest.approx(RECKLESS_CAR["length"], abs=0.02)


def test_streams_that_merge_with_no_right_of_way_do_not_overlap():
    outcome = run(crossroads({"WE": 1500, "SE": 1500}, end_s=200, car=RECKLESS_CAR, control="none"))
    assert least_spacing_m(outcome, "CE") > RECKLESS_CAR["length"] - 0.02


def test_the_main_road_waits_for_a_vehicle_that_is_still_across_it():
    """A long, slow load pulls out while the main road is empty, and covers it for length / speed."""
    length_m, crawl_mps, car_departs_s = 30, 0.5, 20
    load = {"number": 1, "type": "load", "depart_position": 195, "depart_speed": "desired"}
    car = {"number": 1, "begin": car_departs_s, "depart_speed": "desired"}
    road = crossroads({"SN": load, "WE": car})
    road["demand"]["types"]["load"] = STEADY_CAR | {"length": length_m, "max_speed": crawl_mps}
    (trip_s,) = trip_times_s(run(road, end=200), "WE")
    assert car_departs_s + trip_s > length_m / crawl_mps + 200 / SPEED_MPS


def test_an_overlap_that_the_models_own_check_finds_fails_the_run(monkeypatch):
    """The other tests of this model rely on that, through `drive`."""
    monkeypatch.setattr(federate, "collision", lambda world: (1, 0, 0))
    with pytest.raises(RunError, match=r"'f0\.1' ran into 'f0\.0' at link 'l0'"):
        drive(with_flow(corridor([300], 1, "micro"), 0.5, 4))
