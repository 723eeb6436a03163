"""No collision and no lost vehicle, whatever the network and the drivers."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from federates.micro.road.collisions import collision
from federates.micro.road.model import Model
from fedway.simulation import load
from tests.support.corridor import all_arrived, corridor, with_flow
from tests.support.driving import drive

TYPES = {
    "car": {},
    "lorry": {"class": "trailer"},
    "bike": {"class": "bicycle"},
    "reckless": {"tau": 0.1, "min_gap": 0, "sigma": 1, "decel": 9, "speed_factor": 1.5},
}


def town(control, lanes, step_s, split):
    federates = {"micro": {"implementation": "micro", "step": step_s}}
    if split:
        federates["inner"] = {"implementation": "micro", "region": {"box": [-10, -10, 100, 100]}}
    trips = {"number": 150, "end": 150, "type": dict.fromkeys(TYPES, 1), "depart_position": "random"}
    return {
        "network": {"grid": {"rows": 3, "columns": 3, "spacing": 90, "lanes": lanes, "control": control}},
        "demand": {
            "types": TYPES,
            "random_trips": {"r": trips | {"depart_lane": "random", "depart_speed": "max"}},
        },
        "federates": federates,
        "stuck_after": 60,
    }


@settings(max_examples=12)
@given(
    st.sampled_from(["signal", "priority", "right-before-left", "all-way-stop", "zipper", "none"]),
    st.integers(1, 3),
    st.sampled_from([0.5, 1, 3]),
    st.booleans(),
    st.integers(0, 1000),
)
def test_any_town_empties_without_a_collision(control, lanes, step_s, split, seed):
    assert drive(town(control, lanes, step_s, split), seed=seed).summary["vehicles"] == all_arrived(150)


def test_the_seed_decides_the_result():
    digests = [drive(town("signal", 2, 1, True), seed=seed).summary["digest"] for seed in (1, 1, 2)]
    assert digests[0] == digests[1] != digests[2]


@pytest.mark.parametrize("leader_m", [50, 102])
def test_the_invariant_sees_an_overlap_on_a_lane_and_across_its_end(leader_m):
    scenario = load(with_flow(corridor([100, 100], 1, "micro"), 0.5, 4))
    model = Model(scenario.network, scenario.demand, np.ones(2, bool), np.full(2, np.inf), 0.0, np.inf, 1)
    list(model.advance(0, 1))
    vehicles, now_s = model.world.vehicles, 1.0
    while vehicles["odometer_m"][0] + 5.1 < leader_m:
        list(model.advance(now_s, now_s := now_s + 0.1))
    assert collision(model.world) is None
    vehicles["pos_m"][1] = vehicles["odometer_m"][0] + 5.1 - 4.9
    assert collision(model.world) == (1, 0, 0)
