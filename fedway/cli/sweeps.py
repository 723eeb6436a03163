"""The values of --sweep, and of other options that take a list or a range."""

import re
from decimal import Decimal
from typing import Any

from federation.errors import InputError
from fedway.cli import options

_NUMBER = r"\s*(-?(?:(?:0|[1-9]\d{0,11})(?:\.\d{0,12})?|\.\d{1,12})(?:[eE][-+]?\d\d?)?)\s*"
_RANGE = re.compile(":".join([_NUMBER] * 3))
_MOST_STEPS = 10_000


def sweep(given: list[str] | None) -> dict[str, list[Any]]:
    swept = options.pairs(given, "--sweep", "KEY=1,1.2,1.4")
    if len(swept) < len(given or ()):
        raise InputError("--sweep", "a key is swept twice", "Give all its values at once: KEY=A,B,C.")
    return {key: values(text, f"--sweep {key}") for key, text in swept.items()}


def values(text: str, option: str) -> list[Any]:
    """Parses a list, A,B,C, whose items are read as YAML, or a range, FROM:TO:STEP."""
    from scenarios.text.yaml_file import parse_value

    if found := _RANGE.fullmatch(text):
        first, last, step = map(Decimal, found.groups())
        if not step or not 0 <= (last - first) / step < _MOST_STEPS:
            cause = f"the step does not lead from {first} to {last} within {_MOST_STEPS:,} values"
            raise InputError(option, cause, "Write FROM:TO:STEP, as in 1:2:0.25.")
        return [parse_value(f"{first + n * step:f}") for n in range(int((last - first) / step) + 1)]
    if set(text) & set("[{'\""):
        return parse_value(f"[{text}]")
    return [parse_value(value) for value in text.split(",") if value.strip()]
