"""What a border does to traffic, for each ordered pair of levels."""

from functools import cache
from itertools import permutations

import pytest

from tests.support.corridor import (
    LANE_CAPACITY_VPS,
    LEVELS,
    SPACING_M,
    SPEED_MPS,
    STEADY_CAR,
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
def saturated_vps(upstream, downstream, lanes, border_m, sigma):
    """A queue is built up and released, since departures alone do not saturate a microscopic lane."""
    owners, held_up = [upstream] * 2 + [downstream] * 2, {"link": "l0", "begin": 0, "end": 250}
    road = corridor([900, 300, border_m, 300], lanes, owners, incidents=[held_up], end=520)
    road["demand"]["types"]["car"] = STEADY_CAR | {"sigma": sigma}
    return rate_vps(run(with_flow(road, lanes * LANE_CAPACITY_VPS, 520)), "l3", 320, 520)


CASES = [(1, 300, 0), (3, 300, 0), (2, 25, 0), (2, 300, 0.5)]


@each_pair
@pytest.mark.parametrize(
    ("lanes", "border_m", "sigma"),
    [CASES[0], *(pytest.param(*one, marks=pytest.mark.slow) for one in CASES[1:])],
)
def test_a_border_passes_the_lower_of_the_two_capacities(upstream, downstream, lanes, border_m, sigma):
    case = lanes, border_m, sigma
    lower_vps = min(saturated_vps(level, level, *case) for level in (upstream, downstream))
    assert lower_vps > (0.8 if sigma else 0.9) * lanes * LANE_CAPACITY_VPS, "the road was not saturated"
    assert saturated_vps(upstream, downstream, *case) >= 0.95 * lower_vps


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


@each_pair
def test_a_border_on_a_busway_lets_buses_through(upstream, downstream):
    road = corridor([150, 150], 1, [upstream, downstream])
    road["network"]["links"]["l1"]["allow"] = ["bus"]
    road["demand"]["types"]["bus"] = {"class": "bus"}
    with_flow(road, 0.2, 50, route=["l0"])
    summary = run(with_flow(road, 0.1, 50, type="bus")).summary
    assert summary["vehicles"] == all_arrived(15)
    assert summary["counters"]["stuck"] == 0
