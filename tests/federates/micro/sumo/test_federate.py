import gzip
import json
import sys
from pathlib import Path

import pytest

from federates.micro.sumo.net_writer import NetWriter
from federation.errors import InputError
from fedway.runs.conformance import conform
from fedway.simulation import load
from tests.support.corridor import held, passed, run

pytest.importorskip("libsumo")

LINK_M, SPEED_MPS = 300.0, 15.0
BOTH = pytest.mark.parametrize("model", ["sumo", "sumo-meso"])


def corridor(flow, links="abcd", lanes=1, **keys):
    """Links of equal length in a row, and drivers who all keep exactly to the limit."""
    return {
        "network": {
            "nodes": {f"n{n}": {"x": n * LINK_M, "y": 0} for n in range(len(links) + 1)},
            "links": {
                name: {"from": f"n{n}", "to": f"n{n + 1}", "speed": SPEED_MPS, "lanes": lanes}
                for n, name in enumerate(links)
            },
        },
        "demand": {
            "types": {"car": {"sigma": 0, "speed_deviation": 0}},
            "flows": {"f": {"route": list(links), "type": "car", "depart_speed": "max"} | flow},
        },
        "federates": {"tested": "sumo"},
        "interval": 100,
    } | keys


def between(neighbour, model="sumo"):
    return {"tested": {"implementation": model, "region": {"links": ["b", "c"]}}, "around": neighbour}


@BOTH
def test_a_free_trip_takes_its_length_over_the_limit(model):
    outcome = run(corridor({"period": 20, "end": 200}), level=model)
    assert outcome.summary["vehicles"] == {"loaded": 10, "waiting": 0, "running": 0, "arrived": 10}
    assert outcome.summary["mean_trip_s"] == pytest.approx(4 * LINK_M / SPEED_MPS, abs=1.5)
    assert passed(outcome, "b") == passed(outcome, "b", column="left") == 10
    assert outcome.tables["links"]["mean_speed_mps"][0] == pytest.approx(SPEED_MPS, rel=0.03)


@pytest.mark.parametrize("step_s", [0.5, 1, 3])
def test_borders_add_no_time_to_a_trip(step_s):
    federates = between("micro")
    federates["tested"]["step"] = step_s
    outcome = run(corridor({"period": 20, "end": 200}, federates=federates))
    assert outcome.summary["mean_trip_s"] == pytest.approx(4 * LINK_M / SPEED_MPS, abs=step_s)


def test_a_border_carries_the_flow_that_car_following_allows():
    """A vehicle needs tau + (length + gap) / speed = 1.5 s. SUMO's own rules stop at 1,800 an hour."""
    flow = {"per_hour": 2200, "end": 900}
    scenario = corridor(flow, federates=between("micro"), end=900)
    scenario["federates"]["around"] = {"implementation": "micro", "step": 0.1}
    outcome = run(scenario)
    assert passed(outcome, "c", 300, column="left") * 6 == pytest.approx(2200, rel=0.02)


def test_vehicles_that_sumo_has_not_inserted_yet_are_waiting():
    outcome = run(corridor({"per_hour": 7200, "end": 100}, end=100))
    vehicles = outcome.summary["vehicles"]
    assert vehicles["loaded"] == 200
    assert vehicles["running"] + vehicles["arrived"] == passed(outcome, "a") <= 100 / 1.5 + 1
    assert outcome.tables["trips"]["state"].count("waiting") == vehicles["waiting"]


@BOTH
@pytest.mark.parametrize("closed", ["c", "d"])
def test_a_queue_spills_back_over_both_borders_and_clears(model, closed):
    incident = {"link": closed, "begin": 0, "end": 800}
    flow = {"per_hour": 1200, "end": 800}
    outcome = run(corridor(flow, federates=between("meso", model), incidents=[incident], stuck_after=0))
    fit = LINK_M / 7.5
    assert passed(outcome, closed, end_s=800, column="left") == 0
    for link in "abcd"[: "abcd".index(closed) + 1]:
        assert held(outcome, link, 800) == pytest.approx(fit, abs=4), link
    assert outcome.summary["vehicles"]["arrived"] == 267


@BOTH
def test_traffic_passes_a_closed_lane(model):
    incident = {"link": "b", "begin": 0, "end": 5000, "lanes": 1}
    outcome = run(corridor({"period": 10, "end": 200}, lanes=2, incidents=[incident], end=400), level=model)
    assert outcome.summary["vehicles"]["arrived"] == 20


