"""Seeded faults in real runs. FEDWAY_FAULT_RUNS=200 gives the full campaign.

A run ends with the undisturbed digest, or within 10 s with an error that names the cause.
"""

import itertools
import json
import os
import random
import signal
import subprocess
import sys
import time
from contextlib import contextmanager, suppress

import psutil
import pytest

import fedway
from federation.client import Aborted, Connection
from tests.support.models import PLAIN, light_ring
from tests.support.paths import ROOT
from tests.support.processes import children, is_alive

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="the faults are Linux signals")

WITHIN_S = 10
RING = light_ring(pace=300)
FAULTS = [
    *itertools.product(["SIGKILL", "SIGSTOP"], ["rti", "micro", "meso-micro"], [False]),
    *itertools.product(["cut", "sever", "swallow", "slow"], ["meso"], [False]),
    *itertools.product(["SIGKILL", "SIGSTOP"], ["micro", "meso-micro"], [True]),
]


@pytest.fixture(scope="module")
def digest(tmp_path_factory):
    out = tmp_path_factory.mktemp("undisturbed")
    return fedway.run("ring", out=out, mode="inline", report=False, **light_ring()).summary["digest"]


@contextmanager
def running(folder, *more):
    command = [sys.executable, "-m", "fedway", "run", "ring", "--out", folder / "run", "--no-report"]
    command += [f"--swap={name}={value}" for name, value in RING["swap"].items()]
    command += [f"--set={key}={value}" for key, value in RING["settings"].items()]
    with (
        (folder / "log").open("w") as log,
        subprocess.Popen([*command, *more], stdout=log, stderr=log) as run,
    ):
        try:
            yield run
        finally:
            for pid in [*children(run.pid), run.pid] if run.poll() is None else ():
                with suppress(ProcessLookupError):
                    os.kill(pid, signal.SIGKILL)


def reach(folder, time_s):
    """Waits until the run has simulated this far."""
    deadline = time.monotonic() + 60
    while time.monotonic() < deadline:
        with suppress(OSError, Aborted):
            address = json.loads((folder / "run/rti.json").read_text())["address"]
            with Connection(address, wait_s=1) as connection:
                rows = connection.ask({"do": "status"})["federates"]
            if all((row["time_s"] or 0) >= time_s for row in rows):
                return
        time.sleep(0.02)
    pytest.fail(f"the run did not start: {(folder / 'log').read_text()}")


def gone_within(pids, seconds):
    deadline = time.monotonic() + seconds
    while any(map(is_alive, pids)) and time.monotonic() < deadline:
        time.sleep(0.05)
    return not any(map(is_alive, pids))


def summary_in(folder):
    return json.loads((folder / "run/summary.json").read_text())


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(int(os.environ.get("FEDWAY_FAULT_RUNS", len(FAULTS)))))
def test_a_fault_changes_nothing_or_is_named_in_time(seed, digest, tmp_path):
    (fault, role, restart), chance = FAULTS[seed % len(FAULTS)], random.Random(seed)
    options = ["--set=on_failure=restart"] if restart else []
    if not fault.startswith("SIG"):
        proxy = f"{sys.executable} {ROOT / 'tests/support/proxied.py'}"
        options.append(f"--swap=meso=command:{proxy} {PLAIN} {fault} {chance.randint(15_000, 40_000)}")
    with running(tmp_path, *options) as run:
        if fault.startswith("SIG") and role != "rti" and chance.random() < 0.25:
            while len(children(run.pid)) < 4:  # the fault comes while they start
                assert run.poll() is None
                time.sleep(0.01)
            time.sleep(chance.uniform(0, 0.5))
        else:
            reach(tmp_path, chance.uniform(0, 300) if fault.startswith("SIG") else 1)
        # They were started in the order of the scenario, and the units last.
        started = sorted(
            psutil.Process(run.pid).children(), key=lambda child: (child.create_time(), child.pid)
        )
        pids = dict(
            zip(["micro", "meso", "macro", "meso-micro"], (child.pid for child in started), strict=True)
        )
        if fault.startswith("SIG"):
            os.kill(pids.get(role, run.pid), getattr(signal, fault))
        else:
            while "The fault begins." not in (tmp_path / "log").read_text():
                assert run.poll() is None
                time.sleep(0.02)
        if role == "rti":
            assert gone_within(pids.values(), WITHIN_S)
            assert "the RTI at" in (tmp_path / "log").read_text()
            run.kill()
            resumed = fedway.replay(
                tmp_path / "run", out=tmp_path / "resumed", mode="inline", trust=True, report=False
            )
            assert summary_in(tmp_path)["partial"]
            assert (resumed.difference, resumed.result.summary["digest"]) == ("", digest)
        elif restart or fault in ("cut", "slow"):
            assert run.wait(60) == 0, (tmp_path / "log").read_text()
            assert summary_in(tmp_path)["digest"] == digest
            assert summary_in(tmp_path)["restarts"] == ({role: 1} if restart else {})
        else:
            assert run.wait(WITHIN_S) == 1
            assert f"Failed: federate '{role}'" in (tmp_path / "log").read_text()
            assert role in summary_in(tmp_path)["cause"]
        assert gone_within(pids.values(), 0)


def test_ctrl_c_leaves_results_marked_as_partial(tmp_path):
    with running(tmp_path, "--set=pace=50") as run:
        reach(tmp_path, 30)
        pids = children(run.pid)
        run.send_signal(signal.SIGINT)
        assert run.wait(WITHIN_S) == 130
    result = fedway.Result(tmp_path / "run")
    assert (result.summary["partial"], result.summary["ending"]) == (True, "stopped")
    assert len(result.table("trips")["vehicle"]) == result.summary["vehicles"]["loaded"] > 0
    assert gone_within(pids, 0)


def test_a_full_disk_leaves_a_summary_and_a_recording_that_opens(tmp_path, monkeypatch):
    from federation.recording import file

    write, entries = file.Recorder._write, itertools.count()

    def write_until_full(self, content):
        if next(entries) > 3:
            self._file.write(b"half an entry")
            raise OSError(28, "No space left on device")
        write(self, content)

    monkeypatch.setattr(file, "ENTRY_BYTES", 500)
    monkeypatch.setattr(file.Recorder, "_write", write_until_full)
    with pytest.raises(fedway.RunError, match="No space left"):
        fedway.run("ring", out=tmp_path, mode="inline", **light_ring())
    result = fedway.Result(tmp_path)
    assert result.summary["partial"]
    assert "No space left" in result.summary["cause"]
    assert len(list(result.interactions())) > 3
