import json
from typing import Annotated, Any

from typer import Option

from fedway.cli import options


def schema(
    out: options.OutFile = None,
    overwrite: options.Overwrite = False,
    net: Annotated[bool, Option("--net", help="Write the schema of Petri-net files instead.")] = False,
) -> None:
    """Write the JSON Schema of scenario files, which gives editors completion.

    Example: fedway schema --out scenario.schema.json
    """
    from fedway.folders import write_text
    from scenarios.planning.schema import json_schema

    write_text(out, _net_schema() if net else json_schema(), overwrite)


def _net_schema() -> str:
    from fedway.rare.nets.yaml_net import NetFile

    def widened(node: dict[str, Any]) -> dict[str, Any]:
        """An expression is read as text, but to an editor `rate: 0.5` is a number."""
        return node | {"type": ["string", "number", "boolean"]} if node.get("type") == "string" else node

    found = json.loads(json.dumps(NetFile.model_json_schema()), object_hook=widened)
    return json.dumps({"$schema": "https://json-schema.org/draft/2020-12/schema", **found}, indent=2) + "\n"
