"""Replications that a deeper study can take over from a shallower one.

A replication that met no conflict does not depend on how conflicts are decided. So its cost is valid at any
depth, for the same state, future and end.
"""

import hashlib
import json
import tempfile
from importlib.metadata import version
from pathlib import Path

from federation.errors import InputError

FORMAT = 1


class Store:
    """One file for each seed and meaning of the cost, so that the runs of a study never share one."""

    def __init__(self, folder: str, *identity: object) -> None:
        name = hashlib.sha256(json.dumps([version("fedway"), *identity]).encode()).hexdigest()[:24]
        self._file = Path(folder) / f"rns-{name}.json"
        try:
            self._file.parent.mkdir(parents=True, exist_ok=True)
            text = self._file.read_bytes() if self._file.exists() else None
        except OSError as error:
            cause = f"'{folder}' cannot be used ({error.strerror})"
            raise InputError("rns.reuse_shallower", cause, "Name a folder that can be written.") from None
        self.known = {} if text is None else self._parse(text)
        """What earlier runs left. It does not change during a run."""
        self.new: dict[str, float] = {}

    def _parse(self, text: bytes) -> dict[str, float]:
        try:
            data = json.loads(text)
            if data["format"] == FORMAT:
                return {key: float(cost) for key, cost in data["costs"].items()}
        except (ValueError, LookupError, TypeError, AttributeError):
            pass
        raise InputError(str(self._file), "it is damaged, or of another release", "Delete it.")

    def save(self) -> None:
        if self.new:
            with tempfile.NamedTemporaryFile(
                "w", dir=self._file.parent, suffix=".part", delete=False
            ) as file:
                json.dump({"format": FORMAT, "costs": self.known | self.new}, file, sort_keys=True)
            Path(file.name).replace(self._file)
            self.known, self.new = self.known | self.new, {}
