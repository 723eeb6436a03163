"""Chosen regions in whole runs, replays, studies and Compose files."""

from pathlib import Path

import pytest
import yaml

import fedway
from scenarios.planning.choosing import automatic
from tests.support.arterial import grid, planned, road

LENGTHS_M = [1500, 1500, 1500, 400, 400, 400, 400]
QUICK = {"mode": "inline", "report": False}


@pytest.fixture(scope="module")
def light(tmp_path_factory):
    """A run whose signal copes with the traffic, and would not with twice as much."""
    return fedway.run(
        road(LENGTHS_M, 450, signal_at=5), out=tmp_path_factory.mktemp("light") / "run", **QUICK
    )


def test_a_replay_needs_no_pilot(light, tmp_path, monkeypatch):
    monkeypatch.delattr(automatic, "from_pilot")
    again = fedway.replay(light.folder, out=tmp_path / "again", **QUICK)
    assert (again.difference, again.result.table("regions")) == ("", light.table("regions"))


def test_a_what_if_keeps_the_regions_and_says_how_to_mend_them(light, tmp_path):
    doubled = fedway.replay(light.folder, settings={"demand.scale": 2}, out=tmp_path / "a", **QUICK).result
    assert doubled.table("regions") == light.table("regions")
    assert any("--set regions.detail=2" in line for line in doubled.summary["warnings"])
    settings = {"demand.scale": 2, "regions.detail": 2}
    mended = fedway.replay(light.folder, settings=settings, out=tmp_path / "b", **QUICK).result
    assert (mended.summary["federates"]["micro"]["links"] > 0, mended.summary["warnings"]) == (True, [])


def test_stored_regions_of_another_network_are_chosen_anew(light):
    longer = {"network.nodes.n8": {"x": 9000, "y": 0}, "network.links.l7": {"from": "n7", "to": "n8"}}
    scenario, _, owners = planned(light.folder / "scenario.yaml", settings=longer)
    assert ("l7" in owners, "anew" in scenario.notices.lines()[0]) == (True, True)


@pytest.mark.parametrize("junctions", [{"meso, queues": "0-2"}, {"nowhere": "0-7"}, {"meso, queues": "x"}])
def test_damaged_stored_regions_are_refused(light, junctions):
    with pytest.raises(fedway.InputError, match=r"regions\.kept"):
        planned(light.folder / "scenario.yaml", settings={"regions.kept.auto.junctions": junctions})


def test_the_cases_of_a_study_share_regions_that_serve_them_all(tmp_path):
    source, sweep = road(LENGTHS_M, 450, signal_at=5), {"demand.scale": [1, 2]}
    study = fedway.study(source, replications=2, sweep=sweep, workers=1, out=tmp_path / "s", report=False)
    first, second = (planned(study.folder / name, seed=9)[2] for name in ("scenario.yaml", "scenario-2.yaml"))
    assert (first, first["l5"], study.summary["warnings"]) == (second, "micro", [])


def test_a_study_splits_the_shared_region_though_its_lightest_case_needs_no_micro(tmp_path):
    source, sweep = road([900, *[200] * 5], 450, signal_at=4), {"demand.scale": [1, 2]}
    study = fedway.study(source, replications=1, sweep=sweep, split=2, workers=1, out=tmp_path / "s")
    assert {"micro-1", "micro-2"} <= set(planned(study.folder / "scenario.yaml")[2].values())


def test_a_split_run_has_one_digest_in_processes_inline_and_in_replay(tmp_path):
    source, options = grid(4, 4, trips=200), {"level": "micro", "split": 2, "report": False}
    apart = fedway.run(source, out=tmp_path / "apart", **options)
    inline = fedway.run(source, out=tmp_path / "inline", mode="inline", **options)
    assert (apart.summary["digest"], apart.summary["vehicles"]["arrived"]) == (inline.summary["digest"], 200)
    assert fedway.replay(apart.folder, only=["micro-2"], out=tmp_path / "one", **QUICK).difference == ""
    other = fedway.replay(apart.folder, settings={"seed": 5}, out=tmp_path / "other", **QUICK).result
    assert other.table("regions") == apart.table("regions")


def test_a_stored_split_can_be_cut_again_or_joined(tmp_path):
    run = fedway.run(grid(4, 4, trips=20), level="meso", split=2, out=tmp_path / "run", **QUICK)
    names = [list(planned(run.folder / "scenario.yaml", split=count)[1].setups) for count in (1, 3)]
    assert names == [["meso"], ["meso-1", "meso-2", "meso-3"]]


def test_compose_gives_each_part_a_container_and_stores_the_cut(fedway_command):
    assert fedway_command("compose town --split 2 --out c").status == 0
    assert {"micro-1", "micro-2"} <= yaml.safe_load(Path("c/compose.yaml").read_text())["services"].keys()
    assert "parts of micro" in Path("c/compose.files/scenario/scenario.yaml").read_text()


def test_check_and_the_report_say_why(fedway_command):
    Path("a.yaml").write_text(yaml.safe_dump(road(LENGTHS_M, 800, signal_at=5)))
    assert "Demand exceeds capacity" in fedway_command("check a.yaml").out
    assert fedway_command("run a.yaml --mode inline --out run").status == 0
    assert "Demand exceeds capacity" in Path("run/report.html").read_text("utf-8")
    assert "l5,micro,overloaded" in Path("run/regions.csv").read_text()


def test_an_empty_region_takes_the_parameters_of_its_simulator(tmp_path):
    settings = {"federates.micro.parameters.check_collisions": True}
    result = fedway.run(road([500] * 2, 60), settings=settings, mode="inline", out=tmp_path, report=False)
    assert (result.summary["federates"]["micro"]["links"], result.summary["vehicles"]["arrived"]) == (0, 15)
