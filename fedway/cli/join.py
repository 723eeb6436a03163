from typing import Annotated

from typer import Argument, Option

from fedway.cli import options


def join(
    name: Annotated[
        str, Argument(envvar="FEDWAY_NAME", help="A federate or translation unit of the scenario.")
    ],
    rti: Annotated[
        str, Option(metavar="HOST:PORT", envvar="FEDWAY_RTI", help="The address of the RTI.")
    ] = "127.0.0.1:5555",
    implementation: Annotated[
        str | None,
        Option(
            metavar="NAME",
            envvar="FEDWAY_IMPLEMENTATION",
            help="Run this implementation instead of the scenario's.",
        ),
    ] = None,
    key: options.KeyFile = None,
    trust: options.Trust = False,
    wait: Annotated[
        float, Option(metavar="SECONDS", min=0, help="How long to wait for the RTI to start.")
    ] = 120,
    timeout: Annotated[
        float,
        Option(
            metavar="SECONDS",
            min=0,
            max=3600,
            envvar="FEDWAY_TIMEOUT",
            help="Give up if the RTI is silent for this long; 0 for never.",
        ),
    ] = 5,
    optional: Annotated[
        bool, Option("--optional", help="End quietly if the scenario has no federate of this name.")
    ] = False,
) -> None:
    """Run one federate, on any host. It gets the scenario from the RTI.

    Example: fedway join micro --rti 192.0.2.7:5555 --key keys/micro.key
    """
    from federation.ambassador import federate_class
    from federation.client import Connection, Unneeded, take_part
    from federation.errors import InputError
    from federation.rti.keys import Key

    cls = federate_class(implementation, "--implementation") if implementation else None
    with Connection(rti, Key.read(key) if key else None, timeout, wait) as connection:
        try:
            take_part(connection, name, cls, trust)
        except Unneeded as error:
            if not optional:
                cause, _, remedy = str(error).partition(". ")
                raise InputError(name, cause, remedy) from None
