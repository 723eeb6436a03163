"""A parallel DEVS kernel with ports, coupled models and changing structure.

A cycle runs the internal transitions of all imminent models, and then folds each model's bag into its state,
so the confluent transition is internal first. What a transition sends is the output of a transient state: it
is delivered in the next cycle, at the same time. A coupled model exports ports of its parts as its own, so a
message takes one hop at any depth, and no event visits a model that it does not concern.
"""

from collections.abc import Callable, Iterator
from heapq import heappop, heappush
from math import inf
from typing import Any, TypeVar

from federation.errors import RunError

Part = TypeVar("Part", bound="Model")


class CouplingError(ValueError):
    """The structure of a model breaks a rule."""


class Model:
    def __init__(self, name: str) -> None:
        self.name = name
        self.parent: Coupled | None = None

    def __repr__(self) -> str:
        return self.name

    def atomics(self) -> Iterator["Atomic"]:
        raise NotImplementedError


class Atomic(Model):
    """Its external transition is the handlers of its inputs, and its time advance is `wake_at`."""

    simulator: "Simulator"
    ticket = 0  # of its entry in the agenda; 0 while it is passive

    def atomics(self) -> Iterator["Atomic"]:
        yield self

    def start(self) -> None:
        """Called when it becomes part of a running model."""

    def check(self) -> None:
        """Raises a CouplingError if a port that it needs is loose."""

    def internal(self) -> None:
        """Called at the time given to `wake_at`."""

    def wake_at(self, time_s: float) -> None:
        """Replaces its next internal transition. With `inf` it has none."""
        if time_s == inf:
            self.ticket = 0
            return
        simulator = self.simulator
        if not time_s >= simulator.now_s:
            raise RunError(f"'{self.name}' asks to wake at {time_s} s, but it is {simulator.now_s} s")
        self.ticket = simulator.tickets = simulator.tickets + 1
        heappush(simulator.agenda, (time_s, self.ticket, self))


class Input:
    __slots__ = ("handle", "owner")

    def __init__(self, owner: Atomic, handle: Callable[[Any], None]) -> None:
        self.owner, self.handle = owner, handle


class Output:
    """Coupled to one input at most. What is sent on a loose port goes nowhere."""

    __slots__ = ("owner", "target")

    def __init__(self, owner: Atomic) -> None:
        self.owner = owner
        self.target: Input | None = None

    def couple(self, target: Input) -> None:
        if self.target:
            raise CouplingError(f"'{self.owner}' is coupled to '{self.target.owner}' already")
        self.target = target

    def send(self, message: object) -> None:
        if self.target:
            self.owner.simulator.mail.append((self.target, message))


class AddressedOutput:
    """Coupled to many models. Each message names the one that it is for."""

    __slots__ = ("owner", "targets")

    def __init__(self, owner: Atomic) -> None:
        self.owner = owner
        self.targets: dict[Any, Input] = {}  # by model, in the order of coupling

    def couple(self, target: Input) -> None:
        if target.owner in self.targets:
            raise CouplingError(f"'{self.owner}' is coupled to '{target.owner}' already")
        self.targets[target.owner] = target

    def send(self, recipient: Atomic, message: object) -> None:
        self.owner.simulator.mail.append((self.targets[recipient], message))


class Coupled(Model):
    """Its parts may be added and removed while it runs."""

    def __init__(self, name: str) -> None:
        super().__init__(name)
        self.parts: dict[Model, None] = {}
        self.simulator: Simulator | None = None  # only the root has one

    def atomics(self) -> Iterator[Atomic]:
        for part in self.parts:
            yield from part.atomics()

    def add(self, part: Part) -> Part:
        if part.parent:
            raise CouplingError(f"'{part}' is a part of '{part.parent}' already")
        part.parent, self.parts[part] = self, None
        root = self
        while root.parent:
            root = root.parent
        if root.simulator:
            root.simulator.adopt(part)
        return part

    def remove(self, part: Model) -> None:
        del self.parts[part]
        part.parent = None
        for atomic in part.atomics():
            atomic.ticket = 0

    def couple(self, source: Output | AddressedOutput, target: Input) -> None:
        if source.owner is target.owner:
            raise CouplingError(f"'{source.owner}' cannot be coupled to itself")
        for model in (source.owner, target.owner):
            parent = model.parent
            while parent and parent is not self:
                parent = parent.parent
            if not parent:
                raise CouplingError(f"'{model}' is no part of '{self}'")
        source.couple(target)


class Simulator:
    MOST_CYCLES = 1_000_000
    """At one instant. A model that needs more is taken to be in an endless chain of events."""

    def __init__(self, root: Coupled, begin_s: float = 0.0) -> None:
        self.now_s = begin_s
        self.agenda: list[tuple[float, int, Atomic]] = []  # a heap, which may hold replaced entries
        self.mail: list[tuple[Input, object]] = []  # for the next cycle
        self.tickets = 0
        self.longest_chain = 0  # the most cycles that one instant has taken
        root.simulator = self
        self.adopt(root)

    def adopt(self, model: Model) -> None:
        atomics = list(model.atomics())
        for atomic in atomics:
            atomic.check()
            atomic.simulator = self
        for atomic in atomics:
            atomic.start()

    def inject(self, port: Input, message: object) -> None:
        """An input from outside, at the present time."""
        self.mail.append((port, message))

    @property
    def next_s(self) -> float:
        """When something happens next."""
        if self.mail:
            return self.now_s
        agenda = self.agenda
        while agenda and agenda[0][2].ticket != agenda[0][1]:
            heappop(agenda)
        return agenda[0][0] if agenda else inf

    def run(self, until_s: float = inf) -> None:
        """Runs all events before `until_s`."""
        agenda, now_s, cycles = self.agenda, self.now_s, 0
        while now_s < until_s:
            bags = self.mail
            if agenda and agenda[0][0] <= now_s:
                self.mail, newest = [], self.tickets
                while agenda and agenda[0][0] <= now_s and agenda[0][1] <= newest:
                    _, ticket, model = heappop(agenda)
                    if model.ticket == ticket:
                        model.ticket = 0
                        model.internal()
            elif bags:
                self.mail = []
            else:
                if cycles > self.longest_chain:
                    self.longest_chain = cycles
                now_s, cycles = self.next_s, 0
                if now_s < until_s:
                    self.now_s = now_s
                continue
            for port, message in bags:
                port.handle(message)
            cycles += 1
            if cycles > self.MOST_CYCLES and self.next_s == now_s:
                culprit = self.mail[0][0].owner if self.mail else agenda[0][2]
                raise RunError(f"'{culprit}' is in an endless chain of events at {now_s:g} s")
        if until_s < inf:
            self.now_s = until_s
