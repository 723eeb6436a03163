from typing import Annotated

from typer import Argument, Option


def conform(
    implementation: Annotated[str, Argument(help="A name, module:Class, file.py:Class or command:...")],
    layer: Annotated[
        str | None, Option(metavar="macro|meso|micro", help="Its layer; needed only for command:...")
    ] = None,
) -> None:
    """Check a simulator or a translator: time rules, conservation, spillback and repeatability.

    Example: fedway conform my_model.py:Queues
    """
    from federation.errors import RunError
    from fedway import terminal
    from fedway.runs import conformance

    failed = []
    for name, fault in conformance.checks(implementation, layer):
        terminal.say(f"FAILED  {name}: {fault}" if fault else f"passed  {name}")
        failed += [name] * bool(fault)
    if failed:
        raise RunError(f"{implementation} does not conform in: {', '.join(failed)}")
