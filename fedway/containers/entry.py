"""The entry point of the RTI's container: runs `fedway rti` with options taken from the environment."""

import os
import shlex
import sys
from contextlib import suppress

from federation.errors import InputError
from federation.implementations import IMAGE
from federation.rti.cancellation import SLOW_JOIN_S, refuse_federates
from fedway.cli.app import main as fedway
from fedway.containers.services import PORT, RUNS, variable

JOIN_WITHIN_S = 60
_STRAGGLERS_S = 3.0


def arguments(names: list[str]) -> list[str]:
    scenario = os.environ["FEDWAY_SCENARIO"]
    found = [scenario]
    for name in names:
        image = os.environ.get(f"{variable(name)}_IMAGE")
        if implementation := os.environ.get(variable(name)) or (image and IMAGE + image):
            found.append(f"--swap={name}={implementation}")
    return [*found, *shlex.split(os.environ.get("FEDWAY_OPTIONS", ""))]


def main() -> None:
    names, listen = os.environ["FEDWAY_SERVICES"].split(), f"0.0.0.0:{PORT}"
    os.umask(0)  # the results are written by one user and deleted by another
    os.environ["FEDWAY_RUNS"] = RUNS
    # The network is internal and no port is published, so only the federates' containers reach the RTI.
    fixed = ["--listen", listen, "--insecure", "--wait", str(JOIN_WITHIN_S), "--containers", ",".join(names)]
    sys.argv = ["fedway", "rti", *fixed, *arguments(names)]
    try:
        fedway()
    except SystemExit as ended:
        if ended.code:
            with suppress(InputError):
                never_ran = ended.code == 2
                refuse_federates(
                    listen, names, "the run has failed", SLOW_JOIN_S if never_ran else _STRAGGLERS_S
                )
        raise


if __name__ == "__main__":
    main()
