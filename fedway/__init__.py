"""Fedway: traffic co-simulation. The names below are its public interface; docs/python.md explains them."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from federates.base.simulator import Link, Simulator, Traveller
    from federation.errors import FedwayError, InputError, RunError
    from federation.federate import EventFederate, Federate
    from federation.messages import Interaction, Status
    from federation.parameters import parameter
    from fedway.rare import estimate
    from fedway.results.estimate import Estimate
    from fedway.results.result import Result
    from fedway.results.study import Study
    from fedway.runs.api import run
    from fedway.runs.conformance import conform
    from fedway.runs.replay import replay
    from fedway.studies.api import study
    from translators.skeleton import Translator

__all__ = [
    "Estimate",
    "EventFederate",
    "Federate",
    "FedwayError",
    "InputError",
    "Interaction",
    "Link",
    "Result",
    "RunError",
    "Simulator",
    "Status",
    "Study",
    "Translator",
    "Traveller",
    "conform",
    "estimate",
    "parameter",
    "replay",
    "run",
    "study",
]

# Each is imported when it is first used, which keeps `fedway --help` and a federate's process quick.
_MODULES = {
    "Estimate": "fedway.results.estimate",
    "EventFederate": "federation.federate",
    "Federate": "federation.federate",
    "FedwayError": "federation.errors",
    "InputError": "federation.errors",
    "Interaction": "federation.messages",
    "Link": "federates.base.simulator",
    "Result": "fedway.results.result",
    "RunError": "federation.errors",
    "Simulator": "federates.base.simulator",
    "Status": "federation.messages",
    "Study": "fedway.results.study",
    "Translator": "translators.skeleton",
    "Traveller": "federates.base.simulator",
    "conform": "fedway.runs.conformance",
    "estimate": "fedway.rare",
    "parameter": "federation.parameters",
    "replay": "fedway.runs.replay",
    "run": "fedway.runs.api",
    "study": "fedway.studies.api",
}


def __getattr__(name: str) -> Any:
    if name not in _MODULES:
        raise AttributeError(f"module 'fedway' has no attribute '{name}'")
    return getattr(import_module(_MODULES[name]), name)


def __dir__() -> list[str]:
    return __all__
