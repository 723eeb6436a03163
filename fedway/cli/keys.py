import re
from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from federation.errors import InputError


def keys(
    parties: Annotated[
        list[str],
        Argument(metavar="NAME|PARTY=NAME,NAME...", help="A key for one federate, or one key for several."),
    ],
    out: Annotated[Path, Option(metavar="DIR", help="The folder for the keys.")] = Path("keys"),
) -> None:
    """Make CURVE keys: one for the RTI, and one for each party, tied to the names that it may use.

    Example: fedway keys micro lab=meso,macro,macro-meso,meso-micro
    """
    from federation.rti.keys import RTI, make_keys
    from fedway import terminal

    allowed: dict[str, list[str]] = {}
    for given in parties:
        party, _, names = given.partition("=")
        if not re.fullmatch(r"\w[\w-]*", party) or party == RTI or party in allowed:
            raise InputError(
                given, "this cannot name a key", "Use letters, digits and dashes; each name once."
            )
        allowed[party] = names.split(",") if names else [party]
    try:
        paths = make_keys(out, allowed)
    except OSError as error:
        raise InputError(
            str(out), f"the keys cannot be written ({error.strerror})", "Choose another --out."
        ) from None
    uses = ["for `fedway rti --key`", *(f"may join as {', '.join(names)}" for names in allowed.values())]
    terminal.say(terminal.table(list(zip(paths, uses, strict=True))))
