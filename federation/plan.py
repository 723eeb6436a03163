"""A scenario as the RTI needs it: who takes part, with what object model, and for how long."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, field
from typing import NamedTuple

from federation.context import Setup
from federation.messages import Batch
from fom import Fom


class Border(NamedTuple):
    """One way across a border link."""

    link: str
    upstream: str
    downstream: str
    units: tuple[str, ...]  # the translation units between the two, in the direction of travel


@dataclass
class Plan:
    fom: Fom
    setups: dict[str, Setup]
    begin_s: float = 0.0
    end_s: float | None = None  # None: until no federate is busy
    files: dict[str, Callable[[], bytes]] = field(default_factory=dict)  # what federates may fetch
    borders: list[Border] = field(default_factory=list)
    units: frozenset[str] = frozenset()  # the names of the translation units, detached or embedded
    late: frozenset[str] = frozenset()  # federates that the start does not wait for
    hosted: frozenset[str] = frozenset()  # federates too light to be worth a process of their own
    earliest_end_s: float = 0.0  # until then, it goes on even when it is empty
    gridlock_s: float = 600.0
    pace: float = 0.0  # simulated seconds for each second on the wall; 0 for as fast as possible
    timeout_s: float = 5.0  # until a silent peer is taken for dead; 0 for never
    restarts: int = 0  # how often one federate may be started again after a crash
    feed: Iterable[Batch] | None = None  # recorded traffic, in order, in place of federates that are left out

    @property
    def exchange_s(self) -> float:
        """The time between the exchanges of simulators whose steps were lengthened, or 0 if none was."""
        return max((setup.step_s for setup in self.setups.values() if setup.model_step_s), default=0.0)
