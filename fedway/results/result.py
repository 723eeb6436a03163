"""A run's folder, opened from Python."""

from collections.abc import Iterator
from pathlib import Path

from federation.messages import Interaction
from federation.recording.file import Recording
from fedway.results.folder import Folder
from fedway.results.summary import FORMAT

SUMMARY, RECORDING, LIVE = "summary.json", "recording.fwr", "rti.json"


class Result(Folder):
    def __init__(self, folder: str | Path) -> None:
        super().__init__(folder, SUMMARY, FORMAT, "run")

    def interactions(self) -> Iterator[Interaction]:
        """All that went over the bus, in the order of delivery."""
        return iter(Recording(self.folder / RECORDING))
