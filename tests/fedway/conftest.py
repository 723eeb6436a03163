import shlex
from typing import NamedTuple

import pytest
from typer.testing import CliRunner

from fedway.cli.app import build


class Ran(NamedTuple):
    status: int
    out: str
    err: str


@pytest.fixture
def fedway_command(tmp_path, monkeypatch):
    """Runs a command line in an empty folder, in this process."""
    monkeypatch.chdir(tmp_path)

    def command(line):
        result = CliRunner().invoke(build(), shlex.split(line), catch_exceptions=False)
        return Ran(result.exit_code, result.stdout, result.stderr)

    return command
