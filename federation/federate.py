"""The federate API: a class with `receive` and `step`, and no socket or time request."""

from collections.abc import Mapping
from typing import Any, ClassVar

from federation.clock import NEVER
from federation.context import Context, Setup
from federation.messages import Batch, Interaction, Interests, Status, interactions
from federation.outbox import Outbox
from federation.parameters import resolve


class Participant:
    """What stepped and event-driven federates share."""

    layer: ClassVar[str] = ""
    """The layer that it speaks, such as `traffic.meso`."""
    regulating: ClassVar[bool] = True
    """Others wait for its messages. If not, they get them in the order received."""
    constrained: ClassVar[bool] = True
    """It waits for the messages of others. If not, it gets them in the order received."""

    def __init__(self, context: Context) -> None:
        self.context = context
        self.outbox = Outbox(context.setup.layer)
        vars(self).update(self.check_parameters(context.setup.parameters, context.setup.name))

    @classmethod
    def check_parameters(cls, given: Mapping[str, Any], place: str) -> dict[str, Any]:
        """The attributes that the scenario's parameters set. A fault is an InputError."""
        return resolve(cls, given, place)

    @classmethod
    def check_setup(cls, setup: Setup, place: str) -> None:
        """Called before anything starts. Raises an InputError if it cannot play this part."""
        cls.check_parameters(setup.parameters, f"{place}.parameters")

    @classmethod
    def class_for(cls, setup: Setup) -> type["Participant"]:
        """The class that plays this part. A simulator with nothing to simulate may name a lighter one."""
        return cls

    def publications(self) -> Interests:
        """By default, its layer's traffic on its exits, and room on its entries."""
        return self._on_borders(self.context.setup.exits, self.context.setup.entries)

    def subscriptions(self) -> Interests:
        """By default, its layer's traffic on its entries, and room on its exits."""
        return self._on_borders(self.context.setup.entries, self.context.setup.exits)

    def _on_borders(self, traffic: list[str], room: list[str]) -> Interests:
        fom, layer = self.context.fom, self.context.setup.layer
        return {
            kind: links
            for upstream, links in ((False, traffic), (True, room))
            if links
            for kind in fom.kinds(layer, upstream)
        }

    def start(self) -> None:
        """Called once, before the run begins."""

    def receive(self, message: Interaction) -> None:
        """Called for each interaction that it subscribed to, in timestamp order."""

    def receive_batch(self, batch: Batch) -> None:
        """Our own federates override this, to take a batch's columns at once."""
        receive = self.receive
        for message in interactions(batch):
            receive(message)

    def send(self, kind: str, /, **fields: Any) -> None:
        """Sends an interaction. `kind` is a class of its own layer, or a full name."""
        outbox = self.outbox
        if kind == outbox.open_kind:  # as in Outbox.add, without the cost of a second call
            outbox.open_rows.append(fields)
        else:
            outbox.add(kind, fields)

    def send_unordered(self, kind: str, /, **fields: Any) -> None:
        """Sends in receive order: it comes with the receiver's next grant, which differs from run to run."""
        self.outbox.add_unordered(kind, fields)

    def synchronise(self, label: str, among: list[str] | None = None) -> None:
        """After this turn, waits until all federates, or those `among`, have reached the same point."""
        self.outbox.reach(label, among)

    def resign(self) -> None:
        """Leaves the federation after this turn."""
        self.outbox.resigned = True

    def status(self) -> Status:
        return Status()

    def report(self) -> dict[str, Any]:
        """Its results, asked for once at the end. docs/protocol.md lists the keys."""
        return {}

    def close(self) -> None:
        """Called last, also after a failure, to free what `start` took."""


class Federate(Participant):
    """A federate that advances in steps. What it sends in a step arrives by the end of that step."""

    catches_up: ClassVar[bool] = False
    """It takes steps of any length, and traffic that it hears of a long step late loses no time."""

    def step(self, begin_s: float, end_s: float) -> None:
        """Simulates from `begin_s` to `end_s`. All messages up to `begin_s` have been received."""


class EventFederate(Participant):
    """A federate that is woken by a message or by its alarm. What it sends arrives after its lookahead."""

    available: ClassVar[bool] = False
    """It may be woken again at the same tick. A cycle with no lookahead needs this of all its members."""
    lookahead: int = 1
    """In ticks. It may be changed, and then holds from the next turn."""
    now: int = 0
    alarm: int = NEVER
    """The tick at which `wake` is due. Messages of the same tick come first."""

    def wake(self) -> None:
        """Called at `alarm`, which has been reset."""

    def keep(self, message: Interaction) -> None:
        """Called in place of `receive` for a message that the end of the run overtook."""
