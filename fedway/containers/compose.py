"""Writes a Compose file: the RTI, and a container for each federate, on an internal network."""

import json
import shutil
import tempfile
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

from jinja2 import Environment, PackageLoader

from federation.plan import Plan
from fedway.bundle import SCENARIO, write_bundle
from fedway.containers import image
from fedway.containers import services as names
from fedway.containers.services import Service, services
from fedway.folders import new_file, slug
from scenarios.planning.scenario import Scenario


@dataclass
class Layout:
    """The settings of a Compose file. Paths are relative to that file."""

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
    templates = Environment(
        loader=PackageLoader("fedway.containers", "."), trim_blocks=True, keep_trailing_newline=True
    )
    # A JSON string is a YAML string, and Compose would read a single dollar sign as a variable.
    templates.filters["text"] = lambda text: json.dumps(text.replace("$", "$$"))
    templates.filters["chosen"] = lambda default, name: json.dumps(
        f"${{{name}:-{default.replace('$', '$$')}}}"
    )
    return templates.get_template("compose.yaml.jinja").render(services=wanted, layout=layout, names=names)
