import os
import subprocess
import sys

KERNEL = """
from federates.kernels import kernel
from toy.physics import gap

@kernel
def twice():
    return 2 * gap()
"""
PHYSICS = "from federates.kernels import kernel\n\n@kernel\ndef gap():\n    return {}\n"


def test_a_change_in_another_file_is_noticed_and_an_unchanged_kernel_is_reused(tmp_path):
    (package := tmp_path / "toy").mkdir()
    (package / "model.py").write_text(KERNEL)

    def run(gap):
        (package / "physics.py").write_text(PHYSICS.format(gap))
        code = "from toy.model import twice; print(twice(), len(twice.stats.cache_hits))"
        environment = os.environ | {"FEDWAY_CACHE": str(tmp_path / "cache")}
        command = [sys.executable, "-B", "-c", code]
        return subprocess.check_output(command, cwd=tmp_path, env=environment, text=True).split()

    assert [run(1), run(1), run(3)] == [["2", "0"], ["2", "1"], ["6", "0"]]
