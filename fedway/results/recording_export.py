"""A recording as CSV or JSON Lines, written as it is read."""

import json
from collections.abc import Iterator
from typing import Any

from federation.recording.file import Recording
from scenarios.text.csv_writer import csv_lines


def json_lines(recording: Recording) -> Iterator[str]:
    for message in recording:
        row = {"time_s": message.time_s, "sender": message.sender, "class": message.kind}
        yield json.dumps(row | {"fields": message.fields}, ensure_ascii=False) + "\n"


def as_csv(recording: Recording) -> Iterator[str]:
    """A column for each parameter of the FOM. A list is written as JSON."""
    names = dict.fromkeys(one.name for kind in recording.fom.classes.values() for one in kind.parameters)

    def cell(value: Any) -> Any:
        return json.dumps(value, ensure_ascii=False) if isinstance(value, list) else value

    fixed = ("time_s", "sender", "class")
    rows = (
        [message.time_s, message.sender, message.kind, *(cell(message.fields.get(name)) for name in names)]
        for message in recording
    )
    return csv_lines([*fixed, *(f"field_{name}" if name in fixed else name for name in names)], rows)
