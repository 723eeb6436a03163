from pathlib import Path
from typing import Annotated

from typer import Argument

from federation.errors import InputError
from fedway.cli import options


def export(
    run_dir: options.RunFolder,
    file: Annotated[
        Path, Argument(help="A .csv or .jsonl file for the recording, or .geojson for the network's results.")
    ],
    overwrite: options.Overwrite = False,
) -> None:
    """Export a run's recording as CSV or JSON Lines, or its network and results as GeoJSON.

    Example: fedway export runs/ring interactions.csv
    """
    from federation.recording import export as formats
    from federation.recording.file import Recording
    from fedway import terminal
    from fedway.folders import new_file
    from fedway.results.result import RECORDING

    writers = {".csv": formats.as_csv, ".jsonl": formats.json_lines}
    if file.suffix.lower() not in writers:
        raise InputError(str(file), "its format cannot be told", "End its name in .csv, .jsonl or .geojson.")
    recording = Recording(run_dir / RECORDING)
    with new_file(file, overwrite), file.open("w", encoding="utf-8", newline="") as target:
        target.writelines(writers[file.suffix.lower()](recording))
    if recording.damage:
        terminal.note(f"Warning: the recording is not whole: {recording.damage}")
    terminal.say(f"Wrote {file}.")
