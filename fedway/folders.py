"""Creates output folders and files. Nothing is overwritten unless the user asks for it."""

import io
import json
import os
import re
import shutil
import sys
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from itertools import count
from pathlib import Path
from typing import Any

from federation.errors import InputError

MARKS = ("summary.json", "study.json", "rare.json")
"""A folder counts as Fedway's output, which --overwrite may empty, only if it has one of these files."""


def new_folder(out: Path | None, name: str, overwrite: bool = False, inputs: Iterable[Path] = ()) -> Path:
    """An empty folder: `out`, or else the first free one of runs/NAME, runs/NAME-2 and so on."""
    try:
        if out is None and not overwrite:
            return _numbered(runs_folder() / slug(name))
        out = runs_folder() / slug(name) if out is None else Path(out)
        if out.is_dir() and any(out.iterdir()):
            _empty(out, overwrite, inputs)
        out.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        cause = f"the results cannot be written here ({error.strerror})"
        raise InputError(str(out or runs_folder()), cause, "Choose another folder with --out.") from None
    return out


def runs_folder() -> Path:
    return Path(os.environ.get("FEDWAY_RUNS") or "runs")


def slug(name: str) -> str:
    """Turns a name into a safe file name."""
    return re.sub(r"[^\w-]+", "-", name).strip("-")[:100] or "run"


def _numbered(first: Path) -> Path:
    first.parent.mkdir(parents=True, exist_ok=True)
    for number in count(1):
        folder = first.with_name(f"{first.name}-{number}") if number > 1 else first
        try:
            folder.mkdir()
        except FileExistsError:
            continue
        break
    return folder


def _empty(folder: Path, overwrite: bool, inputs: Iterable[Path]) -> None:
    if not any((folder / mark).is_file() for mark in MARKS):
        raise InputError(str(folder), "this folder holds other files", "Choose a new or an empty one.")
    if not overwrite:
        raise InputError(
            str(folder), "it holds earlier results", "Choose another folder, or pass --overwrite."
        )
    for path in inputs:
        if path.resolve().is_relative_to(folder.resolve()):
            raise InputError(str(folder), f"it holds the input {path.name}", "Choose another folder.")
    for entry in folder.iterdir():
        if entry.is_dir() and not entry.is_symlink():
            shutil.rmtree(entry)
        else:
            entry.unlink()


def write_json(path: Path, value: Any) -> None:
    """Writes atomically, so that a reader never finds half a file."""
    draft = path.with_name(f".{path.name}.new")
    draft.write_text(json.dumps(value, indent=2, ensure_ascii=False) + "\n", encoding="utf-8")
    draft.replace(path)


def read_json(path: Path, newest_format: int, what: str) -> dict[str, Any]:
    """Reads one of Fedway's JSON files, and checks its format. `what` is the kind of folder, as "run"."""
    remedy = f"Give the folder of a {what}."
    try:
        value = json.loads(path.read_bytes())
    except OSError as error:
        raise InputError(str(path), f"it cannot be read ({error.strerror})", remedy) from None
    except (ValueError, RecursionError):
        value = None
    if not isinstance(value, dict) or type(value.get("format")) is not int:
        raise InputError(str(path), "it is damaged, or Fedway did not write it", remedy)
    if value["format"] > newest_format:
        raise InputError(str(path), f"a later release wrote format {value['format']}", "Upgrade Fedway.")
    return value


@contextmanager
def new_file(path: Path, overwrite: bool) -> Iterator[Path]:
    """Wraps the writing of a file: refuses to overwrite unasked, and turns an OSError into an InputError."""
    if path.exists() and not overwrite:
        raise InputError(str(path), "this file exists already", "Choose another name, or pass --overwrite.")
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        yield path
    except OSError as error:
        raise InputError(
            str(path), f"it cannot be written ({error.strerror})", "Choose another place."
        ) from None


def write_text(path: Path | None, text: str, overwrite: bool = False) -> None:
    """Writes UTF-8, whatever the system's code page. Without a path, it writes to standard output."""
    if path is None:
        if isinstance(sys.stdout, io.TextIOWrapper):
            sys.stdout.reconfigure(encoding="utf-8")
        print(text.rstrip("\n"))
        return
    with new_file(path, overwrite):
        path.write_text(text, encoding="utf-8")
