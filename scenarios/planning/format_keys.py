"""Merges the keys of all installed formats into the sections of a scenario file."""

from typing import Any, Self

from pydantic import model_validator

from federation.errors import InputError
from scenarios.formats import Format, installed_formats
from scenarios.text.schema_fields import Section, fault

SECTIONS = ("network", "demand", "counts", "rail")


def format_keys(section: str, *common: type[Section]) -> tuple[type[Section], ...]:
    """The base classes of a section. Its keys come format by format, and then the `common` ones."""
    parts = {}
    for name, format_ in installed_formats().items():
        if unknown := sorted(format_.keys.keys() - SECTIONS):
            cause = f"it adds keys to '{unknown[0]}'"
            raise InputError(f"the format '{name}'", cause, f"Add them to one of {', '.join(SECTIONS)}.")
        if section in format_.keys:
            parts[f"the format '{name}'"] = format_.keys[section]
    owners = {member: "Fedway" for keys in common for member in _members(keys)}
    for owner, keys in parts.items():
        for member in sorted(_members(keys)):
            if owners.setdefault(member, owner) != owner:
                cause = f"it defines '{member}' in `{section}`, and so does {owners[member]}"
                raise InputError(owner, cause, "Rename it, or uninstall one of the two.")
    return (*common, *reversed(parts.values()))  # pydantic takes the last base first


def _members(keys: type[Section]) -> set[str]:
    """The names of its keys and validators, which would hide those of another base class."""
    decorators = keys.__pydantic_decorators__
    aliases = {field.alias for field in keys.model_fields.values() if field.alias}
    return {*keys.model_fields, *aliases, *decorators.model_validators, *decorators.field_validators}


def network_format(section: Any) -> Format:
    """The format that builds the network of a validated `network` section."""
    (format_,) = _formats_chosen(section)
    return format_


def _formats_chosen(section: Any) -> list[Format]:
    """One entry for each way in which the section gives a network."""
    return [
        format_
        for format_ in installed_formats().values()
        for source in format_.network_sources
        if any(getattr(section, key) for key in source)
    ]


class OneNetworkSource(Section):
    """Checks, before the formats' own validators, that the network is given in one way."""

    @model_validator(mode="after")
    def _has_one_source(self) -> Self:
        if len(_formats_chosen(self)) != 1:
            ways = [
                " and ".join(keys) for one in installed_formats().values() for keys in one.network_sources
            ]
            raise fault("a network is given in exactly one way", f"Give {', or '.join(ways)}.")
        return self


class NoUnreadKeys(Section):
    """Checks, after the formats' own validators, that no key belongs to a format that will not be asked."""

    @model_validator(mode="after")
    def _has_no_unread_keys(self) -> Self:
        own = network_format(self).keys["network"].model_fields
        for name, field in type(self).model_fields.items():
            if name not in own and getattr(self, name) != field.get_default(call_default_factory=True):
                cause = "it goes with another way of giving the network"
                raise fault(cause, "Remove it.", field.alias or name)
        return self
