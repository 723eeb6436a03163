"""The RTI on ZeroMQ: it takes each request to the execution, and each reply back when it is due."""

import os
import time
from collections import deque
from collections.abc import Callable, Collection
from contextlib import ExitStack, closing
from heapq import heappop, heappush
from typing import Any, Protocol, Self

from federation.rti import wire
from federation.rti.cancellation import SLOW_JOIN_S
from federation.rti.connections import Connections, Session, listening_endpoint
from federation.rti.execution import QUESTIONS, Execution, Replies
from federation.rti.keys import Key
from federation.rti.pacing import Pacer
from federation.rti.polling import BusyPoll, batch_scheduling, give_way
from federation.rti.recovery import GrantLog
from federation.rti.sockets import POLL_MS
from federation.rti.watchdog import Supervisor, Watchdog
from federation.rti.wire import Message

WATCH_EVERY_S = 0.25
_LAST_WORDS_MS = 20
_LAST_REPLIES_MS = 500
_CORES = os.cpu_count() or 1
_STARTING_QUIET_MS = 20
"""Hosted federates start once the others have fetched their files, so that all then load side by side."""


class Hosted(Protocol):
    """Federates that run in the server's own thread, whenever one of them has a grant."""

    names: Collection[str]

    def take_turn(self, name: str, grant: Message | None) -> Replies: ...


class Server:
    def __init__(
        self,
        execution: Execution,
        listen: str = "127.0.0.1:0",
        key: Key | None = None,
        insecure: bool = False,
        tell: Callable[[str], None] = lambda text: None,
        hosted: Hosted | None = None,
    ) -> None:
        """Listening beyond loopback takes a `key`, or `insecure`. `tell` gets lines for the user."""
        self._execution, self._pace, self._pacer = execution, execution.plan.pace, Pacer(execution.plan)
        self._held_back: list[tuple[float, str, Message]] = []  # a heap of paced grants, by when they are due
        endpoint = listening_endpoint(listen, key, insecure)
        with ExitStack() as stack:
            with batch_scheduling():
                self._connections = Connections(execution, endpoint, key, stack)
            self._sessions, self._socket = self._connections.sessions, self._connections.socket
            if execution.plan.restarts:
                for name, session in self._sessions.items():
                    session.grant_log = stack.enter_context(closing(GrantLog(name)))
            self._stack = stack.pop_all()
        self._watch = Watchdog(execution, self._connections, tell)
        self._hosted, self._unsent = hosted, False
        self._turns: deque[tuple[str, Message | None]] = deque()
        for name in hosted.names if hosted else ():
            self._sessions[name].hosted = True
            self._turns.append((name, None))
        self.address = self._connections.address

    @property
    def wire_bytes(self) -> int:
        return self._connections.wire_bytes

    @property
    def restarts(self) -> dict[str, int]:
        return {name: session.restarts for name, session in self._sessions.items() if session.restarts}

    def __enter__(self) -> Self:
        return self

    def __exit__(self, kind: Any, error: BaseException | None, traceback: Any) -> None:
        cause = (str(error) or "the run was interrupted") if error else "the run is over"
        for session in self._sessions.values():
            if not session.finished:
                self._connections.disconnect(session, cause)
        self._socket.linger = _LAST_REPLIES_MS
        self._stack.close()

    def serve(
        self, supervisor: Supervisor | None = None, join_within_s: float = 0, callers: Collection[str] = ()
    ) -> None:
        """Returns when all federates have resigned. Raises a RunError if the run fails.

        Those of the `callers` that have no part are given time to learn that, or they would go on calling.
        """
        self._connections.unneeded_names = set(callers) - self._sessions.keys()
        self._watch.begin(supervisor or Supervisor(), join_within_s)
        execution, busy_poll, watch_at = self._execution, BusyPoll(self._socket), 0.0
        began, answered = time.monotonic(), False
        with batch_scheduling():
            while not execution.done:
                if self._turns:
                    self._run_hosted()
                else:
                    if execution.books_behind:
                        self._flush()
                        execution.keep_books()
                    if answered and not self._held_back:
                        computing = len(execution.time.members) - len(execution.time.waiting)
                        busy_poll.spin(all_cores_busy=computing >= _CORES)
                    answered = (not self._held_back or self._release_paced()) and self._serve_next()
                if (now := time.monotonic()) > watch_at:
                    while self._turns and self._socket.poll(0):  # such as a call for the status
                        self._serve_next()
                    self._watch.check(now, self._drain_requests)
                    watch_at = now + WATCH_EVERY_S
        while self._connections.unneeded_names and time.monotonic() < began + SLOW_JOIN_S:
            self._connections.read()

    def _serve_next(self) -> bool:
        """Waits briefly for a message. True if it was a federate's request."""
        if not (heard := self._connections.read()):
            return False
        session, request = heard
        if not (session.grant_log and self._recovering(session, session.grant_log, request)):
            self._dispatch(self._execution.handle(session.name, request))
        return True

    def _run_hosted(self) -> None:
        assert self._hosted
        starting = self._turns[0][1] is None
        if (
            starting
            and len(self._hosted.names) < len(self._sessions)
            and self._socket.poll(_STARTING_QUIET_MS)
        ):
            self._serve_next()
        else:
            self._watch.moved = True
            self._flush()
            self._dispatch(self._hosted.take_turn(*self._turns.popleft()))

    def _flush(self) -> None:
        """Lets ZeroMQ's thread send the latest grants, so that their federates can compute meanwhile."""
        if self._unsent:
            self._unsent = False
            give_way()

    def _dispatch(self, replies: Replies) -> None:
        for name, reply in replies:
            if self._sessions[name].hosted:
                if reply["do"] == "grant":
                    self._turns.append((name, reply))
            elif reply["do"] != "grant":
                self._connections.reply(self._sessions[name], reply)
            elif self._pace and not self._execution.progress.stop_wanted:
                heappush(self._held_back, (self._pacer.due(reply["time"]), name, reply))
            else:
                self._grant(self._sessions[name], reply)

    def _drain_requests(self) -> None:
        for _ in range(2 * len(self._sessions)):
            if not self._socket.poll(_LAST_WORDS_MS):
                return
            self._serve_next()

    def _grant(self, session: Session, grant: Message) -> None:
        self._watch.moved = True
        if session.grant_log:
            session.grant_log.note_grant(grant)
            if session.grant_log.behind:
                return
        self._connections.reply(session, grant)
        self._unsent = True

    def _recovering(self, session: Session, grant_log: GrantLog, request: Message) -> bool:
        """Keeps the log of grants, and answers from it while the federate is catching up."""
        if request["do"] == "fetch" or (request["do"] in QUESTIONS and not grant_log.behind):
            return False
        if request["do"] == "fail":
            self._watch.crashed(session, str(request.get("cause")))
        elif request["do"] == "query":
            self._connections.reply(session, self._execution.bounds(session.name))
        elif not grant_log.behind:
            grant_log.note_request(request)
            return False
        elif grant := grant_log.repeat(request):
            self._connections.reply(session, wire.decode(grant))
        return True

    def _release_paced(self) -> bool:
        """Sends the grants whose time has come, and waits for the next. True if a request came first."""
        hurry, held_back = self._execution.progress.stop_wanted, self._held_back
        while held_back and (hurry or held_back[0][0] <= time.monotonic()):
            _, name, grant = heappop(held_back)
            self._grant(self._sessions[name], grant)
        self._watch.moved = True
        wait_ms = (held_back[0][0] - time.monotonic()) * 1000 if held_back else POLL_MS
        return bool(self._socket.poll(int(min(max(wait_ms, 0), POLL_MS)) + 1))
