"""Trains across macro, meso and micro. Those with meso rail compile its kernels."""

from collections import defaultdict
from itertools import pairwise, permutations

import numpy as np
import pytest
from pytest import approx

import fedway
from fedway.simulation import load, simulate
from scenarios.planning.overrides import Overrides

LEVELS = ("macro", "meso", "micro")


def rows(table):
    return [dict(zip(table, row, strict=True)) for row in zip(*table.values(), strict=True)]


def line(levels, every_s=1200, last_dwell_s=30, count=2, **more):
    """Equal thirds with a stop in each, for three levels; or all of it for one."""
    tracks, calls, before, routes = {"start": {"from": -200, "to": 0}}, [], "start", []
    for n, (speed, stop_speed) in enumerate([(30, 30), (25, 12), (33, 20)]):
        tracks[f"line{n}"] = {"from": 3200 * n, "to": 3200 * n + 3000, "blocks": 3, "speed": speed}
        tracks[f"stop{n}"] = {"from": 3200 * n + 3000, "to": 3200 * n + 3200, "speed": stop_speed}
        routes += [{"from": before, "to": f"line{n}"}, {"from": f"line{n}", "to": f"stop{n}"}]
        calls.append({"track": (before := f"stop{n}"), "dwell": last_dwell_s if n == 2 else 30})
    trains = [
        {"id": kind, "type": kind, "count": count, "every": every_s, "delay": 45}
        | {"calls": [{"track": "start", "departure": n * every_s / 2}, *calls]}
        for n, kind in enumerate(("slow", "fast"))
    ]
    types = {"slow": {"speed": 22, "acceleration": 0.5}, "fast": {"length": 150, "braking": 1.0}}
    # The borders lie one block into the second and the third line, where trains are at speed.
    ends = [4200, 7400, 1e5][-len(levels) :]
    federates = {
        f"{level}{n}": {"implementation": f"{level}-rail", "region": {"box": [-1e3, -1, end, 1]}}
        for n, (level, end) in enumerate(zip(levels, ends, strict=True))
    }
    rail = {"tracks": tracks, "routes": routes, "types": types, "trains": trains}
    return {"rail": rail, "federates": federates} | more


def running_times_s(outcome):
    trips = sorted(rows(outcome.tables["trips"]), key=lambda trip: trip["vehicle"])
    return [trip["arrival_s"] - trip["depart_s"] for trip in trips]


def closed_form_s():
    railway = load(line(["micro"])).railway
    return [railway.steps_of(railway.trip_index[name])["free_s"][-1] for name in sorted(railway.trip_ids)]


@pytest.mark.parametrize("level", LEVELS)
def test_undisturbed_running_times_are_those_of_the_closed_form_at_each_level(level):
    assert running_times_s(simulate(load(line([level])))) == approx(closed_form_s(), abs=0.02)


@pytest.mark.parametrize("levels", [("meso", "micro", "meso"), ("micro", "meso", "micro")])
def test_a_train_keeps_its_identity_timetable_and_delay_between_meso_and_micro(levels):
    outcome = simulate(load(line(levels)))
    assert outcome.tables["borders"]["received"] == [4, 4]
    assert running_times_s(outcome) == approx(closed_form_s(), abs=0.02)
    assert outcome.tables["trips"]["exit_delay_s"] == approx([45] * 4, abs=0.02)
    assert outcome.tables["trips"]["entry_delay_s"] == [45] * 4


@pytest.mark.parametrize("levels", list(permutations(LEVELS)))
def test_a_queue_backs_up_through_every_border_and_no_block_holds_two_trains(levels):
    """The terminus takes one train in five minutes, and one comes each minute."""
    outcome = simulate(load(line(levels, every_s=120, last_dwell_s=300, count=12)))
    assert outcome.summary["vehicles"] == {"loaded": 24, "waiting": 0, "running": 0, "arrived": 24}
    assert sorted(outcome.tables["trips"]["vehicle"]) == sorted(load(line(levels, count=12)).railway.trip_ids)
    visits = defaultdict(list)
    for row in rows(outcome.tables["occupation"]):
        visits[row["track"]].append((row["entered_s"], row["left_s"]))
    assert all(
        one[1] <= other[0] + 0.01 for times in visits.values() for one, other in pairwise(sorted(times))
    )
    assert max(row["delay_s"] for row in rows(outcome.tables["calls"]) if row["call"] == 0) > 600