def test_a_teleport_is_counted_but_an_incident_causes_none():
    flow, closure = {"period": 10, "number": 3}, [{"link": "b", "begin": 0, "end": 400}]
    kept = run(corridor(flow, incidents=closure, stuck_after=60)).summary
    assert (kept["counters"]["stuck"], kept["vehicles"]["arrived"]) == (0, 3)
    assert kept["mean_trip_s"] > 400
    jam = run(corridor({"period": 2, "number": 50}, incidents=closure, stuck_after=60)).summary
    assert jam["counters"]["stuck"] > 0
    assert jam["vehicles"]["arrived"] == 50


def test_a_driver_who_was_held_by_an_incident_keeps_the_speed_factor(tmp_path):
    routes = tmp_path / "slow.rou.xml"
    routes.write_text(
        '<routes><vType id="steady" sigma="0"/><vehicle id="slow" type="steady" speedFactor="0.5" depart="0">'
        '<route edges="a b c d"/></vehicle></routes>'
    )
    scenario = corridor({}, demand={"sumo": [str(routes)]}, incidents=[{"link": "a", "begin": 0, "end": 60}])
    assert run(scenario).summary["mean_trip_s"] == pytest.approx(60 + 3 * LINK_M / (SPEED_MPS / 2), abs=4)


def test_a_road_that_never_opens_ends_in_gridlock():
    closure = [{"link": "b", "begin": 0}]
    summary = run(corridor({"period": 10, "number": 3}, incidents=closure, stuck_after=0)).summary
    assert summary["partial"]
    assert summary["vehicles"]["running"] == 3


@BOTH
def test_a_bus_makes_its_stop_after_a_border(model, tmp_path):
    routes = tmp_path / "bus.rou.xml"
    routes.write_text(
        '<routes><vehicle id="bus" depart="0"><route edges="a b c d"/>'
        '<stop lane="c_0" endPos="150" duration="500"/></vehicle></routes>'
    )
    outcome = run(corridor({}, federates=between("meso", model), demand={"sumo": [str(routes)]}))
    assert 570 < outcome.summary["mean_trip_s"] < 620


def test_a_departure_that_sumo_discards_is_made_up_for():
    scenario = corridor({"period": 10, "number": 3, "depart_speed": 14, "depart_position": 299})
    scenario["network"]["nodes"]["n1"]["control"] = "all-way-stop"
    summary = run(scenario).summary
    assert summary["vehicles"]["arrived"] == 3
    assert any("3 vehicles could not depart as given" in warning for warning in summary["warnings"])


def test_a_signal_lets_traffic_through_only_in_its_green():
    scenario = corridor({"per_hour": 1500, "end": 600}, links="ab", interval=10, end=600)
    network = scenario["network"]
    network["nodes"] |= {"north": {"x": LINK_M, "y": 200}, "south": {"x": LINK_M, "y": -200}}
    network["nodes"]["n1"]["signal"] = {"cycle": 100}
    network["links"] |= {"down": {"from": "north", "to": "n1"}, "on": {"from": "n1", "to": "south"}}
    outcome = run(scenario)
    counts = [passed(outcome, "a", at_s, at_s + 10, column="left") for at_s in range(200, 600, 10)]
    assert 16 <= counts.count(0) <= 20
    assert [bool(count) for count in counts[:10]] == [bool(count) for count in counts[10:20]]


@BOTH
def test_the_seed_alone_fixes_the_result(model):
    first, again, other = (run("town", level=model, end=200, seed=seed).summary for seed in (1, 1, 2))
    assert first["digest"] == again["digest"] != other["digest"]


def test_two_in_one_process_are_refused_and_leave_sumo_free():
    with pytest.raises(InputError, match="--mode processes"):
        run(corridor({"period": 10, "number": 1}, federates=between("sumo")))
    assert run(corridor({"period": 10, "number": 1})).summary["vehicles"]["arrived"] == 1


def test_a_missing_extra_is_named(monkeypatch):
    monkeypatch.setitem(sys.modules, "libsumo", None)
    with pytest.raises(InputError, match=r"pip install .*\[sumo\]"):
        run("ring", level="sumo")


