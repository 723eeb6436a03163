"""What the folders of runs and of studies have in common: a summary, and tables."""

from pathlib import Path
from typing import Any

from federation.errors import InputError, choose_from
from federation.extras import require
from fedway.folders import read_json
from fedway.results.stored_tables import read_table


class Folder:
    """Opening one runs nothing that it names."""

    def __init__(self, folder: str | Path, file: str, newest_format: int, what: str) -> None:
        self.folder, self._what = Path(folder), what
        self.summary = read_json(self.folder / file, newest_format, what)

    def __repr__(self) -> str:
        return f"{type(self).__name__}({str(self.folder)!r})"

    @property
    def table_names(self) -> list[str]:
        return sorted(path.stem for path in self.folder.glob("*.csv"))

    def table(self, name: str) -> dict[str, list[Any]]:
        """The columns of NAME.csv. Ids stay text, and an empty number is None."""
        if name not in self.table_names:
            cause = f"the {self._what} has no table '{name}'"
            raise InputError(str(self.folder), cause, choose_from(name, self.table_names))
        return read_table(self.folder / f"{name}.csv", self.summary.get("text_columns", {}).get(name, ()))

    def frame(self, name: str) -> Any:
        """The same as a pandas DataFrame."""
        return require("pandas", "frames", f"{type(self).__name__}.frame").DataFrame(self.table(name))
