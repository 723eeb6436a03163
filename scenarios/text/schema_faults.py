"""Puts pydantic's findings into a user's words: the keys that lead to a fault, its cause and a remedy."""

from collections.abc import Iterator, Sequence
from difflib import get_close_matches
from typing import Any, NamedTuple, get_args, get_origin

from pydantic import BaseModel
from pydantic_core import ErrorDetails

from federation.errors import choose_from

Keys = tuple[str | int, ...]

_WANTED = {
    "model_type": "a map of keys and values",
    "dict_type": "a map of keys and values",
    "list_type": "a list",
    "tuple_type": "a list",
    "string_type": "a name or a text",
    "float_type": "a number",
    "float_parsing": "a number",
    "finite_number": "a finite number",
    "int_type": "a whole number",
    "int_parsing": "a whole number",
    "int_from_float": "a whole number",
    "bool_type": "true or false",
    "bool_parsing": "true or false",
    "literal_error": "{expected}",
    "enum": "{expected}",
    "greater_than": "a value above {gt}",
    "greater_than_equal": "a value of at least {ge}",
    "less_than": "a value below {lt}",
    "less_than_equal": "a value of at most {le}",
    "too_short": "at least {min_length} of them",
    "too_long": "at most {max_length} of them",
}


class Fault(NamedTuple):
    keys: Keys
    cause: str
    remedy: str
    meant: str = ""  # the nearest key to an unknown one


def locate(data: Any, error: ErrorDetails) -> tuple[Keys, Any]:
    """The keys of the value that an error is about, and that value. Pydantic's own labels are passed over."""
    keys: list[str | int] = []
    for step in error["loc"][:-1] if error["type"] == "missing" else error["loc"]:
        in_list = isinstance(data, list) and isinstance(step, int) and step < len(data)
        if in_list or (isinstance(data, dict) and step in data):
            keys.append(step)
            data = data[step]
    return tuple(keys), data


def explain(errors: list[ErrorDetails], data: Any, model: type[BaseModel]) -> list[Fault]:
    """One fault for each mistake, though pydantic reports one for each member of a union."""
    faults: list[Fault] = []
    missing: list[Keys] = []
    suggested: set[Keys] = set()
    wanted: dict[Keys, tuple[Any, list[str]]] = {}
    for error in errors:
        (keys, value), kind, context = locate(data, error), error["type"], error.get("ctx", {})
        if kind == "fault":
            faults.append(Fault((*keys, *context["keys"]), context["cause"], context["remedy"]))
        elif kind == "missing":
            missing.append((*keys, error["loc"][-1]))
        elif kind == "extra_forbidden":
            known = list(_known_keys(model, error["loc"][:-1]))
            key = str(error["loc"][-1])
            meant = "".join(get_close_matches(key.lower(), known, n=1))
            suggested.add((*keys[:-1], meant))
            faults.append(Fault(keys, "unknown key", _unknown_key_remedy(key, value, known), meant))
        elif kind in _WANTED:
            wanted.setdefault(keys, (value, []))[1].append(_WANTED[kind].format(**context))
        else:
            cause = error["msg"].removeprefix("Value error, ").rstrip(".")
            faults.append(Fault(keys, cause[:1].lower() + cause[1:], "Correct it."))
    for keys in missing:
        if keys not in suggested:
            what = f"item {keys[-1] + 1}" if isinstance(keys[-1], int) else f"the key '{keys[-1]}'"
            faults.append(Fault(keys[:-1], f"{what} is missing", "Add it."))
    # Where one member of a union has a precise complaint, the others' dislike of its type is noise.
    explained = {fault.keys[:depth] for fault in faults for depth in range(len(fault.keys) + 1)}
    explained |= {keys[:depth] for keys in wanted for depth in range(len(keys))}
    for keys, (value, kinds) in wanted.items():
        if keys not in explained:
            faults.append(Fault(keys, _misfit(value), f"Give {' or '.join(dict.fromkeys(kinds))}."))
    return list(dict.fromkeys(faults))


def _misfit(value: Any) -> str:
    if value is None:
        return "the value is missing"
    if isinstance(value, dict):
        return "a map does not fit here"
    if isinstance(value, list):
        return f"a list of {len(value)} does not fit here"
    shown = repr(value)
    return f"{shown if len(shown) <= 60 else shown[:57] + '...'} does not fit here"


def _unknown_key_remedy(key: str, value: Any, known: list[str]) -> str:
    if value is None and key[:1].isdigit():
        return "Inside braces a comma ends the value: write decimals with a point."
    if value is None and ":" in key:
        return "Put a space after the colon."
    return choose_from(key.lower(), known)


def _known_keys(annotation: Any, steps: Sequence[str | int]) -> Iterator[str]:
    """The keys that the schema allows at the end of `steps`."""
    if isinstance(annotation, type) and issubclass(annotation, BaseModel):
        fields = {field.alias or name: field for name, field in annotation.model_fields.items()}
        if not steps:
            yield from fields
        elif steps[0] in fields:
            yield from _known_keys(fields[str(steps[0])].annotation, steps[1:])
        elif annotation.__name__ in str(steps[0]):  # the label of a union's member
            yield from _known_keys(annotation, steps[1:])
        return
    is_container = get_origin(annotation) in (list, tuple, dict)
    for argument in get_args(annotation):
        yield from _known_keys(argument, steps[1:] if is_container else steps)
