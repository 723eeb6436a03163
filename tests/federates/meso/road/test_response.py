"""Nested simulation of the response to an incident."""

import numpy as np
import pytest
from scipy import stats

from tests.support.corridor import STEADY_CAR, all_arrived, passed, run

ROUTE = ["feed", "in", "near", "main", "out"]


def bypass(bypass_m=600, end_s=900, lanes=None, federates=None, **keys):
    """`near` and `main` lead from b to d, and so does a bypass. `main` closes after 200 s."""
    points = {"z": (-600, 0), "a": (-300, 0), "b": (0, 0), "m": (100, 0), "d": (400, 0), "e": (700, 0)}
    links = {
        name: {"from": start, "to": to, "lanes": 2}
        for name, start, to in zip(ROUTE, "zabmd", "abmde", strict=True)
    }
    links["bypass"] = {"from": "b", "to": "d", "length": bypass_m, "shape": [(200, -200)]}
    flow = {"end": 1200, "per_hour": 720, "route": ROUTE, "type": "car"}
    return {
        "network": {"nodes": {name: {"x": x, "y": y} for name, (x, y) in points.items()}, "links": links},
        "demand": {"types": {"car": STEADY_CAR}, "flows": {"f": flow}},
        "federates": federates or {"meso": "meso"},
        "incidents": [{"link": "main", "begin": 200, "end": end_s, "lanes": lanes}],
        "rns": {"max_level": 1, "replications": 3, "lookahead_s": 900},
        "interval": 10,
        "stuck_after": 0,
        **keys,
    }


def decisions(outcome, before_s=np.inf):
    table = outcome.tables["decisions"]
    rows = (dict(zip(table, row, strict=True)) for row in zip(*table.values(), strict=True))
    return [row for row in rows if row["time_s"] < before_s]


def choices(outcome):
    return [row["variant"] for row in decisions(outcome) if row["chosen"]]


def spent_h(outcome):
    summary = outcome.summary
    return (summary["mean_trip_s"] + summary["mean_depart_delay_s"]) * summary["vehicles"]["arrived"] / 3600


def test_a_closed_link_is_bypassed_for_as_long_as_it_is_closed():
    waited, diverted = run(bypass(), settings={"rns.max_level": 0}), run(bypass())
    assert passed(waited, "bypass") == 0
    assert set(choices(diverted)) == {"divert all"}
    assert decisions(diverted)[0]["conflict"] == "main closed"
    assert passed(diverted, "bypass", 250, 900) == pytest.approx(650 / 5, abs=2)
    assert passed(diverted, "bypass", 0, 200) == passed(diverted, "bypass", 1000) == 0
    assert diverted.summary["vehicles"] == all_arrived(240)
    assert spent_h(diverted) < spent_h(waited) / 2


def test_nobody_is_diverted_where_the_open_lane_will_do():
    outcome = run(bypass(lanes=1))
    assert set(choices(outcome)) == {"wait"}
    assert outcome.tables["trips"] == run(bypass(lanes=1), settings={"rns.max_level": 0}).tables["trips"]


def test_a_signal_gives_more_green_where_a_closed_lane_has_halved_its_flow():
    scenario = bypass(lanes=1, bypass_m=9000)
    scenario["network"]["nodes"]["d"]["signal"] = {
        "phases": [{"duration": 15, "green": ["main"]}, {"duration": 45, "green": ["bypass"]}]
    }
    outcome = run(scenario)
    assert choices(outcome)[0] == "more green for the open lanes"
    waited = run(scenario, settings={"rns.max_level": 0})
    assert passed(outcome, "out", 300, 900) > 1.2 * passed(waited, "out", 300, 900)


def test_a_vehicle_with_a_stop_to_make_keeps_its_route():
    scenario = bypass()
    bus = {"depart": 400, "route": ROUTE, "stops": [{"link": "main", "position": 100, "duration": 5}]}
    scenario["demand"]["trips"] = {"bus": bus}
    trips = run(scenario).tables["trips"]
    assert trips["arrival_s"][trips["vehicle"].index("bus")] > 900


def behind_a_neighbour(level="meso"):
    return {"before": {"implementation": level, "region": {"links": ["feed"]}}, "meso": "meso"}


def test_what_a_neighbour_will_send_is_forecast():
    alone, federated = run(bypass()), run(bypass(federates=behind_a_neighbour("macro")))
    assert set(choices(federated)) == {"divert all"}
    assert federated.summary["vehicles"] == all_arrived(240)
    waiting, diverting = ([row["mean"] for row in decisions(one)[:2]] for one in (alone, federated))
    assert diverting[0] - diverting[1] == pytest.approx(waiting[0] - waiting[1], rel=0.3)


@pytest.mark.parametrize("federates", [None, behind_a_neighbour()])
def test_no_decision_depends_on_what_has_not_yet_happened(federates):
    other = bypass(end_s=500, federates=federates)
    other["demand"]["flows"]["surge"] = {"begin": 450, "end": 800, "per_hour": 1500, "route": ROUTE}
    other["incidents"].append({"link": "bypass", "begin": 450, "end": 700})
    usual, changed = run(bypass(federates=federates)), run(other)
    assert len({row["decision"] for row in decisions(usual, 450)}) == 3
    assert decisions(changed, 450) == decisions(usual, 450)
    assert decisions(changed) != decisions(usual)


def test_two_levels_and_two_workers_decide_as_one_worker_does():
    deep = {"rns.max_level": 2, "rns.replications": 2, "rns.lookahead_s": 300}
    one, two = (run(bypass(end_s=400), settings=deep | {"rns.workers": workers}) for workers in (1, 2))
    assert decisions(one)[0]["simulations"] > 3 * 2
    assert decisions(one) == decisions(two)
    assert one.tables["trips"] == two.tables["trips"]


@pytest.mark.slow
@pytest.mark.long
def test_nested_simulation_lowers_the_total_travel_time_in_town():
    def hours(seed, level):
        return spent_h(run("town", seed=seed, settings={"rns.max_level": level}))

    saved_h = [hours(seed, 0) - hours(seed, 1) for seed in range(1, 5)]
    assert stats.ttest_1samp(saved_h, 0).confidence_interval().low > 0
