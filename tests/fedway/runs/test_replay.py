import csv
import json
import shutil
from pathlib import Path

import pytest
import yaml

import fedway
from tests.support.models import PLAIN

QUICK = {"mode": "inline", "report": False}
_FIELDS = [{"name": "link", "type": "string", "key": True}, {"name": "value", "type": "integer"}]
TALK = {"name": "test", "layers": [{"name": "talk", "classes": [{"name": "note", "parameters": _FIELDS}]}]}
FLAGS = "--mode inline --no-report"


@pytest.fixture(scope="module")
def ring(tmp_path_factory):
    return fedway.run("ring", end=900, out=tmp_path_factory.mktemp("ring"), **QUICK)


@pytest.mark.parametrize("name", ["micro", "meso", "macro", "macro-meso", "meso-micro"])
def test_each_federate_alone_reproduces_its_digest(ring, name, tmp_path):
    again = fedway.replay(ring.folder, only=[name], out=tmp_path, **QUICK)
    assert again.difference == ""
    assert again.result.summary["federates"] == {name: ring.summary["federates"][name]}
    loaded, *parts = again.result.summary["vehicles"].values()
    assert loaded == pytest.approx(sum(parts))


def test_a_federate_alone_reproduces_a_run_that_ended_when_it_was_empty(tmp_path):
    flows = {"end": None, "demand.flows": {"lap": {"number": 9, "end": 60, "route": list("abcdefgh")}}}
    first = fedway.run("ring", settings=flows, out=tmp_path / "run", **QUICK)
    for only in (["macro"], ["micro", "meso"]):
        again = fedway.replay(first.folder, only=only, out=tmp_path / only[0], **QUICK)
        assert (again.difference, again.result.summary["end_s"]) == ("", first.summary["end_s"])


def test_a_what_if_at_another_level_takes_the_same_recorded_traffic(ring, tmp_path):
    again = fedway.replay(ring.folder, only=["micro"], swap={"micro": "macro"}, out=tmp_path, **QUICK)
    assert "differs" in again.difference
    assert again.result.summary["vehicles"]["arrived"] > 1.8 * ring.summary["vehicles"]["arrived"]


def test_recorded_traffic_that_no_longer_fits_is_kept_and_counted(ring, tmp_path):
    closed = {"incidents": [{"link": "h", "begin": 0}], "stuck_after": 0}
    again = fedway.replay(ring.folder, only=["micro"], settings=closed, out=tmp_path, **QUICK)
    borders = ring.table("borders")
    assert again.result.summary["vehicles"]["running"] >= borders["received"][borders["link"].index("h")]
    assert "came while their border link was full" in again.notes[0]


def test_a_replay_that_differs_fails_and_names_the_first_interaction(ring, fedway_command):
    scenario = shutil.copytree(ring.folder, "run") + "/scenario.yaml"
    assert "It matches" in fedway_command(f"replay run {FLAGS}").out
    Path(scenario).write_text(Path(scenario).read_text("utf-8").replace("begin: 1.0", "begin: 2.0"), "utf-8")
    ran = fedway_command(f"replay run {FLAGS}")
    assert ran.status == 1
    assert "recorded: " in ran.err
    assert "vehicle='flow0.0'" in ran.err


def test_code_named_in_the_parameters_of_a_unit_is_not_run(fedway_command):
    fedway_command(f"run ring --level meso --end 10 {FLAGS}")
    Path("evil.py").write_text("open('ran', 'w').close()")
    role = {"source": "a", "target": "b", "stages": [{"implementation": f"{Path('evil.py').resolve()}:X"}]}
    stored = yaml.safe_load((file := Path("runs/ring/scenario.yaml")).read_bytes())
    stored["federates"]["x"] = {"implementation": "translation-unit", "layer": "test.talk"}
    stored["dimensions"] = [TALK]
    stored["federates"]["x"]["parameters"] = {"aggregator": role}
    file.write_text(yaml.safe_dump(stored))
    assert "placed by the scenario itself" in fedway_command(f"replay runs/ring {FLAGS}").err
    assert not Path("ran").exists()


def test_the_recording_stands_in_for_a_latecomer(tmp_path):
    talker = {"implementation": "tests.support.talkers:Talker", "layer": "test.talk"}
    scenario = {
        "end": 30,
        "dimensions": [TALK],
        "federates": {"a": talker, "z": talker | {"late": True}},
    }
    run = fedway.run(scenario, out=tmp_path / "run", mode="inline", report=False)
    replayed = fedway.replay(run.folder, out=tmp_path / "again", trust=True, report=False)
    assert replayed.difference == ""
    assert replayed.result.summary["counters"]["heard"] == 20


