"""Stores a scenario with copies of its inputs, so that the folder can be moved and still be run."""

import datetime
import enum
import hashlib
import os
import platform
import shutil
from collections.abc import Callable
from importlib.metadata import version
from pathlib import Path
from typing import Any

from federation.implementations import COMMAND, file_of
from scenarios.formats import installed_formats
from scenarios.planning.named_code import namings, with_files
from scenarios.planning.scenario import Scenario
from scenarios.text.yaml_file import dump_yaml

SCENARIO, INPUTS = "scenario.yaml", "inputs"
_ALWAYS_STORED = {"format", "name", "seed", "begin", "end", "stuck_after", "interval"}


def input_files(scenario: Scenario) -> list[Path]:
    """The files and folders that the scenario names."""
    found: list[Path] = []

    def noted(path: Path) -> str:
        found.append(path)
        return ""

    _stored(scenario, noted)
    return list(dict.fromkeys(found))


def write_bundle(scenario: Scenario, folder: Path) -> Path:
    """Returns the path of the stored scenario."""
    formats = installed_formats().values()
    includes = [(one, path, to) for one in formats for path, to in one.includes(scenario.spec).items()]
    contents = {path: files for one in formats for path, files in one.folder_contents(scenario.spec).items()}
    places = _places([*input_files(scenario), *(path for *_, to in includes for path in to.values())])
    for path, place in places.items():
        (folder / place).parent.mkdir(parents=True, exist_ok=True)
        if path.is_dir():
            (folder / place).mkdir()
            for file in contents.get(path, filter(Path.is_file, path.iterdir())):
                shutil.copyfile(file, folder / place / file.name)
        else:
            shutil.copyfile(path, folder / place)
    for format_, path, references in includes:
        copy = folder / places[path]
        targets = {
            written: Path(os.path.relpath(folder / places[to], copy.parent)).as_posix()
            for written, to in references.items()
        }
        format_.redirect_includes(copy, targets)
    data = _stored(scenario, places.__getitem__)
    versions = {"python": platform.python_version()} | {
        name: version(name) for name in ("fedway", "numpy", "numba")
    }
    data["provenance"] = {"versions": versions, "sha256": checksums(folder)}
    (folder / SCENARIO).write_text(dump_yaml(data), encoding="utf-8")
    return folder / SCENARIO


def checksums(folder: Path) -> dict[str, str]:
    sums = {}
    for path in sorted(filter(Path.is_file, (folder / INPUTS).rglob("*"))):
        with path.open("rb") as file:
            sums[path.relative_to(folder).as_posix()] = hashlib.file_digest(file, "sha256").hexdigest()
    return sums


def _places(files: list[Path]) -> dict[Path, str]:
    """Where each copy goes: directly in inputs/, or in a numbered folder there if its name is taken."""
    places: dict[Path, str] = {}
    for number, path in enumerate(dict.fromkeys(files)):
        taken = f"{INPUTS}/{path.name}".casefold() in map(str.casefold, places.values())
        places[path] = f"{INPUTS}/{number}/{path.name}" if taken else f"{INPUTS}/{path.name}"
    return places


def _stored(scenario: Scenario, place_of: Callable[[Path], str]) -> dict[str, Any]:
    def plain(value: Any) -> Any:
        if isinstance(value, dict):
            return {plain(key): plain(item) for key, item in value.items()}
        if isinstance(value, list | tuple):
            return list(map(plain, value))
        if isinstance(value, Path):
            return place_of(value)
        if isinstance(value, datetime.date):
            return value.isoformat()
        return value.value if isinstance(value, enum.Enum) else value

    spec = scenario.spec
    data = plain(spec.model_dump(include=_ALWAYS_STORED) | spec.model_dump(exclude_unset=True))
    for parent, key in namings(data):
        if file := file_of(parent[key]):
            parent[key] = f"{place_of(file)}:{parent[key].rpartition(':')[2]}"
        elif parent[key].startswith(COMMAND):
            parent[key] = with_files(parent[key], lambda file, first: None if first else place_of(file))
    return data
