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
    from federation.recording.file import Recording
    from fedway import terminal
    from fedway.folders import new_file, write_text
    from fedway.report.geojson import to_geojson
    from fedway.report.stored_run import StoredRun
    from fedway.results import recording_export
    from fedway.results.result import RECORDING

    writers, suffix = (
        {".csv": recording_export.as_csv, ".jsonl": recording_export.json_lines},
        file.suffix.lower(),
    )
    if suffix == ".geojson":
        write_text(file, to_geojson(StoredRun(run_dir), terminal.note), overwrite)
    elif suffix in writers:
        recording = Recording(run_dir / RECORDING)
        with new_file(file, overwrite), file.open("w", encoding="utf-8", newline="") as target:
            target.writelines(writers[suffix](recording))
        if recording.damage:
            terminal.note(f"Warning: the recording is not whole: {recording.damage}")
    else:
        raise InputError(str(file), "its format cannot be told", "End its name in .csv, .jsonl or .geojson.")
    terminal.say(f"Wrote {file}.")