@pytest.mark.parametrize("naming", ["federates.meso=evil.py:Queues", "rns.criterion=evil.py:cost"])
def test_a_folder_runs_no_code_that_it_names_without_trust(fedway_command, naming):
    fedway_command("init federate evil.py")
    Path("evil.py").write_text(Path("evil.py").read_text() + "\nopen('ran', 'w').close()\ncost = id\n")
    assert fedway_command(f"run ring --level meso --end 30 --set {naming} {FLAGS}").status == 0
    Path("evil.py").unlink()
    Path("ran").unlink(missing_ok=True)
    ran = fedway_command(f"replay runs/ring {FLAGS}")
    assert (ran.status, "--trust" in ran.err) == (2, True)
    for line in ("trace runs/ring --vehicle flow0.0", "export runs/ring all.csv", "report runs/ring"):
        fedway_command(line)
    assert not Path("ran").exists()
    assert fedway_command(f"replay runs/ring --trust {FLAGS}").status == 0


def test_a_trace_shows_each_translator_with_its_input_and_output(ring, fedway_command):
    lines = fedway_command(f"trace {ring.folder} --vehicle flow0.3").out.splitlines()
    steps = [
        (line.split()[-1], *(lines[n + k].split()[1] for k in (1, 2)))
        for n, line in enumerate(lines)
        if ", by " in line
    ]
    assert steps == [
        ("crop", "traffic.micro.vehicle", "traffic.meso.vehicle"),
        ("count", "traffic.meso.vehicle", "traffic.macro.flow"),
        ("cumulative", "traffic.macro.flow", "traffic.meso.vehicle"),
        ("gaussian", "traffic.meso.vehicle", "traffic.micro.vehicle"),
    ]
    borders = ring.table("borders")
    on_b = fedway_command(f"trace {ring.folder} --link b").out
    assert on_b.count("by crop") == borders["received"][borders["link"].index("b")]
    assert "Did you mean 'flow0.3" in fedway_command(f"trace {ring.folder} --vehicle flow0.3x").err


def test_exports_have_a_row_for_each_message(ring, fedway_command):
    for name in ("all.csv", "all.jsonl"):
        assert fedway_command(f"export {ring.folder} {name}").status == 0
    with Path("all.csv").open(newline="") as file:
        rows = list(csv.DictReader(file))
    lines = list(map(json.loads, Path("all.jsonl").read_text().splitlines()))
    assert len(rows) == len(lines) == ring.summary["bus"]["messages"]
    assert [float(row["time_s"]) for row in rows] == sorted(line["time_s"] for line in lines)


def test_a_run_cut_short_says_so_and_resumes_to_the_whole_result(fedway_command, monkeypatch):
    monkeypatch.setattr("federation.recording.file.ENTRY_BYTES", 2000)
    whole = fedway.run("ring", end=300, swap={"macro": PLAIN}, out="run", **QUICK).summary
    recording = Path("run/recording.fwr")
    recording.write_bytes(recording.read_bytes()[: recording.stat().st_size * 2 // 3])
    Path("run/summary.json").write_text(json.dumps(whole | {"partial": True, "digest": None}))
    ran = fedway_command(f"resume run --trust --out whole {FLAGS}")
    assert "cut off" in ran.err
    assert "It matches" in ran.out
    assert fedway.Result("whole").summary["digest"] == whole["digest"]


@pytest.mark.parametrize("only", ["", "--only macro"])
def test_a_cut_copy_of_a_whole_recording_matches_as_far_as_it_reaches(fedway_command, monkeypatch, only):
    monkeypatch.setattr("federation.recording.file.ENTRY_BYTES", 2000)
    fedway.run("ring", end=300, out="run", **QUICK)
    recording = Path("run/recording.fwr")
    recording.write_bytes(recording.read_bytes()[: recording.stat().st_size * 2 // 3])
    ran = fedway_command(f"replay run {only} {FLAGS}")
    assert "cut off" in ran.err
    assert (ran.status, "It matches" in ran.out) == (0, True)


@pytest.mark.parametrize(("end_s", "warned"), [(900, False), (950, True)])
def test_a_what_if_that_outlasts_the_recording_says_so(ring, tmp_path, end_s, warned):
    replayed = fedway.replay(ring.folder, only="macro", settings={"end": end_s}, out=tmp_path, **QUICK)
    assert any("the recording ends" in note for note in replayed.notes) == warned
