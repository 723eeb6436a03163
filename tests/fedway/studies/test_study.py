import shutil
import socket
import subprocess
import sys
from contextlib import ExitStack
from statistics import fmean, stdev

import pytest
from typer.testing import CliRunner

from federation.errors import InputError, RunError
from fedway.cli.app import build
from fedway.report import write_report
from fedway.results.study import Study
from fedway.simulation import load, simulate
from fedway.studies import cluster, statistics
from fedway.studies.api import study
from fedway.studies.journal import Journal
from scenarios.planning.overrides import Overrides

ROAD = {
    "network": {
        "nodes": {"a": {"x": 0, "y": 0}, "b": {"x": 300, "y": 0}},
        "links": {"ab": {"from": "a", "to": "b", "speed": 15}},
    },
    "demand": {
        "types": {"car": {"speed_deviation": 0, "sigma": 0}},
        "flows": {"f": {"route": ["ab"], "type": "car", "per_hour": 600, "poisson": True, "end": 120}},
    },
    "federates": {"meso": "meso"},
}
T_OF_5_DEGREES = 2.5706


def run(out, scenario=ROAD, **options):
    return study(scenario, out=out, **{"replications": 6, "workers": 1, "report": False} | options)


def rows(result):
    return (result.folder / "replications.csv").read_text()


def test_equation_1_gives_the_papers_13_hours():
    assert statistics.estimated_s(1.83 * 3600, 0.26 * 3600, 84, 16, 60) / 3600 == pytest.approx(
        13.2, abs=0.05
    )


def test_the_interval_is_students_over_the_rows(tmp_path):
    result = run(tmp_path)
    table, loaded = result.table("replications"), result.summary["metrics"]["loaded"]
    assert table["replication"] == [1, 2, 3, 4, 5, 6]
    assert result.summary["replications"] == len(set(table["digest"])) == 6
    assert loaded["mean"] == pytest.approx(fmean(table["loaded"]))
    assert loaded["half_width"] == pytest.approx(T_OF_5_DEGREES * stdev(table["loaded"]) / 6**0.5, rel=1e-4)
    assert abs(loaded["mean"] - 20) < loaded["half_width"]


def test_a_row_can_be_run_again_from_the_moved_folder(tmp_path):
    table = run(tmp_path / "first", "station", replications=2).table("replications")
    moved = shutil.move(tmp_path / "first", tmp_path / "moved")
    again = simulate(load(moved / "scenario.yaml", Overrides(seed=table["seed"][1])))
    assert again.summary["digest"] == table["digest"][1]
    assert "Weighted delay (SWDI)" in write_report(moved).read_text(encoding="utf-8")


def test_other_seeds_share_no_replication(tmp_path):
    one, two = (run(tmp_path / str(seed), seed=seed).table("replications")["seed"] for seed in (1, 2))
    assert not set(one) & set(two)


def test_cases_are_compared_in_pairs(tmp_path):
    result = run(tmp_path, sweep={"network.links.ab.speed": [15, 10]}, report=True)
    gaps = result.summary["cases"][1]["differences"]
    assert (gaps["loaded"]["mean"], gaps["loaded"]["half_width"]) == (0, 0)
    assert gaps["mean_trip_s"]["mean"] == pytest.approx(300 / 10 - 300 / 15, rel=0.2)
    assert gaps["mean_trip_s"]["significant"]
    assert result.table("replications")["network.links.ab.speed"] == [15] * 6 + [10] * 6
    assert "Difference from the first case" in (tmp_path / "report.html").read_text(encoding="utf-8")


def test_swept_input_files_of_one_name_are_kept_apart(tmp_path):
    paths = [tmp_path / folder / "trips.xml" for folder in "ab"]
    for number, path in enumerate(paths, 1):
        path.parent.mkdir()
        path.write_text(f'<routes><flow id="f" from="ab" to="ab" end="9" number="{number}"/></routes>')
    sweep = {"demand.sumo": [[str(path)] for path in paths]}
    result = run(tmp_path / "out", ROAD | {"demand": {}}, sweep=sweep, replications=1)
    assert result.table("replications")["arrived"] == [1, 2]
    assert result.summary["metrics"]["arrived"]["half_width"] is None


def test_an_interrupted_study_goes_on_to_the_same_result(tmp_path, monkeypatch):
    add = Journal.add

    def interrupting(journal, *entry):
        add(journal, *entry)
        if len(journal.samples[1]) == 3:
            raise KeyboardInterrupt

    with monkeypatch.context() as patch, pytest.raises(KeyboardInterrupt):
        patch.setattr(Journal, "add", interrupting)
        run(tmp_path / "cut")
    journal = tmp_path / "cut" / "journal.jsonl"
    before = journal.read_bytes()
    journal.write_bytes(before + b'{"case": 1, "repl')
    with pytest.raises(InputError, match="--resume"):
        run(tmp_path / "cut")
    with pytest.raises(InputError, match="another scenario, seed"):
        run(tmp_path / "cut", resume=True, seed=2)
    resumed = run(tmp_path / "cut", resume=True)
    assert journal.read_bytes().startswith(before)
    assert rows(resumed) == rows(run(tmp_path / "whole"))
    assert run(tmp_path / "cut", resume=True, replications=8).summary["replications"] == 8


OBSERVER = """
import fedway

class Observer(fedway.Federate):
    fails = fedway.parameter(False, "Whether it raises in runs with an odd seed")

    def step(self, begin_s, end_s):
        if self.fails and self.context.setup.seed % 2:
            raise ValueError("odd")

    def report(self):
        return {"counters": {"odd": 1} if self.context.setup.seed % 2 else {}}
"""


