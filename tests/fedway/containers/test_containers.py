"""Those marked `docker` need an engine with Compose: .ci/run gives them one."""

import json
import os
import re
import shutil
import signal
import subprocess
import sys
import time
from contextlib import contextmanager
from pathlib import Path

import pytest
import yaml

import fedway
from fedway.containers import image
from fedway.containers.compose import Layout, compose_file
from fedway.containers.services import Service
from fedway.simulation import load, simulate
from scenarios.planning.overrides import Overrides
from tests.support.paths import ROOT

FEDERATES = ("micro", "meso", "macro", "macro-meso", "meso-micro")


def test_the_root_file_is_what_the_generator_writes():
    assert (ROOT / "compose.yaml").read_text() == compose_file(list(map(Service, FEDERATES)), Layout("town"))


def test_a_generated_file_isolates_every_federate_and_keeps_a_dollar_as_text(fedway_command):
    ran = fedway_command("compose ring --out c --swap 'meso=command:run $HOME' --swap macro=image:theirs:1")
    assert ran.status == 0
    written = yaml.safe_load(Path("c/compose.yaml").read_text())
    assert written["services"].keys() == {*FEDERATES, "federation", "results"}
    assert written["networks"] == {"default": {"internal": True}}
    assert not any("ports" in service for service in written["services"].values())
    assert written["services"]["meso"]["command"] == ["run", "$$HOME"]
    assert written["services"]["macro"]["image"] == "${FEDWAY_MACRO_IMAGE:-theirs:1}"
    assert Path("c/compose.files/image/Dockerfile").read_text() == (ROOT / "Dockerfile").read_text()


def local_digest(name, **overrides):
    return simulate(load(name, Overrides(**overrides))).summary["digest"]


def containers(*filters):
    command = ["docker", "ps", "--format", "{{.Names}}", *filters]
    return subprocess.check_output(command, text=True).split()


def until(condition, within_s):
    deadline = time.monotonic() + within_s
    while not (found := condition()):
        assert time.monotonic() < deadline
        time.sleep(0.2)
    return found


@pytest.fixture(scope="module")
def clone(tmp_path_factory):
    """The root file in a folder of its own, so that the checkout gets no results."""
    folder = tmp_path_factory.mktemp("clone")
    folder.chmod(0o755)
    image.write_context(folder)
    shutil.copy(ROOT / "compose.yaml", folder)
    subprocess.run(["docker", "compose", "build", "--quiet"], cwd=folder, check=True)
    yield folder
    subprocess.run(["docker", "compose", "down"], cwd=folder, check=True)


@contextmanager
def started(command, folder, **variables):
    keys = {"stdout": subprocess.PIPE, "stderr": subprocess.STDOUT, "text": True}
    with subprocess.Popen(command, cwd=folder, env=os.environ | variables, **keys) as process:
        try:
            yield process
        finally:
            process.kill()


def up(folder, **variables):
    """The status is that of the service `federation`."""
    with started(["docker", "compose", "up", "federation"], folder, **variables) as process:
        output = process.communicate(timeout=400)[0]
    until(lambda: not containers(), 15)
    return int(re.findall(r"federation-1 exited with code (\d+)", output)[-1]), output


@pytest.mark.docker
def test_compose_up_gives_the_local_digest_and_works_a_second_time(clone):
    _, output = up(clone)
    assert fedway.Result(clone / "runs/town").summary["digest"] == local_digest("town"), output
    for path in (clone / "runs").rglob("*"):
        assert path.stat().st_uid != 0
        assert path.stat().st_mode & 0o006 == 0o006
    chosen = {"FEDWAY_SCENARIO": "ring", "FEDWAY_MICRO": "meso", "FEDWAY_OPTIONS": "--end 300"}
    status, output = up(clone, **chosen)
    assert status == 0, output
    assert fedway.Result(clone / "runs/ring").summary["digest"] == local_digest(
        "ring", end=300, swap={"micro": "meso"}
    )


@pytest.mark.docker
def test_bad_input_ends_all_containers_with_status_2(clone):
    status, output = up(clone, FEDWAY_SCENARIO="twon")
    assert (status, "Did you mean 'town'?" in output) == (2, True)


@pytest.mark.docker
def test_killing_a_container_fails_the_run_by_name(clone):
    chosen = {"FEDWAY_SCENARIO": "ring", "FEDWAY_OPTIONS": "--set pace=20 --out /runs/killed"}
    with started(["docker", "compose", "up", "federation"], clone, **chosen) as process:
        next(line for line in process.stdout if " running, " in line)
        subprocess.run(["docker", "compose", "kill", "meso"], cwd=clone, check=True)
        output = process.communicate(timeout=15)[0]
    assert "Failed: federate 'meso'" in output
    assert "exited with code 1" in output
    until(lambda: not containers(), 10)


@pytest.mark.docker
def test_mode_docker_gives_the_local_digest_with_a_class_and_a_command_of_the_users(clone, tmp_path):
    model = shutil.copy(ROOT / "fedway/templates/federate.py", tmp_path)
    swap = {"macro": f"{model}:Queues", "meso": f"command:python {ROOT / 'examples/standalone_federate.py'}"}
    result = fedway.run("ring", end=300, swap=swap, mode="docker", out=tmp_path / "run")
    swap["meso"] = swap["meso"].replace("python", sys.executable, 1)
    assert (
        result.summary["digest"]
        == fedway.run("ring", end=300, swap=swap, out=tmp_path / "here").summary["digest"]
    )
    assert (result.folder / "report.html").stat().st_uid == os.getuid()
    assert not containers("--all", "--filter", "label=fedway.run")


@pytest.mark.docker
@pytest.mark.parametrize(("fault", "status"), [("kill", 1), ("interrupt", 130)])
def test_mode_docker_cleans_up(clone, tmp_path, fault, status):
    command = [sys.executable, "-m", "fedway", "run", "ring", "--mode=docker", "--set=pace=20", "--out=run"]
    with started(command, tmp_path) as process:
        next(line for line in process.stdout if " running, " in line)
        if fault == "kill":
            subprocess.run(["docker", "kill", *containers("--filter", "name=-macro$")], check=True)
        else:
            process.send_signal(signal.SIGINT)
        output = process.communicate(timeout=15)[0]
    assert process.returncode == status, output
    assert fault != "kill" or "Failed: federate 'macro'" in output
    assert json.loads((tmp_path / "run/summary.json").read_text())["partial"]
    assert not containers("--all", "--filter", "label=fedway.run")
    assert "fedway-" not in subprocess.check_output(["docker", "network", "ls"], text=True)
