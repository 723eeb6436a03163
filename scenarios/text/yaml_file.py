"""A user's YAML file: its values, the line of each, changes from the command line, and validation."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any, TypeVar

import numpy as np
from pydantic import BaseModel, ValidationError
from pydantic_core import ErrorDetails

from federation.errors import InputError, InputErrors
from federation.quantities import with_decimal_point
from scenarios.text.faults import MAX_FAULTS
from scenarios.text.notices import Notices
from scenarios.text.schema_faults import Fault, Keys, explain, locate
from scenarios.text.text_file import MB, read_text
from scenarios.text.yaml_syntax import MAX_DEPTH, Origin, WrittenFloat, dump_yaml, load, scalar

__all__ = ["Document", "dump_yaml", "follow", "parse_value", "read_yaml"]

MAX_BYTES = 20 * MB

Model = TypeVar("Model", bound=BaseModel)


class Document:
    """`source` names it in messages. Paths in it are relative to `folder`, by default the current one."""

    def __init__(
        self, data: Mapping[str, Any], source: str, folder: Path | None = None, origin: Origin | None = None
    ) -> None:
        self.source, self.folder = source, folder or Path()
        self.data: dict[str, Any] = _copy(data, source)
        self._origin = origin or Origin(0)
        self.duplicates: list[InputError] = []
        self.misfits: list[Fault] = []
        """What `validate` last found."""
        self._changes: list[Keys] = []
        self.options: dict[str, str] = {}
        """By dotted key, the option other than --set that gave its value."""

    def place(self, *keys: str | int) -> str:
        """As in "town.yaml:12: network.grid.rows". An absent key gets the line of the map that lacks it."""
        dotted = ".".join(map(str, keys))
        if self._changed(keys):
            return self.options.get(dotted, f"--set {dotted}")
        line = self._origins(keys)[-1].line
        return self.source + (f":{line}" if line else "") + (f": {dotted}" if keys else "")

    def set(self, dotted_key: str, value: Any) -> None:
        """Creates maps on the way. A number picks an item of a list, or adds one at its end."""
        place, steps = f"--set {dotted_key}", dotted_key.split(".")
        if not all(steps) or len(steps) > MAX_DEPTH:
            raise InputError(place, "this is not a key", "Write it as in demand.scale=1.5.")
        keys: list[str | int] = []
        parent: Any = self.data
        created: Keys = ()
        while steps:
            key = _take_key(parent, steps, place)
            keys.append(key)
            if isinstance(parent, list) and key == len(parent):
                parent.append(None)
            if not steps or (parent.get(key) if isinstance(parent, dict) else parent[key]) is None:
                parent[key] = {} if steps else _copy(value, place)
                created = created or tuple(keys)
            parent = parent[key]
        self._changes.append(created)

    def validate(self, model: type[Model]) -> Model:
        """Raises InputErrors with every fault, in the order of the file."""
        data = _copy(self.data, self.source, keep_spelling=False)
        while True:
            try:
                result = model.model_validate(data, context={"folder": self.folder})
            except ValidationError as failure:
                errors = failure.errors(include_url=False)
                if not sum(self._reread(data, error) for error in errors):
                    raise self._report(errors, data, model) from None
            else:
                if self.duplicates:
                    raise InputErrors(self.duplicates)
                return result

    def _reread(self, data: dict[str, Any], error: ErrorDetails) -> bool:
        """Reads a scalar anew, now that the schema has said what it wants there. True if that changed it."""
        (keys, value), kind = locate(data, error), error["type"]
        if not keys or value is not error["input"]:
            return False
        meant: Any
        if kind == "string_type" and isinstance(value, int | float | None) and self._spelling(keys):
            meant = self._spelling(keys)
        elif kind == "float_parsing" and with_decimal_point(value) != value:
            meant = with_decimal_point(value)
        elif kind == "literal_error" and isinstance(value, str) and type(scalar(value)) is int:
            meant = scalar(value)
        elif value is None and kind in ("list_type", "dict_type", "model_type"):
            meant = [] if kind == "list_type" else {}
        else:
            return False
        follow(data, keys[:-1])[keys[-1]] = meant
        return True

    def _spelling(self, keys: Keys) -> str:
        value, origins = follow(self.data, keys), self._origins(keys)
        if isinstance(value, WrittenFloat):
            return value.text
        if isinstance(value, bool | None) and len(origins) > len(keys) and not self._changed(keys):
            return origins[-1].text
        return "" if value is None else str(value).lower()

    def _report(self, errors: list[ErrorDetails], data: Any, model: type[BaseModel]) -> InputErrors:
        self.misfits = explain(errors[: 10 * MAX_FAULTS], data, model)
        self.misfits.sort(key=lambda fault: self._origins(fault.keys)[-1].line)
        faults = self.duplicates + [
            InputError(self.place(*one.keys), one.cause, one.remedy) for one in self.misfits
        ]
        if len(faults) > MAX_FAULTS:
            faults[MAX_FAULTS:] = [InputError(self.source, "there are more faults", "Mend these first.")]
        return InputErrors(faults)

    def _changed(self, keys: Keys) -> bool:
        return any(keys[: len(change)] == change for change in self._changes)

    def _origins(self, keys: Keys) -> list[Origin]:
        """Those of the document and of each of `keys`, as far as the file has them."""
        origins = [self._origin]
        for key in keys:
            if key not in origins[-1].parts:
                break
            origins.append(origins[-1].parts[key])
        return origins


def read_yaml(path: Path, notices: Notices) -> Document:
    """A duplicate key is not raised here but by `validate`, together with all other faults."""
    source = str(path)
    data, origin, faults = load(read_text(path, source, notices, MAX_BYTES), source)
    if not isinstance(data, dict):
        cause = "the file is empty" if data is None else "the file is not a map of keys and values"
        raise InputError(source, cause, "Write lines of the form 'key: value'.")
    document = Document(data, source, Path(path).parent, origin)
    document.duplicates = faults
    return document


def parse_value(text: str) -> Any:
    """The right side of `--set key=value`: a scalar, a `[list]` or a `{map: of keys}`."""
    text = text.strip()
    if text.startswith(("[", "{", "'", '"')):
        value, _, faults = load(text, f"--set value {text!r}")
        if faults:
            raise InputErrors(faults)
        return value
    return scalar(text)


def _take_key(parent: Any, steps: list[str], place: str) -> str | int:
    """Takes the next key off `steps`. A key that exists may hold dots itself."""
    if isinstance(parent, dict):
        count = next((n for n in range(1, len(steps) + 1) if ".".join(steps[:n]) in parent), 1)
        key, steps[:count] = ".".join(steps[:count]), []
        return key
    step = steps.pop(0)
    if not isinstance(parent, list):
        cause = f"the value before '{step}' is {parent!r}, which has no keys"
        raise InputError(place, cause, "Set that value as a whole.")
    if not step.isdecimal() or len(step) > 9 or int(step) > len(parent):
        cause = f"'{step}' is no place in a list of {len(parent)}"
        raise InputError(place, cause, f"Count from 0; {len(parent)} adds an item.")
    return int(step)


def follow(data: Any, keys: Keys) -> Any:
    for key in keys:
        data = data[key]
    return data


def _copy(value: Any, place: str, keep_spelling: bool = True, depth: int = 0) -> Any:
    """The same in the shapes that a file gives: dicts with text keys, lists and Python's own numbers."""
    if depth > 2 * MAX_DEPTH:
        raise InputError(place, "lists and maps are nested too deeply", "Check that none contains itself.")
    if isinstance(value, Mapping):
        return {str(key): _copy(item, place, keep_spelling, depth + 1) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_copy(item, place, keep_spelling, depth + 1) for item in value]
    if isinstance(value, np.generic | np.ndarray):
        return value.tolist()
    return float(value) if isinstance(value, WrittenFloat) and not keep_spelling else value
