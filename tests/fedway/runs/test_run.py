import json
import os
import shutil
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import pytest

import fedway
from benchmarks.bus.ring import free_port
from fedway.cli.app import PANELS
from fedway.simulation import load, simulate
from scenarios.planning.overrides import Overrides
from tests.support.models import DETAILED, PLAIN, light_ring
from tests.support.paths import ROOT

STANDALONE = ROOT / "examples/standalone_federate.py"
LIGHT = f"ring --end 300 --mode inline --no-report --swap micro={DETAILED}"
LIGHT += f" --swap meso={PLAIN} --swap macro={PLAIN}"


def summary_of(source="ring", **overrides):
    return simulate(load(source, Overrides(**overrides))).summary


def adds_up(vehicles):
    return vehicles["loaded"] == pytest.approx(
        vehicles["waiting"] + vehicles["running"] + vehicles["arrived"]
    )


def test_the_ring_loses_and_invents_no_car_and_writes_the_fixed_files(tmp_path):
    result = fedway.run("ring", out=tmp_path, mode="inline", report=False)
    summary, trips, links = result.summary, result.table("trips"), result.table("links")
    assert summary["vehicles"]["loaded"] == len(trips["vehicle"]) == 840
    assert adds_up(summary["vehicles"])
    assert summary["created_by_translators"] == 0
    assert trips["state"].count("arrived") == summary["vehicles"]["arrived"] > 800
    assert sum(n for link, n in zip(links["link"], links["entered"], strict=True) if link == "a") == 840
    assert {"link", "begin_s", "end_s", "entered", "left", "mean_speed_mps"} <= links.keys()
    assert {
        "format",
        "digest",
        "begin_s",
        "end_s",
        "wall_s",
        "mean_trip_s",
        "mean_depart_delay_s",
    } <= summary.keys()
    assert summary["bus"]["bytes"] > summary["bus"]["messages"] > 8 * 800


def test_a_table_opens_as_a_data_frame(tmp_path):
    pytest.importorskip("pandas")
    result = fedway.run("ring", out=tmp_path, mode="inline", report=False)
    assert result.frame("trips")["trip_s"].mean() == pytest.approx(result.summary["mean_trip_s"])


def test_one_digest_for_a_scenario_and_seed_in_every_mode_and_another_for_another_seed(tmp_path):
    digest = summary_of(end=400)["digest"]
    assert summary_of(end=400)["digest"] == digest
    assert summary_of(end=400, settings={"embed_translators": True})["digest"] == digest
    assert summary_of(end=400, seed=2)["digest"] != digest
    for hash_seed, mode in (("1", "processes"), ("2", "inline")):
        command = [
            sys.executable,
            "-m",
            "fedway",
            "run",
            "ring",
            "--end=400",
            "--no-report",
            f"--mode={mode}",
        ]
        subprocess.run(
            [*command, f"--out={tmp_path / mode}"], check=True, env=os.environ | {"PYTHONHASHSEED": hash_seed}
        )
        assert fedway.Result(tmp_path / mode).summary["digest"] == digest


def test_macro_meets_micro_through_a_chain_of_units_whatever_the_steps():
    steps = {"federates.micro.step": 0.5, "federates.macro.step": 2, "end": None}
    flows = {"demand.flows": {"lap": {"number": 20, "end": 100, "route": list("abcdefgh")}}}
    summary = summary_of(swap={"meso": "macro"}, settings=steps | flows)
    assert {"macro-meso", "meso-micro"} <= summary["federates"].keys()
    assert (summary["ending"], summary["vehicles"]["arrived"]) == ("empty", 20)


def test_a_simulator_that_loses_a_vehicle_fails_the_run():
    arguments = light_ring()
    arguments["swap"]["meso"] = "tests.support.models:Leaky"
    with pytest.raises(fedway.RunError, match="'meso' lost or invented vehicles"):
        summary_of(**arguments)


def test_gridlock_ends_a_run_without_an_end_and_says_where(fedway_command):
    jam = "--set 'demand.flows={f: {number: 90, end: 100, route: [a, b, c]}}'"
    jam += " --set 'incidents=[{link: b, begin: 0}]'"
    jam += " --set end= --set stuck_after=0"
    ran = fedway_command(f"run ring --level meso --swap meso={PLAIN} --mode inline --no-report {jam}")
    assert ran.status == 1
    assert "gridlock at" in ran.err
    assert "Most vehicles stand on 'b'" in ran.err
    assert fedway.Result("runs/ring").summary["partial"]


def test_a_federate_that_imports_nothing_of_ours_joins_a_run(tmp_path):
    imported = {
        line.split()[1] for line in STANDALONE.read_text().splitlines() if line.startswith(("import", "from"))
    }
    assert imported - sys.stdlib_module_names == {"zmq", "msgpack"}
    arguments = light_ring()
    arguments["swap"]["meso"] = f"command:{sys.executable} {STANDALONE}"
    summary = fedway.run("ring", out=tmp_path, report=False, **arguments).summary
    assert adds_up(summary["vehicles"])
    assert summary["mean_trip_s"] == pytest.approx(4 * (100 + 141.42) / 13.89, rel=0.02)


