import os
import shutil
import subprocess
from functools import cache
from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings

settings.register_profile(
    "seeded", derandomize=True, deadline=None, database=None, suppress_health_check=[HealthCheck.too_slow]
)
settings.load_profile("seeded")


def pytest_addoption(parser):
    parser.addoption(
        "--fail-on-skip",
        action="store_true",
        help="fail each test that would be skipped, as for lack of data, an extra or a program",
    )


@pytest.hookimpl(wrapper=True)
def pytest_make_collect_report(collector):
    """A whole file is skipped here, by an `importorskip` at its top."""
    return failed_if_skipped((yield), collector.config)


@pytest.hookimpl(wrapper=True)
def pytest_runtest_makereport(item):
    return failed_if_skipped((yield), item.config)


def failed_if_skipped(report, config):
    """Pytest reports an expected failure as skipped too, but that test did run."""
    if report.skipped and config.getoption("--fail-on-skip") and not hasattr(report, "wasxfail"):
        _, _, reason = report.longrepr
        report.outcome, report.longrepr = "failed", f"{reason} (no test may be skipped under --fail-on-skip)"
    return report


def pytest_runtest_setup(item):
    if item.get_closest_marker("docker"):
        if not has_container_engine():
            pytest.skip("no Docker engine with Compose is running")
        pytest.importorskip("docker")


@cache
def has_container_engine():
    return shutil.which("docker") is not None and all(
        subprocess.run(["docker", *words], capture_output=True).returncode == 0
        for words in (["compose", "version"], ["info"])
    )


@pytest.fixture(scope="session")
def shared_data():
    """The folder of real scenarios, which are other people's work and not part of the project."""
    folder = Path(os.environ.get("FEDWAY_DATA") or Path(__file__).parents[2] / "shared" / "data")
    if not folder.is_dir():
        pytest.skip(f"no real scenarios in {folder}; set FEDWAY_DATA to their folder")
    return folder
