"""Installs Fedway as a user would, outside the checkout. These tests fetch the dependencies."""

import os
import shutil
import subprocess
import sys

import pytest

from fedway import examples
from tests.support.paths import ROOT

pytestmark = pytest.mark.install

PIP = ["-m", "pip", "--quiet", "--disable-pip-version-check"]


@pytest.fixture(scope="module")
def repository(tmp_path_factory):
    """The work tree as it stands, committed in a repository of its own."""
    folder = tmp_path_factory.mktemp("repository")
    listing = ["git", "ls-files", "--cached", "--others", "--exclude-standard", "-z"]
    for name in filter(None, subprocess.check_output(listing, cwd=ROOT, text=True).split("\0")):
        if (ROOT / name).exists():
            (folder / name).parent.mkdir(parents=True, exist_ok=True)
            shutil.copy(ROOT / name, folder / name, follow_symlinks=False)
    author = ["-c", "user.name=test", "-c", "user.email=test@example.invalid"]
    for words in (["init", "-q"], ["add", "-A"], [*author, "commit", "-qm", "All"]):
        subprocess.run(["git", *words], cwd=folder, check=True)
    return folder


def contents(folder):
    return {
        path: path.stat().st_mtime_ns
        for path in folder.rglob("*")
        if "__pycache__" not in path.parts and path.is_file()
    }


@pytest.mark.parametrize("source", ["wheel", "git"])
def test_a_clean_install_runs_every_example_and_writes_nothing_into_itself(source, repository, tmp_path):
    """FEDWAY_OTHER_PYTHON names another interpreter, for the install from git."""
    python = os.environ.get("FEDWAY_OTHER_PYTHON") if source == "git" else None
    wanted = f"git+{repository.as_uri()}"
    if source == "wheel":
        subprocess.run([sys.executable, *PIP, "wheel", "--no-deps", "-w", tmp_path, repository], check=True)
        (wanted,) = tmp_path.glob("fedway-*.whl")
    home, work = tmp_path / "environment", tmp_path / "work"
    subprocess.run([python or sys.executable, "-m", "venv", home], check=True)
    scripts = home / ("Scripts" if os.name == "nt" else "bin")
    subprocess.run(
        [scripts / "python", *PIP, "install", "-c", ROOT / "constraints.txt", wanted],
        check=True,
    )
    (package,) = home.glob("**/site-packages/fedway")
    # Root may write to a read-only folder, so the contents are compared too.
    for folder in [path for name in ("fedway", "federates") for path in (package.parent / name).glob("**/")]:
        folder.chmod(0o555)
    before = contents(home)
    work.mkdir()

    def fedway(line, status=0):
        environment = {name: value for name, value in os.environ.items() if name != "PYTHONPATH"}
        command = [scripts / "fedway", *line.split()]
        done = subprocess.run(command, cwd=work, env=environment, capture_output=True, text=True)
        assert done.returncode == status, done.stderr
        return done.stdout + done.stderr

    for name in examples.scenarios():
        fedway(f"run {name}")
        assert (work / "runs" / name / "report.html").exists()
    for line in (
        "rare tandem",
        "rare etcs",
        "study station --replications 2",
        "init federate",
        "compose ring",
    ):
        fedway(line)
    assert fedway("--version").startswith("fedway 0")
    assert ".[sumo]" in fedway("run ring --swap micro=sumo", status=2)
    assert ".[docker]" in fedway("run ring --mode docker", status=2)
    assert (package / "py.typed").exists()
    assert contents(home) == before
