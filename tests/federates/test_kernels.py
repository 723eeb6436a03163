import json
import os
import subprocess
import sys

import pytest

from tests.support.corridor import run

KERNEL = """
from federates.kernels import kernel
from {}.physics import gap

@kernel
def twice():
    return 2 * gap()
"""
PHYSICS = "from federates.kernels import kernel\n\n@kernel\ndef gap():\n    return {}\n"


@pytest.mark.parametrize("package, installed", [("toy", False), ("newcomer", False), ("newcomer", True)])
def test_a_change_in_another_file_is_noticed_and_an_unchanged_kernel_is_reused(tmp_path, package, installed):
    for name in {"toy", package}:
        (tmp_path / name).mkdir()
        (tmp_path / name / "__init__.py").touch()
    (tmp_path / "toy/model.py").write_text(KERNEL.format(package))
    if installed:
        (tmp_path / "fedway-9.dist-info").mkdir()
        (tmp_path / "fedway-9.dist-info/top_level.txt").write_text("toy\nnewcomer\n")

    def twice(gap):
        (tmp_path / package / "physics.py").write_text(PHYSICS.format(gap))
        code = "from toy.model import twice; print(twice(), len(twice.stats.cache_hits))"
        environment = os.environ | {"FEDWAY_CACHE": str(tmp_path / "cache")}
        command = [sys.executable, "-B", "-c", code]
        return subprocess.check_output(command, cwd=tmp_path, env=environment, text=True).split()

    assert [twice(1), twice(1), twice(3)] == [["2", "0"], ["2", "1"], ["6", "0"]]


@pytest.mark.slow
def test_the_road_models_run_alike_with_the_compiler_off(tmp_path):
    command = [sys.executable, "-W", "error::RuntimeWarning", "-m", "fedway", "run", "ring", "--end=200"]
    command += ["--mode=inline", "--no-report", f"--out={tmp_path}"]
    subprocess.run(command, check=True, env=os.environ | {"NUMBA_DISABLE_JIT": "1"})
    interpreted, compiled = json.loads((tmp_path / "summary.json").read_bytes()), run("ring", end=200).summary
    assert interpreted["vehicles"] == compiled["vehicles"]
    assert interpreted["mean_trip_s"] == pytest.approx(compiled["mean_trip_s"])
