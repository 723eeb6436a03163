"""HLA's ambassador: it turns the RTI's grants into calls on a federate, and its calls into requests.

It does no input or output, so a federate behaves the same inline, in a process and in a container.
"""

import traceback
from collections.abc import Callable, Generator
from contextlib import ExitStack
from dataclasses import replace
from time import perf_counter
from typing import Any

from federation import implementations
from federation.callbacks import deliver, deliver_overtaken, final_report, run_events
from federation.clock import NEVER, TICKS_PER_S, TRANSLATION_MARGIN, ticks
from federation.context import Context, Setup
from federation.embedding import Guests
from federation.errors import FedwayError, InputError
from federation.federate import EventFederate, Federate, Participant
from federation.messages import Bounds, Status
from federation.rti.wire import Message
from fom import Fom

Conversation = Generator[Message, Message, None]
"""Yields each request, and is sent each reply."""


def federate_class(implementation: str, place: str, trusted: bool = True) -> type[Participant]:
    cls = implementations.load(implementations.FEDERATES, implementation, place, trusted)
    if not issubclass(cls, Federate | EventFederate):
        remedy = "Derive it from fedway.Simulator, fedway.Federate or fedway.EventFederate."
        raise InputError(place, f"{cls.__name__} is not a federate", remedy)
    return cls


def describe(error: BaseException) -> str:
    """A cause for FederateError: what was raised, and where."""
    if isinstance(error, FedwayError):
        return f"stopped: {error}"
    frame = traceback.extract_tb(error.__traceback__)[-1]
    return f"raised {type(error).__name__}: {error} ({frame.filename}, line {frame.lineno})"


class Ambassador:
    def __init__(
        self,
        welcome: Message,
        ask: Callable[[Message], Message],
        implementation: str | type[Participant] | None = None,
        trusted: bool = True,
    ) -> None:
        """`ask` gets the reply to a question. Without an `implementation`, the setup's is used."""
        self._setup = Setup.from_dict(welcome["setup"])
        self._status_every, self._paced = welcome["status_every"], welcome.get("paced", True)
        self._fom, self._ask = Fom.from_dict(welcome["fom"]), ask
        self._implementation, self._trusted = implementation, trusted
        self._end = NEVER if self._setup.end_s is None else ticks(self._setup.end_s)
        self._guests: Guests | None = None
        self._busy_s = 0.0
        self._stamp = 0  # of what the federate sends in its present turn

    def converse(self) -> Conversation:
        """The federate's life, from `ready` to `resign`."""
        with ExitStack() as stack:
            cls = self._implementation or self._setup.implementation
            if isinstance(cls, str):
                cls = federate_class(cls, self._setup.name, self._trusted or bool(self._implementation))
            if self._setup.model_step_s and not getattr(cls, "catches_up", False):
                # It has joined by hand, in place of a simulator for which the step was lengthened.
                self._setup = replace(self._setup, step_s=self._setup.model_step_s, model_step_s=None)
            federate = self._start(cls, self._setup, stack)
            if self._setup.guests:
                guests = [self._guest(Setup.from_dict(setup), stack) for setup in self._setup.guests]
                self._guests = Guests(federate, guests)
            if isinstance(federate, Federate):
                yield from self._steps(federate)
            elif isinstance(federate, EventFederate):
                yield from self._events(federate)
            resign = {"do": "resign", "report": final_report(federate), "busy_s": self._busy_s}
            if federate.outbox.resigned:
                resign["send"] = federate.outbox.take(self._stamp)
            if self._guests:
                resign["guests"] = self._guests.reports()
        yield resign

    def _start(self, cls: type[Participant], setup: Setup, stack: ExitStack) -> Participant:
        if (lighter := cls.class_for(setup)) is not cls:
            cls, setup = lighter, replace(setup, parameters={})
        federate = cls(Context(setup, self._fom, self._fetch, self._trusted, self._bounds))
        stack.callback(federate.close)
        federate.start()
        return federate

    def _fetch(self, name: str) -> bytes:
        return self._ask({"do": "fetch", "name": name})["data"]

    def _bounds(self) -> Bounds:
        reply = self._ask({"do": "query"})
        return Bounds(reply["galt"], reply["lits"])

    def _guest(self, setup: Setup, stack: ExitStack) -> Any:
        return self._start(federate_class(setup.implementation, setup.name, self._trusted), setup, stack)

    def _ready(self, federate: Participant, lookahead: int) -> Message:
        return {
            "do": "ready",
            "publish": federate.publications(),
            "subscribe": (self._guests or federate).subscriptions(),
            "lookahead": lookahead,
            "regulating": federate.regulating,
            "constrained": federate.constrained,
            "rounds": isinstance(federate, EventFederate) and federate.available,
        }

    def _status(self, federate: Participant) -> Status:
        return self._guests.status() if self._guests else federate.status()

    def _steps(self, federate: Federate) -> Conversation:
        begin, step, end = ticks(self._setup.begin_s), ticks(self._setup.step_s), self._end

        def lookahead_at(time: int) -> int:
            return max(min(step, end - time) - TRANSLATION_MARGIN, 1)

        lookahead, outbox = lookahead_at(begin), federate.outbox
        grant = yield (ready := self._ready(federate, lookahead))
        status_due = begin
        # One who neither hears nor sends would be granted every time before the next cut, so it does not ask.
        alone = not (ready["publish"] or ready["subscribe"] or self._paced)
        while True:
            started, now, last = perf_counter(), grant["time"], "last" in grant
            if self._guests:
                deliver(federate, self._guests.translate(grant.get("inbox", ()), now, last))
            elif "inbox" in grant:
                deliver(federate, grant["inbox"])
            if last:
                return
            until, self._stamp = min(now + step, end), now + lookahead
            federate.step(now / TICKS_PER_S, until / TICKS_PER_S)
            if outbox.resigned:
                return
            request: Message = {"do": "advance", "time": until}
            if outbox.entries:
                request["send"] = outbox.take(self._stamp)
            if outbox.point:
                request |= outbox.take_point()
            if until >= status_due:
                request["status"] = self._status(federate).to_dict()
                status_due = until + self._status_every - (until - begin) % self._status_every
            if until + step > end:
                request["lookahead"] = lookahead = lookahead_at(until)
            self._busy_s += perf_counter() - started
            grant = {"time": until} if alone and len(request) == 2 else (yield request)

    def _events(self, federate: EventFederate) -> Conversation:
        lookahead, outbox, told = federate.lookahead, federate.outbox, Status()
        grant = yield self._ready(federate, lookahead)
        while "last" not in grant:
            started = perf_counter()
            self._stamp = max(self._stamp, grant["time"] + lookahead)
            run_events(federate, grant["time"], grant.get("inbox", ()))
            if outbox.resigned:
                return
            request: Message = {"do": "next"}
            if outbox.entries:
                request["send"] = outbox.take(self._stamp)
            if outbox.point:
                request |= outbox.take_point()
            if federate.alarm < NEVER:
                request["time"] = federate.alarm
            if federate.available:
                request["available"] = True
            if federate.lookahead != lookahead:
                request["lookahead"] = lookahead = federate.lookahead
            if (status := federate.status()) != told:
                request["status"], told = status.to_dict(), status
            self._busy_s += perf_counter() - started
            grant = yield request
        deliver_overtaken(federate, grant["time"], grant.get("inbox", ()))
