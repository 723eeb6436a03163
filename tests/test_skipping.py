"""A test that lacks something is skipped for a user, and fails under --fail-on-skip. Both give the reason."""

import os
import shutil
import subprocess
import sys
from xml.etree import ElementTree

import pytest

from tests.support.paths import ROOT

FILES = {
    "pytest.ini": "[pytest]\nmarkers = docker",
    "test_whole_file.py": "import pytest\npytest.importorskip('an_absent_extra')",
    "test_single.py": """
import pytest

def test_data(shared_data): pass

def test_extra(): pytest.importorskip("another_absent_extra")

@pytest.mark.skipif(True, reason="no browser")
def test_program(): pass

@pytest.mark.docker
def test_engine(): pass

@pytest.mark.xfail
def test_known_fault(): assert False

def test_sound(): pass
""",
}
REASONS = {
    "test_whole_file": "an_absent_extra",
    "test_data": "set FEDWAY_DATA",
    "test_extra": "another_absent_extra",
    "test_program": "no browser",
    "test_engine": "no Docker engine",
}


def run_pytest(folder, options):
    """Runs FILES with our conftest.py, no data and no programs. Gives the status and each test's remarks."""
    shutil.copy(ROOT / "tests/conftest.py", folder)
    for name, text in FILES.items():
        (folder / name).write_text(text)
    absent = str(folder / "absent")
    done = subprocess.run(
        [sys.executable, "-m", "pytest", "--junitxml=report.xml", "--continue-on-collection-errors"],
        cwd=folder,
        env=os.environ | {"PYTEST_ADDOPTS": options, "FEDWAY_DATA": absent, "PATH": absent},
    )
    cases = ElementTree.parse(folder / "report.xml").iter("testcase")
    return done.returncode, {case.get("name"): list(case) for case in cases}


@pytest.mark.parametrize(
    ("options", "status", "outcomes"),
    [
        ("", 0, {"skipped"}),
        ("--fail-on-skip", 1, {"failure", "error"}),
        ("--fail-on-skip --numprocesses 1", 1, {"failure", "error"}),
    ],
    ids=["for a user", "in CI", "in CI, in a worker"],
)
def test_what_is_missing_is_named_and_fails_only_on_request(tmp_path, options, status, outcomes):
    returned, remarks = run_pytest(tmp_path, options)
    assert returned == status
    for name, reason in REASONS.items():
        (remark,) = remarks[name]
        assert remark.tag in outcomes
        assert reason in remark.text
    assert remarks["test_sound"] == []
    assert [remark.get("type") for remark in remarks["test_known_fault"]] == ["pytest.xfail"]
