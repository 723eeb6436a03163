"""The process of one federate: `python -m federation.launch.worker`, told the rest by its environment."""

import os
import signal
import sys
import traceback

from federation.client import Aborted, Connection, take_part
from federation.errors import FederateError, FedwayError


def main() -> int:
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # Ctrl-C is for the launcher, which ends the run in order
    timeout_s = float(os.environ["FEDWAY_TIMEOUT"])
    try:
        # The RTI was listening before this process began, so it need not be waited for.
        with Connection(
            os.environ["FEDWAY_RTI"], timeout_s=timeout_s, wait_s=max(timeout_s, 5)
        ) as connection:
            take_part(connection, os.environ["FEDWAY_NAME"])
    except Aborted:
        return 1
    except FederateError as error:
        if not isinstance(error.__cause__, FedwayError):
            traceback.print_exception(error.__cause__)
        return 1
    return 0


if __name__ == "__main__":
    sys.exit(main())