@pytest.mark.parametrize("levels", [("macro", "micro", "macro"), ("micro", "macro", "micro")])
def test_every_train_is_in_one_place_whenever_the_run_ends(levels):
    for end_s in (130, 290, 400):
        outcome = simulate(load(line(levels, every_s=120, end=end_s)))
        counts = outcome.summary["vehicles"]
        assert counts["loaded"] == counts["waiting"] + counts["running"] + counts["arrived"]
        assert (
            counts["loaded"]
            == sum(45 + 60 * n < end_s for n in range(4))
            == len(outcome.tables["trips"]["vehicle"])
        )


def test_line_flows_pass_at_the_capacity_of_the_slowest_block():
    """From rest at 0.5 m/s² to 22 m/s, the first 1,000 m take the slow train 22 s more than 1000 / 22."""
    scenario = line(["macro"], every_s=1, count=6)
    del scenario["rail"]["trains"][1]
    scenario["rail"]["trains"][0]["calls"] = [
        {"track": "start", "departure": 0},
        {"track": "stop0", "dwell": 0},
    ]
    outcome = simulate(load(scenario))
    assert np.diff(sorted(outcome.tables["trips"]["arrival_s"])) == approx(
        1000 / 22 + 22 + 100 / 30, abs=0.02
    )
    assert sum(outcome.tables["line_flows"]["entered"]) == 6


@pytest.fixture(scope="module")
def corridor(tmp_path_factory):
    return fedway.run(
        "corridor", mode="inline", end="07:30", out=tmp_path_factory.mktemp("runs") / "a", report=False
    )


@pytest.mark.slow
def test_the_corridor_conserves_trains_and_cars():
    scenario = load("corridor")
    outcome, total = simulate(scenario), 24 + len(scenario.demand.trips)
    assert outcome.summary["vehicles"] == {"loaded": total, "waiting": 0, "running": 0, "arrived": total}
    assert outcome.tables["borders"]["sent"] == outcome.tables["borders"]["received"] == [12] * 4
    assert outcome.summary["rns_decisions"] > 0 and not outcome.summary["warnings"]


@pytest.mark.slow
def test_cars_queue_while_the_crossing_is_closed_and_it_closes_in_time():
    tables = simulate(load("corridor", Overrides(end=7.5 * 3600, settings={"interval": 1}))).tables
    closures = [row for row in rows(tables["closures"]) if row["link"] == "northbound" and row["opened_s"]]
    left_s = np.array(
        [row["begin_s"] for row in rows(tables["links"]) if row["link"] == "northbound" and row["left"]]
    )
    assert closures and all(row["opened_s"] - row["closed_s"] > 40 for row in closures)
    for row in closures:
        assert not ((left_s >= row["closed_s"] + 1) & (left_s < row["opened_s"])).any()
    assert (
        np.mean([((left_s > row["opened_s"]) & (left_s < row["opened_s"] + 5)).any() for row in closures])
        > 0.7
    )


@pytest.mark.slow
def test_the_corridor_has_one_digest_in_every_mode_and_replays(corridor, tmp_path):
    common = {"end": "07:30", "report": False}
    others = [
        fedway.run("corridor", mode="processes", out=tmp_path / "b", **common),
        fedway.run(
            "corridor", mode="inline", out=tmp_path / "c", settings={"embed_translators": True}, **common
        ),
        fedway.replay(corridor.folder, out=tmp_path / "d", mode="inline", report=False).result,
    ]
    assert {other.summary["digest"] for other in others} == {corridor.summary["digest"]}
    alone = fedway.replay(
        corridor.folder, only=["micro"], out=tmp_path / "e", mode="inline", report=False
    ).result
    assert alone.summary["federates"]["micro"]["digest"] == corridor.summary["federates"]["micro"]["digest"]