def observed(folder, **keys):
    (folder / "observer.py").write_text(OBSERVER)
    observer = {"implementation": f"{folder / 'observer.py'}:Observer", **keys}
    return ROAD | {"end": 5, "federates": {"meso": "meso", "observer": observer}}


def test_an_event_counts_as_0_in_the_runs_that_do_not_report_it(tmp_path):
    result = run(tmp_path / "out", observed(tmp_path))
    odd = [seed % 2 for seed in result.table("replications")["seed"]]
    assert 0 < sum(odd) < len(odd)
    assert result.summary["metrics"]["odd"]["mean"] == pytest.approx(fmean(odd))


def test_a_failed_replication_is_named_with_the_command_that_repeats_it(tmp_path):
    with pytest.raises(
        RunError, match=r"(?s)replication \d: .*odd.*fedway run '.*my study.scenario.yaml' --seed \d*[13579]$"
    ):
        run(tmp_path / "my study", observed(tmp_path, parameters={"fails": True}))
    assert Study(tmp_path / "my study").summary["partial"]


def test_a_federate_that_is_started_by_hand_is_refused(tmp_path):
    with pytest.raises(InputError, match="Leave out `late`"):
        run(tmp_path / "out", observed(tmp_path, late=True))


def test_reusing_a_shallower_study_saves_simulations_and_changes_no_result(tmp_path):
    options = {"replications": 2, "sweep": {"rns.max_level": [2, 1]}}
    settings = {"rns.replications": 2, "rns.lookahead_s": 600}
    plain = run(tmp_path / "plain", "station", settings=settings, **options).table("replications")
    settings["rns.reuse_shallower"] = str(tmp_path / "store")
    reused = run(tmp_path / "reused", "station", settings=settings, **options).table("replications")
    assert reused["swdi_min"] == plain["swdi_min"]
    assert sum(reused["rns_saved_shallower"][:2]) > 0


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ("--replications 0", "Give 1 or more"),
        ("--workers 0", "Give 1 or more"),
        ("--budget soon", "no length of time"),
        ("--sweep rns.max_level=", "no list of values"),
        ("--sweep rns.max_level=0,deep", "max_level"),
        ("--sweep rns.max_levle=0,1", "max_level"),
        ("--sweep demand.scale=1:2:0", "FROM:TO:STEP"),
        ("--sweep seed=1,2", "--replications"),
        ("--sweep end=5,6 --end 7", "Leave out one"),
        ("--resume", "no study to resume"),
    ],
)
def test_bad_options_are_refused_before_anything_is_written(tmp_path, arguments, words):
    command = ["study", "ring", "--replications", "2", "--out", str(tmp_path / "out"), *arguments.split()]
    done = CliRunner().invoke(build("study"), command)
    assert (done.exit_code, words in done.output) == (2, True), done.output
    assert not (tmp_path / "out").exists()


@pytest.mark.slow
def test_a_budget_stops_an_exploding_case_and_completes_the_others(tmp_path, capsys):
    sweep = {"rns.max_level": [0, 1, 5], "rns.replications": [20, 30]}
    result = run(tmp_path, "station", sweep=sweep, replications=3, pilot=2, budget=40)
    assert result.table("final")["state"] == ["complete"] * 3 + ["too slow", "not started"]
    assert result.table("pilot")["replications"] == [2, 2, 2, 0, 0]
    assert "Case 'rns.max_level=5 rns.replications=20' will take about" in capsys.readouterr().err


@pytest.mark.slow
def test_an_address_without_a_scheduler_is_bad_input(tmp_path, monkeypatch):
    pytest.importorskip("distributed")
    monkeypatch.setattr(cluster, "CONNECT_S", 0.5)
    with socket.socket() as deaf, pytest.raises(InputError, match="no scheduler answers"):
        deaf.bind(("127.0.0.1", 0))
        run(tmp_path, workers=None, cluster=f"tcp://127.0.0.1:{deaf.getsockname()[1]}")


@pytest.mark.slow
def test_one_worker_two_and_a_cluster_that_loses_one_agree(tmp_path, monkeypatch):
    distributed = pytest.importorskip("distributed")
    options = {"replications": 8, "sweep": {"rns.max_level": [0, 1]}}
    expected = rows(run(tmp_path / "one", "station", **options))
    assert rows(run(tmp_path / "two", "station", workers=2, **options)) == expected

    with ExitStack() as stack:
        local = {
            "host": "127.0.0.1",
            "dashboard_address": "127.0.0.1:0",
            "scheduler_kwargs": {"dashboard": False},
        }
        address = stack.enter_context(distributed.LocalCluster(n_workers=0, **local)).scheduler_address
        command = [sys.executable, "-m", "distributed.cli.dask_worker", address, "--host=127.0.0.1"]
        command += ["--nthreads=1", "--no-nanny", "--no-dashboard", "--dashboard-address=127.0.0.1:0"]
        workers = [stack.enter_context(subprocess.Popen(command, cwd=tmp_path)) for _ in range(2)]
        for worker in workers:
            stack.callback(worker.kill)
        stack.enter_context(distributed.Client(address, set_as_default=False)).wait_for_workers(2, 120)
        add = Journal.add

        def killing(journal, *entry):
            add(journal, *entry)
            if journal.samples[2]:
                workers[0].kill()

        monkeypatch.setattr(Journal, "add", killing)
        assert rows(run(tmp_path / "dask", "station", workers=None, cluster=address, **options)) == expected
        assert workers[0].poll() is not None
