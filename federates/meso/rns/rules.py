"""The RNS settings, with the user's functions that they name imported."""

from collections.abc import Callable, Sequence
from statistics import fmean, median
from typing import Any

from federates.meso.rns.model import Model
from federation import implementations
from federation.errors import InputError, choose_from
from scenarios.planning.rns_schema import RnsSection

_AGGREGATES: dict[str, Callable[[Sequence[float]], float]] = {"mean": fmean, "median": median, "worst": max}


class Rules:
    def __init__(self, settings: RnsSection, trusted: bool = True) -> None:
        self.settings, self._trusted = settings, trusted
        self.aggregate = _AGGREGATES.get(settings.aggregate) or self._function("aggregate", *_AGGREGATES)
        self.criterion: Callable[[Model], float] = (
            self._function("criterion") if settings.criterion else lambda model: model.criterion()
        )
        self.fallback: Callable[[Model], int] | None = (
            self._function("fallback") if settings.fallback else None
        )
        self.stop_state = settings.stop if settings.stop and ":" not in settings.stop else None
        self.stop: Callable[[Model], bool] | None = (
            self._function("stop") if settings.stop and not self.stop_state else None
        )

    def _function(self, key: str, *built_in: str) -> Any:
        name, place = getattr(self.settings, key), f"rns.{key}"
        if ":" not in name:
            remedy = "Write file.py:function or module:function" + "".join(f", or {one}" for one in built_in)
            raise InputError(place, f"'{name}' names no function", remedy + ".")
        module = implementations.module_of(name, place, self._trusted)
        where, _, function = name.rpartition(":")
        functions = {key: value for key, value in vars(module).items() if callable(value)}
        if function not in functions:
            raise InputError(place, f"{where} has no function '{function}'", choose_from(function, functions))
        return functions[function]

    def check_stop(self, states: Sequence[str]) -> None:
        if self.stop_state and self.stop_state not in states:
            cause = f"the model has no state '{self.stop_state}'"
            raise InputError("rns.stop", cause, choose_from(self.stop_state, states))

    def is_reduced(self, level: int) -> bool:
        """Whether replications at this level end with their parent."""
        horizon = self.settings.horizon
        levels = [horizon] if isinstance(horizon, str) else horizon
        return level > 1 and levels[min(level - 2, len(levels) - 1)] == "reduced"

    def merges_at(self, level: int) -> bool:
        return self.settings.merge == "all" or (
            self.settings.merge == "leaves" and level == self.settings.max_level
        )
