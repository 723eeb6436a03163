"""Runs federates in the RTI's own process. Messages are encoded as for a socket, so both behave alike."""

from collections import deque
from collections.abc import Collection, Mapping
from contextlib import ExitStack, closing
from functools import partial

from federation.ambassador import Ambassador, Conversation, describe
from federation.errors import FederateError, InputError
from federation.federate import Participant
from federation.implementations import is_external
from federation.rti import wire
from federation.rti.execution import Execution, Replies
from federation.rti.pacing import Pacer
from federation.rti.wire import Message

Classes = Mapping[str, type[Participant]]


class HostedFederates:
    """Some or all of a run's federates, without sockets. `classes` replace implementations."""

    def __init__(self, execution: Execution, names: Collection[str], classes: Classes | None = None) -> None:
        self._execution, self._encode, self._stack = execution, wire.encoder(), ExitStack()
        self.names = names
        self.wire_bytes = 0
        """Of the time requests and grants that would have gone over a socket."""
        self._conversations: dict[str, Conversation] = {}
        for name in names:
            welcome = wire.decode(self._encode(execution.welcome(name)))
            ambassador = Ambassador(welcome, partial(self._ask, name), (classes or {}).get(name))
            self._conversations[name] = self._stack.enter_context(closing(ambassador.converse()))

    def _ask(self, name: str, question: Message) -> Message:
        return self._execution.handle(name, question)[0][1]

    def take_turn(self, name: str, grant: Message | None) -> Replies:
        """Runs a federate up to its next request, and returns the RTI's replies. The first has no grant."""
        conversation, frame = self._conversations[name], self._encode(grant) if grant else b""
        try:
            request = conversation.send(wire.decode(frame)) if frame else next(conversation)
            packed = self._encode(request)
        except (InputError, FederateError):
            raise
        except (Exception, SystemExit) as error:
            raise FederateError(name, describe(error)) from error
        self.wire_bytes += len(frame) + (len(packed) if request["do"] in ("advance", "next") else 0)
        return self._execution.handle(name, wire.decode(packed))

    def close(self) -> None:
        self._stack.close()


def run_inline(execution: Execution, classes: Classes | None = None) -> int:
    """Runs all federates. Returns the bytes that would have gone over the bus."""
    plan = execution.plan
    for name, setup in plan.setups.items():
        if is_external(setup.implementation):
            raise InputError(
                f"federates.{name}", "an external program cannot run inline", "Use `fedway run`."
            )
    pacer = Pacer(plan)
    with closing(HostedFederates(execution, plan.setups, classes)) as federates:
        # Latecomers are last, so they find the run begun.
        order = sorted(plan.setups, key=lambda name: name in plan.late)
        turns: deque[tuple[int, str, Message | None]] = deque((0, name, None) for name in order)
        while turns:
            if plan.pace:
                turns = deque(sorted(turns, key=lambda turn: turn[0]))
            time, name, grant = turns.popleft()
            if grant:
                pacer.wait_for(time)
            for receiver, reply in federates.take_turn(name, grant):
                if reply["do"] == "grant":
                    turns.append((reply["time"], receiver, reply))
    return federates.wire_bytes
