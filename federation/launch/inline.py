"""Runs all federates in this process, in turn. Messages are encoded as for the bus, so both behave alike."""

from collections import deque
from collections.abc import Mapping
from contextlib import ExitStack
from functools import partial

from federation.ambassador import Ambassador, Conversation, describe
from federation.errors import FederateError, InputError
from federation.federate import Participant
from federation.implementations import is_external
from federation.rti import wire
from federation.rti.execution import Execution
from federation.rti.pacing import Pacer
from federation.rti.wire import Message


def run_inline(execution: Execution, classes: Mapping[str, type[Participant]] | None = None) -> int:
    """Returns the bytes that would have gone over the bus. `classes` replace implementations."""
    plan, encode, wire_bytes = execution.plan, wire.encoder(), 0
    for name, setup in plan.setups.items():
        if is_external(setup.implementation):
            raise InputError(
                f"federates.{name}", "an external program cannot run inline", "Use `fedway run`."
            )

    def ask(name: str, question: Message) -> Message:
        return execution.handle(name, question)[0][1]

    pacer = Pacer(plan)
    with ExitStack() as stack:
        conversations: dict[str, Conversation] = {}
        for name in plan.setups:
            welcome = wire.decode(encode(execution.welcome(name)))
            conversations[name] = Ambassador(
                welcome, partial(ask, name), (classes or {}).get(name)
            ).converse()
            stack.callback(conversations[name].close)

        # Latecomers are last, so they find the run begun.
        order = sorted(plan.setups, key=lambda name: name in plan.late)
        turns: deque[tuple[int, str, bytes | None]] = deque((0, name, None) for name in order)
        while turns:
            if plan.pace:
                turns = deque(sorted(turns, key=lambda turn: turn[0]))
            time, name, frame = turns.popleft()
            if frame:
                pacer.wait_for(time)
            try:
                conversation = conversations[name]
                request = encode(conversation.send(wire.decode(frame)) if frame else next(conversation))
            except (InputError, FederateError):
                raise
            except (Exception, SystemExit) as error:
                raise FederateError(name, describe(error)) from error
            wire_bytes += len(request) + len(frame or b"")
            for receiver, reply in execution.handle(name, wire.decode(request)):
                if reply["do"] == "grant":
                    turns.append((reply["time"], receiver, encode(reply)))
    return wire_bytes
