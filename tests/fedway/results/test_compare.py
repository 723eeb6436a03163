import json

import pytest
from typer.testing import CliRunner

import fedway
from fedway.cli.app import build
from fedway.results.compare import against_file, against_own_counts, between_runs, geh
from scenarios.formats.counts.schema import CountsKeys
from tests.support.corridor import corridor, with_flow


def run(scenario, out, **options):
    return fedway.run(scenario, out=out, mode="inline", report=False, **options)


def command(*words):
    return CliRunner().invoke(build("compare"), ["compare", *map(str, words)])


@pytest.fixture(scope="module")
def runs(tmp_path_factory):
    """Ten and five vehicles a minute for five minutes. The second road is longer by 10 s of driving."""
    folder = tmp_path_factory.mktemp("runs")
    return [
        run(with_flow(corridor([150, last_m], 1, "meso", end=600, interval=60), rate, 300), folder / name)
        for name, last_m, rate in (("a", 150, 1 / 6), ("b", 300, 1 / 12))
    ]


def test_geh_is_that_of_the_hourly_flows():
    assert geh(125, 75) == pytest.approx(5)
    assert geh(125 / 4, 75 / 4, duration_s=900) == pytest.approx(5)
    assert geh(0, 0) == 0


def test_two_runs_differ_by_their_counts_and_trips(runs):
    comparison = between_runs(*runs)
    assert (comparison.links["a"], comparison.links["b"]) == ([50, 50], [25, 25])
    assert comparison.links["geh"] == pytest.approx([10, 10])  # 300 against 150 an hour
    assert comparison.figures()["trips"] == 25
    assert comparison.figures()["mean_longer_s"] == pytest.approx(10, abs=0.1)
    assert between_runs(*runs, by_interval=True).links["a"][:5] == [10] * 5


def test_the_links_of_a_run_read_as_counts(runs):
    comparison = against_file(runs[0], CountsKeys(file=runs[0].folder / "links.csv"), by_interval=True)
    assert comparison.links["a"] == pytest.approx(comparison.links["b"])
    assert sum(comparison.links["b"]) == 100


def test_a_gap_in_the_counts_is_left_out_on_both_sides(runs, tmp_path):
    (file := tmp_path / "counts.csv").write_text("link,time,count\nl0,0,10\nl0,60,10\nl0,240,13\n")
    comparison = against_file(runs[0], CountsKeys(file=file))
    assert (comparison.links["a"], comparison.links["b"]) == ([30], [33])
    assert comparison.links["geh"] == pytest.approx([geh(600, 660)])
    assert "1 gaps" in comparison.warnings[0]


def test_counts_that_cut_an_interval_of_the_run_are_flagged(runs, tmp_path):
    (file := tmp_path / "counts.csv").write_text("link,time,end,count\nl0,30,90,10\n")
    comparison = against_file(runs[0], CountsKeys(file=file))
    assert comparison.links["a"] == pytest.approx([10])
    assert "shared out evenly" in comparison.warnings[0]


def test_a_run_keeps_its_own_counts_and_replays_without_their_file(runs, tmp_path):
    (file := tmp_path / "counts.csv").write_text("link,time,count\nl0,0,10\nl0,60,5\n")
    result = run(corridor([150, 150], 1, "meso", counts=str(file)), tmp_path / "run")
    file.unlink()
    assert against_own_counts(result, by_interval=True).links["a"] == [10, 5]
    assert against_own_counts(runs[0]) is None
    assert (
        run(result.folder / "scenario.yaml", tmp_path / "again").summary["digest"] == result.summary["digest"]
    )


def test_the_command_prints_and_writes_the_differences(runs, tmp_path):
    done = command(runs[0].folder, runs[1].folder, "--out", tmp_path / "links.csv")
    assert done.exit_code == 0
    assert "0% below 5, mean 10" in done.output
    assert (tmp_path / "links.csv").read_text().splitlines()[1].startswith("l0,0.0,600.0,50.0,25.0,10.0")
    assert json.loads(command(runs[0].folder, runs[0].folder, "--json").stdout)["max_geh"] == 0


def test_the_command_refuses_what_it_cannot_compare(runs, tmp_path):
    for words, cause in (
        ([runs[0].folder], "has no counts"),
        ([runs[0].folder, tmp_path / "missing.csv"], "no file"),
        ([runs[0].folder, runs[1].folder, "--start", "0"], "only to a counts file"),
    ):
        done = command(*words)
        assert (done.exit_code, cause in done.output) == (2, True)


@pytest.mark.slow
def test_wildau_compares_alike_with_its_counts_in_three_formats(shared_data, tmp_path):
    folder = shared_data / "road" / "wildau"
    result = run(folder / "flow1_Spaet.sumocfg", tmp_path / "run", level="macro")
    dfrouter = {"file": folder / "fahrzeuganzahl", "detectors": folder / "detectors.xml", "start": 53990}
    files = [{"file": folder / "edgedata-file_Wildau.xml"}, dfrouter, {"file": folder / "measurements.xml"}]
    figures = [against_file(result, CountsKeys(**keys)).figures() for keys in files]
    assert [one["counts"] for one in figures] == [18] * 3
    assert [one["entered_b"] for one in figures] == pytest.approx([5406] * 3, rel=0.015)
    assert [one["entered_a"] for one in figures] == pytest.approx([figures[0]["entered_a"]] * 3)
