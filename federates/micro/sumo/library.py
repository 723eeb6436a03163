"""Starts and stops libsumo, which holds one simulation a process."""

import tempfile
import threading
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from types import ModuleType

from federation.errors import InputError
from federation.extras import require

_turn = threading.RLock()
"""Runs in other threads, as on a cluster's worker, wait for their turn."""


@contextmanager
def simulation(
    place: str, net: Iterable[str], additional: Iterable[str], options: Mapping[str, object]
) -> Iterator[ModuleType]:
    """Gives libsumo, with these two files loaded. It is asked for no output, so it writes nothing."""
    sumo = require("libsumo", "sumo", place)
    with _turn:
        if sumo.isLoaded():
            cause = "SUMO is already running in this process, and libsumo holds only one simulation"
            remedy = "Use `fedway run --mode processes`, which gives each federate a process of its own."
            raise InputError(place, cause, remedy)
        try:
            with tempfile.TemporaryDirectory(prefix="fedway-sumo-") as folder:
                command = ["sumo", "--xml-validation=never", "--no-step-log", "--no-warnings"]
                command += [f"--{name}={value}" for name, value in options.items()]
                for option, lines in (("net-file", net), ("additional-files", additional)):
                    path = Path(folder, f"{option}.xml")
                    with path.open("w", encoding="utf-8") as file:
                        file.writelines(f"{line}\n" for line in lines)
                    command.append(f"--{option}={path}")
                try:
                    sumo.simulation.start(command)
                except (sumo.TraCIException, sumo.FatalTraCIError) as error:
                    cause = f"SUMO refuses the scenario ({str(error).rstrip('. ')})"
                    raise InputError(place, cause, "Mend what SUMO has named above.") from None
            yield sumo
        finally:
            if sumo.isLoaded():
                sumo.simulation.close()
