"""What a release stored must open in every later one. The fixtures are never made again."""

import shutil
from pathlib import Path

import pytest

import fedway
from federation.recording.file import Recording
from fom import MANIFEST
from tests.support.paths import ROOT

STORED = ROOT / "tests/fixtures/format-1"


@pytest.fixture
def stored(fedway_command):
    shutil.copytree(STORED, ".", dirs_exist_ok=True)

    def works(line):
        ran = fedway_command(line)
        assert ran.status == 0, ran.err
        return ran.out

    return works


def test_the_scenario_runs(stored):
    assert "40 arrived" in stored("run scenario.yaml --mode inline --no-report")


def test_the_recording_opens_whole():
    recording = Recording(STORED / "run/recording.fwr")
    assert len(list(recording)) == fedway.Result(STORED / "run").summary["bus"]["messages"]
    assert (recording.damage, recording.fom.links) == ("", ("b", "c"))


def test_a_recording_of_format_2_opens_whole_with_its_columns_and_manifests():
    folder = ROOT / "tests/fixtures/format-2/run"
    recording = Recording(folder / "recording.fwr")
    messages = list(recording)
    assert (len(messages), recording.damage) == (fedway.Result(folder).summary["bus"]["messages"], "")
    assert {type(batch.rows) for batch in recording.batches()} == {list, dict}
    listed = [m.fields["vehicle"] for m in messages if (m.sender, m.kind) == ("macro", MANIFEST)]
    assert sorted(listed) == sorted(f"cars.{number}" for number in range(20))


def test_the_run_folder_opens_and_can_be_traced_reported_and_replayed(stored):
    result = fedway.Result("run")
    assert result.table("trips")["state"] == ["arrived"] * 40
    assert {"links", "trips", "borders", "bus"} <= set(result.table_names)
    assert "by cumulative" in stored("trace run --link b")
    stored("report run")
    stored("compare run run")
    # A corrected model may give another digest, but it is fed the same vehicles.
    again = fedway.replay("run", only=["micro"], mode="inline", report=False)
    assert again.result.summary["vehicles"]["arrived"] == 40
    assert "the release differs: the run was made with Fedway 0.1.0" in again.notes[0]


@pytest.mark.parametrize(("folder", "shown"), [("study", "mean_trip_s"), ("rare", "p_full")])
def test_studies_and_estimates_open(stored, folder, shown):
    stored(f"report {folder}")
    assert shown in Path(folder, "report.html").read_text("utf-8")


@pytest.mark.parametrize(
    ("file", "command"),
    [
        ("scenario.yaml", "check scenario.yaml"),
        ("run/summary.json", "report run"),
        ("study/study.json", "report study"),
    ],
)
def test_a_later_format_is_refused_with_the_remedy(stored, fedway_command, file, command):
    text = Path(file).read_text("utf-8")
    Path(file).write_text(
        text.replace("format: 1", "format: 999").replace('"format": 1', '"format": 999'), "utf-8"
    )
    assert "Upgrade Fedway" in fedway_command(command).err
