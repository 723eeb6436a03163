"""The rules that traffic keeps in every road model: right of way, signals, and the room beyond a border."""

import math

import numpy as np
import pytest

from fedway.templates.federate import Queues
from tests.support.corridor import (
    LANE_CAPACITY_VPS,
    LEVELS,
    SPEED_MPS,
    STEADY_CAR,
    corridor,
    passed,
    run,
    with_flow,
)
from tests.support.driving import crossroads

pytestmark = pytest.mark.parametrize("level", LEVELS)

LONG_GREEN = {"phases": [{"duration": 300, "green": ["WC", "EC"]}, {"duration": 30, "green": ["NC", "SC"]}]}
SHORTEST_GAP_S = 3.0
"""The critical gap less half the follow-up time, for the easiest move: a left turn off a main road."""


def stream(headway_s, begin_s=0):
    return {"period": headway_s, "begin": begin_s, "depart_speed": "desired"}


@pytest.mark.parametrize(
    ("major", "minor", "junction"),
    [
        pytest.param("WE", "SN", {}, id="crossing"),
        pytest.param("WE", "SE", {}, id="merging"),
        pytest.param("WE", "ES", {}, id="turning left"),
        pytest.param("WE", "ES", {"signal": LONG_GREEN}, id="turning left on green"),
        pytest.param("WE", "SN", {"control": "stop"}, id="stop sign"),
        pytest.param("SN", "WE", {"control": "right-before-left", "major": ""}, id="right before left"),
    ],
)
def test_a_dense_stream_with_right_of_way_flows_on_and_leaves_few_gaps(level, major, minor, junction):
    """Siegloch: random traffic of flow q leaves exp(-q t) of the capacity. Even headways leave less."""
    headway_s, begin_s, end_s = 2, 40, 100

    def served(flows):
        outcome = run(crossroads(flows, **junction), level=level, end=end_s)
        return {name: passed(outcome, f"{name[0]}C", begin_s, end_s, "left") for name in flows}

    dense, queue = {major: stream(headway_s)}, {minor: stream(1, begin_s=10)}
    alone, shared = served(dense) | served(queue), served(dense | queue)
    major_vps = alone[major] / (end_s - begin_s)
    assert major_vps == pytest.approx(1 / headway_s, rel=0.1)
    assert shared[major] == pytest.approx(alone[major], abs=1)
    assert shared[minor] < alone[minor] * math.exp(-major_vps * SHORTEST_GAP_S) + 1


def test_nobody_who_can_stop_crosses_on_amber_or_red(level):
    green_s, amber_s, decel_mps2 = 20, 10, 4.5
    cycle_s = 2 * (green_s + amber_s)
    phases = [{"duration": green_s, "green": links} for links in (["WC", "EC"], ["NC", "SC"])]
    car = STEADY_CAR | {"decel": decel_mps2}
    road = crossroads({"WE": stream(2)}, car=car, signal={"phases": phases, "amber": amber_s})
    outcome = run(road | {"interval": 1}, level=level, end=4 * cycle_s)

    # Whoever is within the braking distance v² / 2b when amber comes on is across after v / 2b.
    last_s = green_s + math.ceil(SPEED_MPS / (2 * decel_mps2))
    for start_s in range(cycle_s, 4 * cycle_s, cycle_s):
        assert passed(outcome, "WC", start_s, start_s + last_s, "left") > green_s * LANE_CAPACITY_VPS / 2
        assert passed(outcome, "WC", start_s + last_s, start_s + cycle_s, "left") == 0


class RoomForOne(Queues):
    def space(self):
        return np.ones(1), np.zeros(1)


def test_no_more_cross_a_border_in_a_step_than_there_was_room_for(level):
    step_s, downstream = 10, "meso2"
    road = corridor([300, 300], 1, [level, downstream], {level: step_s, downstream: step_s}, end=300)
    outcome = run(with_flow(road, LANE_CAPACITY_VPS, 300), swap={downstream: f"{__name__}:RoomForOne"})
    assert passed(outcome, "l1", 100, 300) == pytest.approx(200 / step_s, abs=1)
