"""The translators on the borders of `ring`."""

import math

import pytest

from tests.support.corridor import all_arrived, corridor, passed, run, with_flow

RING_CARS = 840


def accounted(summary):
    return sum(summary["vehicles"][state] for state in ("waiting", "running", "arrived"))


@pytest.mark.parametrize("end_s", [600, pytest.param(3600, marks=pytest.mark.slow)])
@pytest.mark.parametrize("name", ["cumulative", "moving-average", "poisson", "poisson-2019"])
def test_the_ring_runs_with_each_translator_and_says_what_it_made(name, end_s):
    summary = run("ring", swap={"macro-meso": name}, end=end_s).summary
    loaded, created = summary["vehicles"]["loaded"], summary["created_by_translators"]
    assert loaded == {600: 40, 3600: RING_CARS}[end_s]
    assert accounted(summary) == pytest.approx(loaded + created)
    assert summary["vehicles"]["arrived"] > 0.8 * accounted(summary)
    if name == "poisson":
        assert 0 < abs(created) < 4 * math.sqrt(loaded)
    elif name != "poisson-2019":
        assert created == 0


def there_and_back(translators, **keys):
    road = corridor([150] * 3, 1, ["meso", "macro", "meso"], translators={"macro-meso": translators}, **keys)
    return run(with_flow(road, 0.25, 200))


@pytest.mark.parametrize("embedded", [False, True])
@pytest.mark.parametrize("at_s", [0, 50, 50.5, 73, 1000])
def test_replacing_translators_in_mid_flow_loses_no_vehicle(at_s, embedded):
    smooth = {"implementation": "moving-average", "parameters": {"weight": 0.1}}
    changes = [{"at": at_s, "implementation": "count"}, {"at": at_s + 40, **smooth}]
    outcome = there_and_back(
        {
            "aggregator": {**smooth, "replace": changes},
            "disaggregator": {
                "implementation": "cumulative",
                "replace": [{"at": at_s, "implementation": "cumulative"}],
            },
        },
        embed_translators=embedded,
    )
    assert outcome.summary["vehicles"] == all_arrived(50)


def test_a_replacement_takes_over_at_its_time():
    def poisson_from(at_s):
        replace = [{"at": at_s, "implementation": "poisson"}]
        return there_and_back({"disaggregator": {"implementation": "cumulative", "replace": replace}})

    plain, changed = poisson_from(1000), poisson_from(100)

    def entries(outcome, begin_s, end_s):
        return [passed(outcome, "l2", time_s, time_s + 10) for time_s in range(begin_s, end_s, 10)]

    assert entries(changed, 0, 100) == entries(plain, 0, 100)
    assert entries(changed, 100, 200) != entries(plain, 100, 200)
    assert changed.summary["ending"] == "empty"
    assert accounted(changed.summary) == pytest.approx(50 + changed.summary["created_by_translators"])


def test_a_vehicle_made_from_flow_does_not_take_the_route_of_one_that_starts_on_the_border():
    road = with_flow(corridor([150] * 3, 1, ["macro", "meso", "meso"]), 0.1, 100)
    outcome = run(with_flow(road, 0.1, 100, route=["l1"]))
    assert passed(outcome, "l2") == 10