def with_own_files(folder: Path, additional: str):
    """A scenario of SUMO files, with one signal that the additional file may program."""
    scenario = corridor({"period": 10, "number": 5}, links="ab")
    scenario["network"]["nodes"]["n1"]["signal"] = {"cycle": 60}
    network = load(scenario).network
    text = "\n".join(NetWriter(network, network.links["lanes"] > 0).lines())
    (folder / "net.xml.gz").write_bytes(gzip.compress(text.encode()))
    (folder / "more.xml").write_text(f"<additional>{additional}</additional>")
    scenario["network"] = {"sumo": str(folder / "net.xml.gz"), "additional": [str(folder / "more.xml")]}
    scenario["demand"]["flows"]["f"]["route"] = ["e0", "e1"]
    return scenario


def long_red(inside=""):
    phases = '<phase duration="200" state="r"/><phase duration="100" minDur="90" maxDur="120" state="G"/>'
    return f'<tlLogic id="s0" programID="p" type="actuated">{phases}{inside}</tlLogic>'


def test_own_files_program_the_signals_and_write_nothing(tmp_path):
    def loop(name):
        return f'<inductionLoop id="{name}" lane="e0_0" pos="250" period="1" file="{tmp_path}/{name}.out"/>'

    inside = f'<param key="file" value="{tmp_path}/signal.out"/><param key="e0_0" value="used"/>'
    outputs = f'<edgeData id="all" file="{tmp_path}/edges.out"/>'
    outputs += f'<timedEvent type="SaveTLSStates" source="s0" dest="{tmp_path}/states.out"/>'
    scenario = with_own_files(tmp_path, loop("used") + long_red(inside + loop("nested")) + outputs)
    assert run(scenario).summary["mean_trip_s"] > 200
    assert sorted(path.name for path in tmp_path.iterdir()) == ["more.xml", "net.xml.gz"]


def test_an_included_program_still_runs(tmp_path):
    (tmp_path / "program.xml").write_text(f"<additional>{long_red()}</additional>")
    summary = run(with_own_files(tmp_path, '<include href="program.xml"/>')).summary
    assert summary["mean_trip_s"] > 200
    assert any("<include>" in warning for warning in summary["warnings"])


@pytest.mark.parametrize("example", ["ring", "town"])
def test_the_examples_run_with_sumo_swapped_in(example):
    swapped = run(example, swap={"micro": "sumo"}, end=900)
    assert swapped.summary["federates"]["micro"]["implementation"] == "sumo"
    assert swapped.summary["mean_trip_s"] == pytest.approx(
        run(example, end=900).summary["mean_trip_s"], rel=0.1
    )
    assert swapped.tables["positions"]["vehicle"]


@pytest.mark.slow
@BOTH
def test_it_passes_the_conformance_check(model):
    assert [check for check in conform(model) if check[1]] == []


@pytest.mark.slow
def test_bologna_with_sumo_in_a_focus_box_brings_every_vehicle_home(shared_data):
    folder = shared_data / "road" / "bologna_acosta"
    summary = run(folder / "run.sumocfg", focus=(600, 500, 1200, 1000), swap={"micro": "sumo"}).summary
    due = json.loads((folder / "sumo_reference.json").read_text())["loaded"]
    assert summary["vehicles"] == {"loaded": due, "waiting": 0, "running": 0, "arrived": due}
    assert summary["federates"]["micro"]["links"] > 20


@BOTH
def test_an_incident_takes_hold_in_dense_traffic(model):
    """The second one begins on a link that the first has filled."""
    incidents = [{"link": "c", "begin": 0, "end": 400}, {"link": "b", "begin": 350, "end": 900}]
    outcome = run(corridor({"per_hour": 1500, "end": 900}, incidents=incidents, stuck_after=0), level=model)
    assert passed(outcome, "b", 500, 900, column="left") == 0
    assert outcome.summary["vehicles"]["arrived"] == 375


@BOTH
@pytest.mark.parametrize(("lanes", "least", "most"), [(2, 0, 0), (1, 900, 2400)])
def test_closed_lanes_take_away_their_flow(model, lanes, least, most):
    """One lane carries at most 2,400 an hour. The junction also has a side road."""
    flow, incident = (
        {"per_hour": 3400, "end": 500, "depart_lane": "free"},
        {"link": "b", "begin": 0, "lanes": lanes},
    )
    scenario = corridor(flow, lanes=2, incidents=[incident], end=500, stuck_after=0)
    scenario["network"]["nodes"]["side"] = {"x": 2 * LINK_M, "y": -200}
    scenario["network"]["links"]["off"] = {"from": "n2", "to": "side"}
    assert least <= passed(run(scenario, level=model), "b", 200, column="left") * 12 <= most
