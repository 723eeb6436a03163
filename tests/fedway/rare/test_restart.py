import json

import pytest

from fedway.rare.estimation import estimate_point
from fedway.rare.models import open_model
from fedway.rare.request import StoppingRule

TANDEM = {8: 6.22701e-5, 10: 7.25114e-6, 15: 3.30388e-8, 20: 1.46432e-10}
ETCS = {
    5400: (6.107e-4, 1.2148),
    5500: (3.038e-4, 1.2327),
    5600: (6.659e-5, 1.2411),
    5800: (2.352e-5, 1.2037),
    8000: (7.034e-13, 0.8748),
}
FULL = 1 / (2**13 - 1)


@pytest.mark.parametrize("capacity", TANDEM)
def test_tandem_gives_the_exact_values(ask, agrees, capacity):
    agrees(ask("tandem", settings={"capacity": capacity}), TANDEM[capacity])


@pytest.mark.parametrize(
    "distances", [[5400], pytest.param([5500, 5600, 5800, 8000], marks=pytest.mark.slow)]
)
def test_etcs_gives_the_exact_values_and_the_best_distance(ask, distances):
    sweep = ask("etcs", sweep={"distance": distances}).summary["sweep"]
    for point in sweep["points"]:
        stopped, revenue = point["measures"]["p_stopped"], point["measures"]["revenue"]
        assert stopped["half_width"] <= 0.1 * stopped["mean"]
        assert stopped["mean"] == pytest.approx(
            ETCS[point["value"]][0], abs=1.8 * stopped["half_width"], rel=0
        )
        rounding = 5e-5
        assert revenue["mean"] == pytest.approx(
            ETCS[point["value"]][1], abs=1.8 * revenue["half_width"] + rounding
        )
    assert sweep["best"]["value"] == max(distances, key=lambda distance: ETCS[distance][1])


@pytest.mark.slow
@pytest.mark.long
def test_nine_in_ten_intervals_cover_a_rate_and_an_impulse_reward(queue):
    model = open_model(queue | {"measures": {"rate": "#queue == room", "impulse": "#lose"}})
    problem = model.ask(model.request, {})
    points = [estimate_point(problem, seed, StoppingRule()) for seed in range(200)]
    assert all(experiment["factors"] for point in points for experiment in point["experiments"])
    for name in ("rate", "impulse"):
        values = [point["measures"][name] for point in points]
        assert sum(abs(one["mean"] - FULL) <= one["half_width"] for one in values) >= 180


def test_jumps_over_several_thresholds_keep_the_weights_right(ask, agrees):
    """Batches of three fill a bin that is emptied three times as often: P(3n or more) = 4^-n."""
    transitions = {
        "fill": {"rate": 1, "outputs": {"bin": 3}},
        "empty": {"rate": 3, "inputs": {"bin": "#bin"}},
    }
    levels = {"importance": "#bin", "thresholds": range(1, 25), "splitting": [2, 1, 2] * 8}
    found = ask({"places": ["bin"], "transitions": transitions}, "#bin >= 24", "#bin", error=0.03, **levels)
    agrees(found, 4**-8, 1, error=0.03)
    assert found.summary["experiments"][0]["factors"] == [2, 1, 2] * 8


def test_the_pilot_fills_in_what_is_not_given(ask, agrees, queue):
    at_thresholds = ask(queue, "#queue == room", importance="#queue", thresholds=[4, 8])
    agrees(at_thresholds, FULL)
    assert at_thresholds.summary["experiments"][0]["thresholds"] == [4, 8]
    by_factor = ask(queue, "#queue == room", importance="#queue", splitting=[4])
    agrees(by_factor, FULL)
    assert set(by_factor.summary["experiments"][0]["factors"]) == {4}


def test_measures_with_one_cause_share_a_run_and_others_get_their_own(ask, agrees, queue):
    queue["parameters"]["room"] = 20
    queue["places"].append("other")
    queue["transitions"] |= {
        "come": {"rate": 1, "outputs": "other", "inhibitors": {"other": 12}},
        "go": {"rate": 3, "inputs": "other"},
    }
    found = ask(queue, "#queue == room", "#lose", "#other == 12")
    agrees(found, 1 / (2**21 - 1), 1 / (2**21 - 1), 2 / (3**13 - 1))
    assert [len(one["rewards"]) for one in found.summary["experiments"]] == [2, 1]


def test_plain_simulation_agrees_and_takes_more_events(ask, agrees, queue):
    plain, split = (ask(queue, "#queue == room", method=method) for method in ("plain", "restart"))
    agrees(plain, FULL)
    assert plain.summary["experiments"][0]["factors"] == []
    assert plain.summary["events"] > 3 * split.summary["events"]


def test_without_a_hit_it_says_so_and_gives_no_number(ask):
    found = ask("tandem", settings={"capacity": 20}, method="plain", max_events=1e6)
    stored = json.loads((found.folder / "rare.json").read_text(encoding="utf-8"))
    assert (stored["measures"]["p_full"]["mean"], stored["measures"]["p_full"]["half_width"]) == (None, None)
    assert "was not hit" in stored["warnings"][0]
    assert stored["stopped"] == "events"
    assert 1e6 <= stored["events"] < 1.3e6


def test_it_stops_at_a_number_of_hits_or_at_the_error(ask, queue):
    by_hits = ask(queue, "#lose", hits=30_000).summary
    assert by_hits["stopped"] == "hits"
    assert 30_000 <= by_hits["measures"]["m0"]["hits"] < 60_000
    by_error = ask(queue, "#lose", error=0.02).summary
    assert 0.01 < by_error["measures"]["m0"]["half_width"] / FULL < 0.021
    assert by_error["history"][-1]["measures"]["m0"]["mean"] == by_error["measures"]["m0"]["mean"]
    assert ask(queue, "#lose", error=0, max_seconds=0.05).summary["stopped"] == "seconds"


def without_times(found):
    return {key: value for key, value in found.summary.items() if key != "wall_s"}


def test_the_seed_decides_the_result(ask):
    assert without_times(ask("tandem", seed=3)) == without_times(ask("tandem", seed=3))
    assert ask("tandem", seed=3).measures != ask("tandem", seed=4).measures


@pytest.mark.slow
def test_the_result_is_the_same_with_two_workers_and_on_a_cluster(ask):
    distributed = pytest.importorskip("distributed")
    alone = without_times(ask("tandem", error=0.05))
    assert without_times(ask("tandem", error=0.05, workers=2)) == alone
    with distributed.LocalCluster(n_workers=2, host="127.0.0.1", dashboard_address=None) as cluster:
        assert (
            without_times(ask("tandem", error=0.05, workers=None, cluster=cluster.scheduler_address)) == alone
        )
