"""A study's folder, opened from Python."""

from pathlib import Path

from fedway.results.folder import Folder

FORMAT = 1
STUDY = "study.json"


class Study(Folder):
    def __init__(self, folder: str | Path) -> None:
        super().__init__(folder, STUDY, FORMAT, "study")
