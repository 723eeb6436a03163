"""What runs in each container, shared by the Compose file and by `--mode docker`."""

import re
import shlex
from pathlib import Path
from typing import NamedTuple

from federation.errors import InputError
from federation.implementations import COMMAND, IMAGE
from federation.plan import Plan
from fedway.bundle import SCENARIO
from scenarios.planning.named_code import namings
from scenarios.text.notices import Notices
from scenarios.text.yaml_file import read_yaml

RTI, PORT = "federation", 5555
RTI_COMMAND = ["python", "-P", "-m", "fedway.containers.entry"]
INPUT, RUNS = "/input", "/runs"
"""Paths inside a container: the scenario's folder, and the folder in which the RTI writes the results."""


class Service(NamedTuple):
    """One container. The default image is Fedway's, and the default command is the image's own."""

    name: str
    image: str = ""
    command: tuple[str, ...] = ()


def services(plan: Plan, bundle: Path) -> list[Service]:
    """One service for each federate. Commands come from the stored scenario, whose paths are relative."""
    stored = read_yaml(bundle / SCENARIO, Notices()).data
    found = []
    for name, setup in plan.setups.items():
        if not re.fullmatch(r"[A-Za-z0-9][\w-]*", name, re.ASCII) or name in (RTI, "results"):
            raise InputError(
                f"federates.{name}", "a container cannot have this name", "Use ASCII, and another name."
            )
        if setup.implementation.startswith(IMAGE):
            found.append(Service(name, image=setup.implementation.removeprefix(IMAGE).strip()))
        elif setup.implementation.startswith(COMMAND):
            section = stored["translators" if name in plan.units else "federates"][name]
            parent, key = next(namings({"federates": {name: section}}))
            found.append(Service(name, command=tuple(shlex.split(parent[key].removeprefix(COMMAND)))))
        else:
            found.append(Service(name))
    return found


def environment(name: str, timeout_s: float) -> dict[str, str]:
    return {"FEDWAY_RTI": f"{RTI}:{PORT}", "FEDWAY_NAME": name, "FEDWAY_TIMEOUT": f"{timeout_s:g}"}


def variable(name: str) -> str:
    """The environment variable that chooses this federate's implementation."""
    return "FEDWAY_" + name.upper().replace("-", "_")
