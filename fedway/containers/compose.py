"""Writes a Compose file: the RTI, and a container for each federate, on an internal network."""

import shutil
import tempfile
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from federation.plan import Plan
from federation.scenario.scenario import Scenario
from federation.scenario.yaml_file import dump_yaml
from fedway.bundle import SCENARIO, write_bundle
from fedway.containers import image
from fedway.containers.services import INPUT, RTI, RTI_COMMAND, RUNS, Service, environment, services, variable
from fedway.folders import new_file, slug

HEAD = """\
# docker compose up federation
#
# Written by `fedway compose`. The results appear under ./runs. Environment variables choose what runs:
#   FEDWAY_SCENARIO     an example's name, or a file in the folder FEDWAY_INPUT
#   FEDWAY_OPTIONS      more options of `fedway run`, such as "--seed 2 --end 600"
#   FEDWAY_MICRO        the implementation of the federate `micro`; likewise for each other federate
#   FEDWAY_MICRO_IMAGE  its image, with FEDWAY_PULL=missing if it has to be fetched
#   FEDWAY_EXTRAS       sumo, to build SUMO into the image
#   FEDWAY_USER         the user id that owns the results
"""


@dataclass
class Layout:
    """Paths count from the Compose file."""

    scenario: str
    input: str = "."
    context: str = "."
    image: str = "fedway:local"
    extras: str = ""
    timeout_s: float = Plan.timeout_s
    restarts: int = 0


def write_compose(file: Path, scenario: Scenario, plan: Plan, overwrite: bool) -> None:
    """The scenario and the image's sources go in a folder beside the file, so that both can be moved."""
    beside = file.with_name(f"{slug(file.stem)}.files")
    with new_file(file, overwrite), new_file(beside, overwrite), tempfile.TemporaryDirectory() as scratch:
        (bundle := Path(scratch, "scenario")).mkdir()
        write_bundle(scenario, bundle)
        extras = image.extras(plan)
        tag = f"fedway:{image.write_context(Path(scratch, 'image'))}{extras}"
        inputs, context = f"./{beside.name}/scenario", f"./{beside.name}/image"
        layout = Layout(SCENARIO, inputs, context, tag, extras, plan.timeout_s, plan.restarts)
        text = compose_file(services(plan, bundle), layout)
        shutil.rmtree(beside, ignore_errors=True)
        shutil.copytree(scratch, beside)
        file.write_text(text, encoding="utf-8")


def compose_file(wanted: Sequence[Service], layout: Layout) -> str:
    def chosen(name: str, default: str = "") -> str:
        return f"${{{name}:-{_text(default)}}}"

    confined = {"init": True, "cap_drop": ["ALL"], "security_opt": ["no-new-privileges:true"]}
    inputs = {
        "type": "bind",
        "source": chosen("FEDWAY_INPUT", layout.input),
        "target": INPUT,
        "read_only": True,
    }
    user, results = chosen("FEDWAY_USER", "10001"), f"./runs:{RUNS}"
    variables = [variable(service.name) + suffix for service in wanted for suffix in ("", "_IMAGE")]
    described: dict[str, Any] = {
        RTI: {
            "build": {"context": layout.context, "args": {"EXTRAS": chosen("FEDWAY_EXTRAS", layout.extras)}},
            "image": layout.image,
            "pull_policy": "build",
            "command": RTI_COMMAND,
            "user": user,
            "environment": {
                "FEDWAY_SCENARIO": chosen("FEDWAY_SCENARIO", layout.scenario),
                "FEDWAY_SERVICES": " ".join(service.name for service in wanted),
                **{name: chosen(name) for name in ("FEDWAY_OPTIONS", *variables)},
            },
            "volumes": [inputs, results],
            "depends_on": {"results": {"condition": "service_completed_successfully"}}
            | {service.name: {"condition": "service_started"} for service in wanted},
            **confined,
        },
        # Docker creates a missing folder as root's, and nothing else here runs as root.
        "results": {
            "image": layout.image,
            "pull_policy": "never",
            "command": ["chmod", "a+rwx", RUNS],
            "user": "0",
            "network_mode": "none",
            "volumes": [results],
        },
    }
    for name, own, command in wanted:
        described[name] = {
            "image": chosen(f"{variable(name)}_IMAGE", own or layout.image),
            "pull_policy": chosen("FEDWAY_PULL", "missing" if own else "never"),
            **({"command": list(map(_text, command))} if command else {}),
            **({} if own else {"user": user}),
            "environment": environment(name, layout.timeout_s),
            "volumes": [inputs],
            **({"restart": f"on-failure:{layout.restarts}"} if layout.restarts else {}),
            **confined,
        }
    return HEAD + dump_yaml({"services": described, "networks": {"default": {"internal": True}}})


def _text(text: str) -> str:
    """Compose would read a dollar sign as the start of a variable."""
    return text.replace("$", "$$")
