import json

import pytest
from typer.testing import CliRunner

from fedway.cli.app import build


@pytest.fixture
def rare(tmp_path):
    def run(*arguments):
        common = ["--out", str(tmp_path / "out"), "--workers", "1", "--no-report"]
        return CliRunner().invoke(build("rare"), ["rare", *arguments, *common])

    return run


def test_it_writes_the_measures_and_keeps_earlier_results(rare, tmp_path):
    done = rare(
        "tandem", "--set", "capacity=8", "--measure", "p_full", "--measure", "lost=#lose", "--seed", "2"
    )
    stored = json.loads((tmp_path / "out/rare.json").read_text(encoding="utf-8"))
    assert done.exit_code == 0 and "RESTART" in done.stdout
    assert (stored["format"], stored["seed"], stored["parameters"]) == (1, 2, {"capacity": 8})
    assert stored["measures"]["p_full"]["mean"] == pytest.approx(6.227e-5, rel=0.2)
    assert stored["events"] == stored["pilot_events"] + sum(one["events"] for one in stored["experiments"])
    assert rare("tandem").exit_code == 2


def test_a_sweep_takes_a_range(rare, tmp_path):
    assert rare("tandem", "--sweep", "capacity=2:6:2").exit_code == 0
    sweep = json.loads((tmp_path / "out/rare.json").read_text(encoding="utf-8"))["sweep"]
    assert [point["parameters"]["capacity"] for point in sweep["points"]] == [2, 4, 6]
    assert sweep["unit"] == "customers"


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (["etsc"], "Did you mean 'etcs'"),
        (["etcs", "--set", "distanse=8000"], "Did you mean 'distance'"),
        (["etcs", "--set", "distance=3000"], "delay of 'Tick' comes to -0.25"),
        (["etcs", "--sweep", "distance=6000:5000:100"], "FROM:TO:STEP"),
        (["tandem", "--error", "10"], "Write 0.05 for 5%"),
        (["tandem", "--thresholds", "2,4"], "without an importance function"),
        (["tandem", "--importance", "second", "--thresholds", "4,2"], "do not rise"),
        (["tandem", "--measure", "p=#secnod > 2"], "Did you mean 'second'"),
        (["ring"], "has no trains"),
    ],
)
def test_bad_input_exits_with_2_and_leaves_no_folder(rare, tmp_path, arguments, words):
    done = rare(*arguments)
    assert done.exit_code == 2 and words in done.stderr
    assert not (tmp_path / "out").exists()
