"""Optional dependencies."""

from importlib import import_module
from typing import Any

from federation.errors import InputError


def require(module: str, extra: str, place: str) -> Any:
    """Imports a module that one of the extras installs."""
    try:
        return import_module(module)
    except ImportError as error:
        remedy = f"Install the extra '{extra}': run pip install \".[{extra}]\" in Fedway's source folder."
        raise InputError(place, f"{module} cannot be imported ({error})", remedy) from None
