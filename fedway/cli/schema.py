from fedway.cli import options


def schema(out: options.OutFile = None, overwrite: options.Overwrite = False) -> None:
    """Write the JSON Schema of scenario files, which gives editors completion.

    Example: fedway schema --out scenario.schema.json
    """
    from federation.scenario.schema import json_schema
    from fedway.folders import write_text

    write_text(out, json_schema(), overwrite)
