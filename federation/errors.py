"""What can go wrong, sorted by who can mend it."""

from collections.abc import Iterable
from difflib import get_close_matches


class FedwayError(Exception):
    """An error whose message is complete without a traceback."""


class InputError(FedwayError):
    """A fault in what the user gave: a file, a key or an option."""

    def __init__(self, place: str, cause: str, remedy: str) -> None:
        super().__init__(place, cause, remedy)
        self.place, self.cause, self.remedy = place, cause, remedy

    def __str__(self) -> str:
        return f"{self.place}: {self.cause}. {self.remedy}"


class InputErrors(InputError):
    """Several faults, found in one pass. It stands for the first and prints them all."""

    def __init__(self, faults: list[InputError]) -> None:
        super().__init__(faults[0].place, faults[0].cause, faults[0].remedy)
        self.args = (faults,)
        self.faults = faults

    def __str__(self) -> str:
        return "\n".join(map(str, self.faults))


class RunError(FedwayError):
    """The run could not go on."""


class FederateError(RunError):
    """One federate raised, died or broke a rule of the bus."""

    def __init__(self, federate: str, cause: str) -> None:
        super().__init__(federate, cause)
        self.federate, self.cause = federate, cause

    def __str__(self) -> str:
        return f"federate '{self.federate}' {self.cause}"


def choose_from(given: str, known: Iterable[str]) -> str:
    """The remedy for an unknown name: the nearest known one, or else the first few."""
    names = sorted(known)
    if nearest := get_close_matches(given, names, n=1):
        return f"Did you mean '{nearest[0]}'?"
    if not names:
        return "Remove it: there is none to choose from."
    return f"Choose from: {', '.join(names[:12])}{', ...' if len(names) > 12 else ''}."
