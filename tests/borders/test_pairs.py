"""What a border does to traffic, for each ordered pair of levels."""

from functools import cache
from itertools import permutations

import pytest

from tests.support.corridor import (
    LANE_CAPACITY_VPS,
    LEVELS,
    SPACING_M,
    SPEED_MPS,
    all_arrived,
    corridor,
    held,
    passed,
    rate_vps,
    run,
    with_flow,
)

each_pair = pytest.mark.parametrize(("upstream", "downstream"), list(permutations(LEVELS, 2)))


@cache
def saturated_vps(upstream, downstream, lanes, border_m):
    road = corridor([300, 300, border_m, 300], lanes, [upstream] * 2 + [downstream] * 2, end=400)
    return rate_vps(run(with_flow(road, 1.2 * lanes * LANE_CAPACITY_VPS, 400)), "l3", 100, 400)


@each_pair
@pytest.mark.parametrize(
    ("lanes", "border_m"),
    [(1, 300), *(pytest.param(*case, marks=pytest.mark.slow) for case in ((3, 300), (1, 25), (2, 25)))],
)
def test_a_border_passes_the_lower_of_the_two_capacities(upstream, downstream, lanes, border_m):
    lower_vps = min(saturated_vps(level, level, lanes, border_m) for level in (upstream, downstream))
    assert lower_vps > 0.7 * lanes * LANE_CAPACITY_VPS, "the road was not saturated"
    assert saturated_vps(upstream, downstream, lanes, border_m) >= 0.95 * lower_vps


@each_pair
@pytest.mark.parametrize("lanes", [1, pytest.param(2, marks=pytest.mark.slow)])
def test_a_queue_spills_back_across_a_border_and_clears(upstream, downstream, lanes):
    incident = {"link": "l2", "begin": 60, "end": 260}
    road = corridor([600, 150, 150, 150], lanes, [upstream] * 2 + [downstream] * 2, incidents=[incident])
    outcome = run(with_flow(road, 0.3 * lanes, 600))

    jam = lanes * 150 / SPACING_M
    assert passed(outcome, "l2", 200, 260) == 0
    for link in ("l1", "l2"):
        assert held(outcome, link, 260) == pytest.approx(jam, abs=2 * lanes)
    assert held(outcome, "l1", 590) == pytest.approx(0.3 * lanes * 150 / SPEED_MPS, abs=1.5)
    assert outcome.summary["vehicles"] == all_arrived(180 * lanes)
    assert outcome.summary["counters"]["stuck"] == 0


@each_pair
def test_a_border_costs_a_free_vehicle_no_time(upstream, downstream):
    road = corridor([300] * 4, 1, [upstream] * 2 + [downstream] * 2)
    outcome = run(with_flow(road, 1 / 7.3, 200))
    assert outcome.summary["mean_trip_s"] == pytest.approx(1200 / SPEED_MPS, abs=1.5)
