"""A run's folder, opened from Python."""

from collections.abc import Iterator
from pathlib import Path
from typing import Any

from federation.errors import InputError, choose_from
from federation.extras import require
from federation.messages import Interaction
from federation.recording.file import Recording
from fedway.folders import read_json
from fedway.results.stored_tables import read_table
from fedway.results.summary import FORMAT

SUMMARY, RECORDING, LIVE = "summary.json", "recording.fwr", "rti.json"


class Result:
    """Opening a folder runs nothing that it names."""

    def __init__(self, folder: str | Path) -> None:
        self.folder = Path(folder)
        self.summary = read_json(self.folder / SUMMARY, FORMAT, "run")

    def __repr__(self) -> str:
        return f"Result({str(self.folder)!r})"

    @property
    def table_names(self) -> list[str]:
        return sorted(path.stem for path in self.folder.glob("*.csv"))

    def table(self, name: str) -> dict[str, list[Any]]:
        """The columns of NAME.csv. Ids stay text, and an empty number is None."""
        if name not in self.table_names:
            raise InputError(
                str(self.folder), f"the run has no table '{name}'", choose_from(name, self.table_names)
            )
        return read_table(self.folder / f"{name}.csv", self.summary.get("text_columns", {}).get(name, ()))

    def frame(self, name: str) -> Any:
        """The same as a pandas DataFrame."""
        return require("pandas", "frames", "Result.frame").DataFrame(self.table(name))

    def interactions(self) -> Iterator[Interaction]:
        """All that went over the bus, in the order of delivery."""
        return iter(Recording(self.folder / RECORDING))
