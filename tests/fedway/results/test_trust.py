import pytest

from fedway.simulation import load, simulate
from scenarios.planning.overrides import Overrides
from tests.support.arterial import road

LENGTHS_M = [1500, 1500, 900, 400]


def doubts(source, **overrides):
    warnings = simulate(load(source, Overrides(**overrides))).summary["warnings"]
    return [line for line in warnings if "handles badly" in line]


@pytest.mark.parametrize("interval_s", [10, 300])
def test_meso_tells_of_an_overloaded_signal_with_the_place_and_the_option(interval_s):
    source = road(LENGTHS_M, 850, signal_at=2, interval=interval_s)
    source["network"]["links"]["l2"]["name"] = "High Street"
    (warning,) = doubts(source, level="meso")
    assert warning.startswith("meso met more demand than capacity")
    assert ("'l2', High Street; 1 junction)" in warning, "--focus auto" in warning) == (True, True)


def test_a_queue_at_red_is_too_much_for_macro_but_not_for_meso():
    source = road(LENGTHS_M, 500, signal_at=2)
    assert doubts(source, level="meso") == []
    assert ["macro met queues" in line for line in doubts(source, level="macro")] == [True]


def test_free_flow_is_trusted_in_macro():
    assert doubts(road(LENGTHS_M, 500, lanes=[2] * 4), level="macro") == []


def test_traffic_that_cannot_get_onto_the_road_is_noticed():
    assert "more demand than capacity" in doubts(road([1000], 3000), level="meso")[0]


def test_the_default_is_quiet_unless_its_detail_was_lowered():
    source = road(LENGTHS_M, 850, signal_at=2)
    assert doubts(source) == doubts(source, focus="auto") == []
    assert "--set regions.detail=1" in doubts(source, settings={"regions.detail": 0})[0]