def test_earlier_results_are_never_overwritten_unasked(fedway_command):
    assert [fedway_command(f"run {LIGHT}").status for _ in range(2)] == [0, 0]
    assert sorted(path.name for path in Path("runs").iterdir()) == ["ring", "ring-2"]
    assert "--overwrite" in fedway_command(f"run {LIGHT} --out runs/ring").err
    assert fedway_command(f"run {LIGHT} --out runs/ring --overwrite").status == 0
    assert fedway_command(f"run {LIGHT} --out runs --overwrite").status == 2
    assert fedway_command("run runs/ring/scenario.yaml --out runs/ring --overwrite").status == 2
    assert Path("runs/ring/scenario.yaml").exists()


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ("rnig", "Did you mean 'ring'?"),
        ("ring --mode fast", "no mode 'fast'"),
        ("ring --level nano", "cannot run at level 'nano'"),
        ("ring --focus 1,2,3", "X0,Y0,X1,Y1"),
        ("ring --focus 900,900,999,999", "it spans 0,0,300,300"),
        ("ring --swap mirco=meso", "Did you mean 'micro'?"),
        ("ring --swap micro=nothing.py:A", "there is no file"),
        ("ring --swap macro-meso=gaussian", "translates traffic.meso to traffic.micro"),
        ("ring --swap micro=image:theirs", "--mode docker"),
        ("ring --swap micro=command:", "nothing follows"),
        ("ring --set sead=1", "Did you mean 'seed'?"),
        ("ring --set seed", "NAME=VALUE"),
        ("ring --set format=2", "format"),
        ("ring --set federates.micro.parameters.check_colisions=true", "Did you mean 'check_collisions'?"),
        ("ring --end 0", "is not after the begin"),
        ("ring --date 2024-01-01", "no GTFS feed"),
    ],
)
def test_bad_input_exits_with_2_and_a_remedy_and_leaves_no_folder(fedway_command, arguments, words):
    ran = fedway_command(f"run {arguments}")
    assert (ran.status, list(Path().iterdir())) == (2, [])
    assert words in ran.err


def test_help_and_the_rti_and_the_translators_import_nothing_heavy():
    code = (
        "import sys, fedway.cli.app, fedway.runs.api, translators.poisson, translators.unit;"
        "import federates.micro.road.federate, federates.meso.road.federate, federates.macro.road.federate;"
        "fedway.cli.app.build(); print(*{'numba', 'scipy', 'plotly'} & set(sys.modules))"
    )
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == ""


def test_every_command_has_an_example_in_its_help(fedway_command):
    for name in (name for names in PANELS.values() for name in names):
        assert f"Example: fedway {name}" in fedway_command(f"{name} --help").out


def test_the_schema_describes_the_keys_of_a_scenario(fedway_command):
    schema = json.loads(fedway_command("schema").out)
    assert {"network", "demand", "federates", "rail", "rns"} <= schema["properties"].keys()


def test_the_rti_and_the_federates_can_be_started_by_hand_with_keys(fedway_command, tmp_path):
    assert fedway_command("keys lab=micro,meso,macro,meso-micro").status == 0
    address, start = f"127.0.0.1:{free_port()}", [sys.executable, "-m", "fedway"]
    environment = os.environ | {"PYTHONPATH": str(ROOT)}
    lines = [
        f"join {name} --rti {address} --key keys/lab.key --trust"
        for name in ("micro", "meso", "macro", "meso-micro")
    ]
    lines.append(f"rti {LIGHT.replace('--mode inline', '')} --listen {address} --key keys/rti.key")
    with ThreadPoolExecutor(5) as pool:
        list(
            pool.map(
                lambda line: subprocess.check_call([*start, *line.split()], env=environment, timeout=90),
                lines,
            )
        )
    assert fedway.Result("runs/ring").summary["digest"] == summary_of(**light_ring(end=300))["digest"]


@pytest.mark.slow
@pytest.mark.parametrize("level", [None, "macro", "meso", "micro"])
def test_bologna_empties_at_every_level(shared_data, level):
    summary = summary_of(shared_data / "road/bologna_acosta/run.sumocfg", level=level)
    assert summary["vehicles"] == {"loaded": 8779, "waiting": 0, "running": 0, "arrived": 8779}
    if level is None:  # a congested district needs no macro, but is shared between the other two
        links = {name: summary["federates"][name]["links"] for name in ("micro", "meso", "macro")}
        assert min(links["micro"], links["meso"]) > 0 and sum(links.values()) == 178


@pytest.mark.slow
@pytest.mark.parametrize(
    ("config", "end"),
    [
        ("berlin_doerpfeldstr/output.sumocfg", None),
        ("wildau/flow1_Spaet.sumocfg", None),
        ("ring_2019/ring.sumocfg", 3600),
    ],
)
def test_the_other_real_scenarios_run_across_the_levels(shared_data, config, end):
    summary = summary_of(shared_data / "road" / config, end=end)
    assert adds_up(summary["vehicles"])
    assert not summary["partial"]
    assert summary["vehicles"]["arrived"] > 0.8 * summary["vehicles"]["loaded"]


def test_a_run_of_sumo_files_replays_after_they_are_deleted(shared_data, tmp_path):
    inputs = shutil.copytree(shared_data / "road/ring_2019", tmp_path / "inputs")
    before = sorted(inputs.iterdir())
    fedway.run(inputs / "ring.sumocfg", end=200, out=tmp_path / "run", mode="inline", report=False)
    assert sorted(inputs.iterdir()) == before
    shutil.rmtree(inputs)
    moved = (tmp_path / "run").rename(tmp_path / "moved")
    assert fedway.replay(moved, out=tmp_path / "again", mode="inline", report=False).difference == ""
