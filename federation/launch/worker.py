"""The process of one federate. It imports the modules named as arguments, and reads its task from stdin."""

import gc
import importlib
import json
import os
import signal
import sys
import threading
import time
import traceback

from federation.launch.children import GC_THRESHOLD

_OUTLIVES_LAUNCHER_S = 5.0


def _end_with_launcher() -> None:
    """The pipe closes when the launcher dies. A federate deep in a computation would never notice that."""
    while os.read(0, 1):
        pass
    time.sleep(_OUTLIVES_LAUNCHER_S)
    os._exit(1)


def main() -> int:
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # Ctrl-C is for the launcher, which ends the run in order
    gc.disable()  # imports make many objects and no garbage
    from federation.client import Aborted, Connection, Lost, take_part
    from federation.errors import FederateError, FedwayError

    for module in sys.argv[1:]:
        importlib.import_module(module)
    gc.freeze()
    gc.set_threshold(GC_THRESHOLD)
    gc.enable()
    if not (task := sys.stdin.buffer.readline()):
        return 1
    os.environ.update(json.loads(task))
    threading.Thread(target=_end_with_launcher, daemon=True).start()
    address, name = os.environ["FEDWAY_RTI"], os.environ["FEDWAY_NAME"]
    timeout_s = float(os.environ["FEDWAY_TIMEOUT"])
    try:
        # The RTI is listening already, so it need not be waited for.
        with Connection(address, timeout_s=timeout_s, wait_s=max(timeout_s, 5)) as connection:
            take_part(connection, name)
    except Aborted as error:
        if isinstance(error, Lost):
            print(f"Federate '{name}' ends: {error}", file=sys.stderr)
        return 1
    except FederateError as error:
        if not isinstance(error.__cause__, FedwayError):
            traceback.print_exception(error.__cause__)
        return 1
    gc.freeze()  # the interpreter's last collection would only delay the end of the run
    return 0


if __name__ == "__main__":
    sys.exit(main())
