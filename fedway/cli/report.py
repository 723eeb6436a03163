from pathlib import Path
from typing import Annotated

from typer import Argument


def report(
    folder: Annotated[Path, Argument(help="The folder of a run, a study or a rare-event estimate.")],
) -> None:
    """Write a folder's report.html again.

    Example: fedway report runs/town
    """
    from fedway import terminal
    from fedway.report import write_report

    terminal.say(f"Wrote {write_report(folder)}.")
