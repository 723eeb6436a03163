from pathlib import Path
from typing import Annotated

from typer import Argument

from federation.errors import InputError
from fedway.cli import options

_ANSWER_WITHIN_S = 3.0


def status(
    run: Annotated[
        str | None,
        Argument(metavar="[RUN_DIR|HOST:PORT]", help="By default, the newest live run under runs/."),
    ] = None,
    key: options.KeyFile = None,
) -> None:
    """Show each federate of a live run: its time, its request, its queue, and whom it waits for.

    Example: fedway status runs/town
    """
    from federation.client import Connection, Lost
    from federation.rti import diagnosis
    from federation.rti.keys import Key
    from fedway import terminal

    address = run if run and ":" in run and not Path(run).exists() else _address_in(run)
    with Connection(address, Key.read(key) if key else None, wait_s=_ANSWER_WITHIN_S) as connection:
        try:
            rows = connection.ask({"do": "status"})["federates"]
        except Lost as error:
            raise Lost(f"{error}. If the run has died, `fedway resume` finishes it") from None
    terminal.say(diagnosis.as_text(rows))


def _address_in(folder: str | None) -> str:
    """The address of a live run's RTI. The host is always loopback, whatever the folder's file says."""
    from fedway.folders import read_json, runs_folder
    from fedway.results.result import LIVE

    files = (
        [Path(folder, LIVE)]
        if folder
        else sorted(runs_folder().glob(f"*/{LIVE}"), key=lambda p: p.stat().st_mtime)
    )
    if not files or not files[-1].is_file():
        remedy = "Give the folder of a run that is going on, and not inline, or its RTI's HOST:PORT."
        raise InputError(folder or str(runs_folder()), "no run is live here", remedy)
    return f"127.0.0.1:{str(read_json(files[-1], 1, 'live run').get('address')).rpartition(':')[2]}"
