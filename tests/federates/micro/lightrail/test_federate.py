from collections import defaultdict
from itertools import combinations

import numpy as np
import pytest
from pytest import approx

from benchmarks import lightrail
from fedway.simulation import load, simulate
from scenarios.planning.overrides import Overrides


def rows(table):
    return [dict(zip(table, row, strict=True)) for row in zip(*table.values(), strict=True)]


def shuttle(second=None, **more):
    """One train, out and back over 1,000 m at 10 m/s and 1 m/s²: 110 s each way."""
    tracks = {
        "A": {"from": 0, "to": 100, "station": "A"},
        "line": {"from": 100, "to": 1000},
        "B": {"from": 1000, "to": 1100, "station": "B"},
    }
    back = {"id": "back", "type": "unit", "follows": "out"} | (second or {})
    rail = {
        "tracks": {name: track | {"two_way": True, "speed": 10} for name, track in tracks.items()},
        "routes": [{"from": "A", "to": "line"}, {"from": "line", "to": "B"}],
        "types": {"unit": {"length": 50, "acceleration": 1, "braking": 1, "turn": 60}},
        "trains": [
            {
                "id": "out",
                "type": "unit",
                "delay": 100,
                "calls": [{"track": "A", "departure": 0}, {"track": "B"}],
            },
            back | {"calls": [{"track": "B", "departure": 200}, {"track": "A"}]},
        ],
    }
    return {"rail": rail, "federates": {"micro": "micro-rail"}} | more


def test_a_late_train_turns_round_on_its_platform_and_passes_its_delay_on():
    tables = simulate(load(shuttle())).tables
    assert (tables["trips"]["depart_s"], tables["trips"]["arrival_s"]) == ([100, 270], [210, 380])
    at_b = [(row["entered_s"], row["left_s"]) for row in rows(tables["occupation"]) if row["track"] == "B"]
    assert at_b == [(195, 210), (210, 280)]
    out = [(row["distance_m"], row["speed_mps"]) for row in rows(tables["speeds"]) if row["train"] == "out"]
    assert out == [(0, 0), (50, 10), (950, 10), (1000, 0)]


@pytest.mark.parametrize(
    ("end_s", "counts", "arrivals_s"),
    [(50, [0, 0, 0, 0], []), (150, [1, 0, 1, 0], [None]), (250, [2, 1, 0, 1], [210, None])],
)
def test_a_run_that_ends_early_reports_only_what_has_happened(end_s, counts, arrivals_s):
    outcome = simulate(load(shuttle(end=end_s)))
    assert list(outcome.summary["vehicles"].values()) == counts
    assert outcome.tables["trips"]["arrival_s"] == arrivals_s
    assert all(row["entered_s"] <= row["left_s"] <= end_s for row in rows(outcome.tables["occupation"]))


def test_a_trip_whose_train_would_have_left_before_the_begin_runs_by_itself():
    outcome = simulate(load(shuttle(begin=150)))
    assert outcome.tables["trips"]["arrival_s"] == [310]
    assert any("1 trains depart before the begin" in line for line in outcome.summary["warnings"])


def test_the_step_of_the_federate_changes_no_result():
    one, other = (simulate(load("tunnel", Overrides(settings={"federates.micro.step": s}))) for s in (5, 61))
    assert one.summary["vehicles"]["arrived"] == 148
    assert one.tables["calls"] == other.tables["calls"]


def test_the_tunnel_example_is_the_tunnel_of_the_library():
    outcome = simulate(load("tunnel", Overrides(settings={"federates.micro.step": 60})))
    calls = sorted(
        (row for row in rows(outcome.tables["calls"]) if "east" in row["train"]), key=lambda row: row["train"]
    )
    times_s = sorted(
        (first["departure_s"], second["arrival_s"])
        for first, second in zip(calls[::3], calls[1::3], strict=True)
    )
    departures_s, arrivals_s = np.array(times_s).T
    theirs_s = np.array(lightrail.in_devs(departures_s.tolist(), 50.0))[:, -1]
    assert arrivals_s == approx(theirs_s, abs=0.05)
    assert (np.diff(arrivals_s) < 50).any()  # both berths are used


def test_no_two_routes_of_the_y_crossing_hold_a_point_at_once():
    outcome = simulate(load("y-crossing", Overrides(settings={"federates.micro.step": 60})))
    assert outcome.summary["vehicles"]["arrived"] == 108
    visits = defaultdict(list)
    for row in rows(outcome.tables["occupation"]):
        visits[row["track"]].append((row["entered_s"], row["left_s"]))
    together = {
        (one, other)
        for one, other in combinations(("from_A>F", "from_B>F", "from_C>D"), 2)
        if any(max(a[0], b[0]) < min(a[1], b[1]) for a in visits[one] for b in visits[other])
    }
    assert together == {("from_A>F", "from_C>D")}


def test_what_the_micro_level_leaves_out_is_counted():
    outcome = simulate(load("station", Overrides(swap={"meso": "micro-rail"})))
    assert outcome.summary["vehicles"]["arrived"] == 46
    assert sum("alternative platforms" in line for line in outcome.summary["warnings"]) == 1
    scenario = shuttle()
    scenario["rail"]["tracks"]["line"]["on_sight"] = True
    (warning,) = simulate(load(scenario)).summary["warnings"]
    assert "1 tracks hold one vehicle only" in warning and "line" in warning
