"""What the engine needs of a model."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from typing import ClassVar, Self


class Model(ABC):
    """A simulation that can be copied, and that halts at each conflict until a variant is applied."""

    stop_states: ClassVar[tuple[str, ...]] = ()
    """The names that `rns.stop` may take. `run` and `advance` end early once a clone is in that state."""

    @property
    @abstractmethod
    def now_s(self) -> float: ...

    @abstractmethod
    def clone(self, seed: int | None) -> Self:
        """A copy that shares nothing changeable, touches no bus, and leaves this model's streams alone.

        All that is not yet observed is drawn anew from `seed` (below 2**63), given what has been observed.
        With None the copy keeps this model's future.
        """

    @abstractmethod
    def advance(self, until_s: float) -> str | None:
        """Simulates up to the next conflict and returns its name, or up to `until_s` and returns None.

        The name says what is at stake and not when, so that it is the same in a clone.
        """

    @abstractmethod
    def variants(self) -> Sequence[str]:
        """The names of the present conflict's variants. The first is the fallback rule's, and wins ties."""

    @abstractmethod
    def apply(self, variant: int) -> None:
        """Resolves the present conflict."""

    @abstractmethod
    def criterion(self) -> float:
        """The cost so far. Less is better."""

    def run(self, until_s: float) -> int:
        """Simulates with the fallback rule and counts the conflicts. A model may have a faster way."""
        conflicts = 0
        while self.advance(until_s) is not None:
            self.apply(0)
            conflicts += 1
        return conflicts

    def stop_at(self, state: str) -> None:
        """Called on a clone at its conflict, with one of `stop_states`."""
        raise NotImplementedError

    def future(self, until_s: float) -> bytes | None:
        """Equal for two fresh clones of one state only if they run alike until then. None: never merge."""
        return None

    def fingerprint(self) -> bytes | None:
        """Equal for two models, also in different runs, only if their state and future are. None: unknown."""
        return None
