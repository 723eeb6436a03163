"""The bundled scenarios."""

import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from federation.errors import InputError, choose_from
from scenarios.text.text_file import nearest_file

FOLDER = Path(__file__).parent


def scenarios() -> dict[str, Path]:
    return {path.stem: path for path in sorted(FOLDER.glob("*.yaml"))}


def locate(source: str | Path | Mapping[str, Any]) -> Path | Mapping[str, Any]:
    """A file comes before an example of the same name, and an example before a folder."""
    if isinstance(source, Mapping):
        return source
    path = Path(source)
    if isinstance(source, str) and source in scenarios() and not os.path.isfile(path):  # noqa: PTH113 (never raises)
        return scenarios()[source]
    if not path.exists():
        remedy = (
            nearest_file(path) if path.suffix or path.parent.name else choose_from(path.name, scenarios())
        )
        raise InputError(str(source), "there is no such file or example", remedy)
    if (path / "scenario.yaml").is_file():
        raise InputError(
            str(source), "this is a folder, not a scenario", "Name its scenario.yaml, or use `fedway replay`."
        )
    return path
