"""The RTI on ZeroMQ: one ROUTER socket, a session for each federate, and a watch on their connections."""

import math
import reprlib
import time
from collections.abc import Callable
from contextlib import ExitStack
from dataclasses import dataclass
from heapq import heappop, heappush
from typing import Any, Self

import zmq

from federation.errors import FederateError, InputError, choose_from
from federation.rti import diagnosis, sockets, wire
from federation.rti.execution import QUESTIONS, Execution
from federation.rti.journal import Journal
from federation.rti.keys import Key
from federation.rti.pacing import Pacer
from federation.rti.sockets import MORE, POLL_MS, RCVMORE, option, receive, send
from federation.rti.wire import Message, WireError

WATCH_EVERY_S = 0.25
STALL_S = 30.0
"""After this long without a grant, the RTI prints who waits for whom."""


def listening_endpoint(listen: str, key: Key | None, insecure: bool) -> str:
    endpoint = sockets.endpoint(listen, "--listen")
    if not (key or insecure or sockets.is_loopback(endpoint)):
        remedy = "Pass --key with a key from `fedway keys`, or --insecure on a network that you trust."
        raise InputError("--listen", f"anybody who reaches {listen} could join the run", remedy)
    if key and key.public != key.rti_public:
        raise InputError("--key", "this is a federate's key", "Give the RTI its own, rti.key.")
    return endpoint


class Supervisor:
    """Whoever started the federates. This one started none: they were started by hand."""

    def ended(self) -> dict[str, str]:
        """How each federate that has ended since the last call did so, such as "was killed by SIGKILL"."""
        return {}

    def restart(self, name: str) -> None:
        """Starts a federate again, after ending what is left of it."""


@dataclass(eq=False, slots=True)
class Session:
    name: str
    journal: Journal | None
    address: bytes | None = None  # ZeroMQ's routing id
    key: str | None = None
    number: Any = None  # of its last request, if it numbers them; the reply repeats it
    reply: bytes | None = None  # kept, in case the connection drops and it asks again
    heard: bool = False  # since the last watch
    lost_at: float | None = None
    restarts: int = 0
    finished: bool = False


class Server:
    def __init__(
        self,
        execution: Execution,
        listen: str = "127.0.0.1:0",
        key: Key | None = None,
        insecure: bool = False,
        tell: Callable[[str], None] = lambda text: None,
    ) -> None:
        """Listening beyond loopback takes a `key`, or `insecure`. `tell` gets lines for the user."""
        self._execution, self._plan, self._key, self._tell = execution, execution.plan, key, tell
        self._encode, self._pacer = wire.encoder(), Pacer(execution.plan)
        self._by_address: dict[bytes, Session] = {}
        self._paced: list[tuple[float, str, Message]] = []
        self._supervisor, self._join_by = Supervisor(), math.inf
        self._granted, self._granted_at = False, time.monotonic()
        self.wire_bytes = 0
        """Of time requests and grants, which leaves out the scenario's files and the reports."""
        endpoint = listening_endpoint(listen, key, insecure)
        with ExitStack() as stack:
            self._socket = self._bind(endpoint, stack)
            self._sessions = {name: Session(name, self._journal(name, stack)) for name in self._plan.setups}
            self._stack = stack.pop_all()
        self.address = self._socket.getsockopt_string(zmq.LAST_ENDPOINT).removeprefix("tcp://")

    def _bind(self, endpoint: str, stack: ExitStack) -> sockets.Socket:
        context = stack.enter_context(zmq.Context())
        socket = stack.enter_context(sockets.open_socket(context, zmq.ROUTER, self._plan.timeout_s))
        socket.router_mandatory = socket.router_handover = True
        if self._key:
            stack.enter_context(self._key.guarding(socket))
        try:
            socket.bind(endpoint)
        except zmq.ZMQError as error:
            remedy = "Choose an address of this machine and a free port; port 0 picks one."
            raise InputError("--listen", f"cannot listen on {endpoint} ({error.strerror})", remedy) from None
        return socket

    def _journal(self, name: str, stack: ExitStack) -> Journal | None:
        if not self._plan.restarts:
            return None
        stack.callback((journal := Journal(name)).close)
        return journal

    def __enter__(self) -> Self:
        return self

    def __exit__(self, kind: Any, error: BaseException | None, traceback: Any) -> None:
        cause = (str(error) or "the run was interrupted") if error else "the run is over"
        for session in self._sessions.values():
            if not session.finished:
                self._send(session.address, self._encode({"do": "abort", "cause": cause}))
        self._socket.linger = 500  # long enough for the last replies to leave, and no longer
        self._stack.close()

    def serve(self, supervisor: Supervisor | None = None, join_within_s: float = 0) -> None:
        """Returns when all federates have resigned. Raises a RunError if the run fails."""
        self._supervisor = supervisor or self._supervisor
        self._join_by = time.monotonic() + (join_within_s or math.inf)
        socket, execution, watch_at = self._socket, self._execution, 0.0
        lookout = sockets.Lookout(socket)
        while not execution.done:
            try:
                if self._paced and not self._release_paced():
                    raise zmq.Again
                address = receive(socket)
            except zmq.Again:
                pass
            else:
                self._read(address)
                lookout.look()
            if (now := time.monotonic()) > watch_at:
                self._watch(now)
                watch_at = now + WATCH_EVERY_S

    def _read(self, address: bytes) -> None:
        socket, key = self._socket, None
        if self._key:
            part = socket.recv(copy=False)
            frame, key = part.bytes, str(part.get("User-Id"))
        else:
            frame = receive(socket)
        while option(socket, RCVMORE):
            frame = receive(socket)[:0]  # several frames are no message
        session = self._by_address.get(address)
        if session is None or session.key != key:
            self._stranger(address, key, frame)
            return
        try:
            request = wire.decode(frame)
        except WireError as error:
            raise FederateError(session.name, f"sent a malformed message: {error}") from None
        number, session.heard = request.pop("n", None), True
        if number is not None and number == session.number:
            if session.reply:
                self._send(address, session.reply)
            return
        session.number, session.reply = number if type(number) is int else None, None
        if request["do"] in ("advance", "next"):
            self.wire_bytes += len(frame)
        if session.journal is None or not self._recovering(session, session.journal, request):
            self._dispatch(self._execution.handle(session.name, request))

    def _recovering(self, session: Session, journal: Journal, request: Message) -> bool:
        """Keeps the journal, and answers from it while the federate is catching up."""
        if request["do"] in QUESTIONS and not journal.behind:
            return False
        if request["do"] == "fail":
            self._crashed(session, str(request.get("cause")))
        elif request["do"] == "query":
            self._reply(session, self._execution.bounds(session.name))
        elif request["do"] == "fetch":
            return False
        elif not journal.behind:
            journal.note_request(request)
            return False
        elif grant := journal.repeat(request):
            self._reply(session, wire.decode(grant))
        return True

    def _dispatch(self, replies: list[tuple[str, Message]]) -> None:
        for name, reply in replies:
            if self._plan.pace and reply["do"] == "grant" and not self._execution.progress.stop_wanted:
                heappush(self._paced, (self._pacer.due(reply["time"]), name, reply))
            else:
                self._answer(self._sessions[name], reply)

    def _release_paced(self) -> bool:
        """Sends the grants whose time has come, and waits for the next. True if a request came first."""
        hurry = self._execution.progress.stop_wanted
        while self._paced and (hurry or self._paced[0][0] <= time.monotonic()):
            _, name, grant = heappop(self._paced)
            self._answer(self._sessions[name], grant)
        self._granted = True
        wait_ms = (self._paced[0][0] - time.monotonic()) * 1000 if self._paced else POLL_MS
        return bool(self._socket.poll(int(min(max(wait_ms, 0), POLL_MS)) + 1))

    def _answer(self, session: Session, reply: Message) -> None:
        if reply["do"] != "grant":
            session.finished = reply["do"] in ("bye", "abort")
            self._reply(session, reply)
            return
        self._granted = True
        if session.journal:
            session.journal.note_grant(reply)
            if session.journal.behind:
                return
        self.wire_bytes += self._reply(session, reply)

    def _reply(self, session: Session, reply: Message) -> int:
        if session.number is not None:
            reply["n"] = session.number
        session.reply = frame = self._encode(reply)
        if len(frame) > wire.MAX_MESSAGE_BYTES:
            raise FederateError(session.name, f"is due {len(frame):,} bytes, more than one message may hold")
        self._send(session.address, frame)
        return len(frame)

    def _send(self, address: bytes | None, frame: bytes) -> bool:
        """False if the peer is not connected. The watch decides what follows from that."""
        if address is None:
            return False
        try:
            send(self._socket, address, MORE)
        except zmq.ZMQError as error:
            if error.errno not in (zmq.EHOSTUNREACH, zmq.EAGAIN):
                raise
            return False
        send(self._socket, frame)
        return True

    def _stranger(self, address: bytes, key: str | None, frame: bytes) -> None:
        """Whatever a peer that has not joined sends, the run goes on."""
        reply: Message
        try:
            if len(frame) > wire.MAX_STRANGER_BYTES:
                raise WireError("join first")
            request = wire.decode(frame)
            if request["do"] == "status":
                reply = {"do": "status", "federates": diagnosis.snapshot(self._execution)}
            else:
                reply = self._join(address, key, request)
        except WireError as error:
            reply = {"do": "refused", "cause": str(error)}
        session = self._by_address.get(address)
        if session and reply["do"] == "welcome":
            self._reply(session, reply)
        else:
            self._send(address, self._encode(reply))

    def _join(self, address: bytes, key: str | None, request: Message) -> Message:
        if request["do"] != "join":
            raise WireError("join first")
        if (protocol := wire.item(request, "protocol", int)) != wire.PROTOCOL:
            raise WireError(f"this RTI speaks protocol {wire.PROTOCOL}, not {protocol}")
        name, number = wire.item(request, "name", str), wire.item(request, "n", int, None)
        if self._key and name not in self._key.allowed.get(key or "", ()):
            raise WireError(f"this key may not join as {reprlib.repr(name)}")
        if name not in self._sessions:
            cause = f"the scenario has no federate {reprlib.repr(name)}. {choose_from(name, self._sessions)}"
            return {"do": "refused", "cause": cause, "unneeded": True}
        session = self._sessions[name]
        if session.journal and session.lost_at is not None:
            self._crashed(session, "lost its connection", restart=False)
        if session.address is not None or session.finished or address in self._by_address:
            raise WireError(f"'{name}' has joined already")
        session.address, session.key, session.heard = address, key, True
        session.number = number
        self._by_address[address] = session
        return self._execution.welcome(name)

    def _watch(self, now: float) -> None:
        ended = self._supervisor.ended()
        # A federate's last words name the cause better than its exit status does.
        restarts = {name: self._sessions[name].restarts for name in ended}
        for _ in range(len(self._sessions) * 2 if ended else 0):
            if self._socket.poll(20):
                self._read(receive(self._socket))
            else:
                break
        for name, how in ended.items():
            if not self._sessions[name].finished and self._sessions[name].restarts == restarts[name]:
                self._crashed(self._sessions[name], how)
        for session in self._sessions.values():
            self._probe(session, now)
        if now > self._join_by:
            self._join_by = math.inf
            for name in self._execution.absent():
                if self._sessions[name].address is None:
                    raise FederateError(name, "did not join in time")
        if self._granted:
            self._granted, self._granted_at = False, now
        elif now - self._granted_at > STALL_S:
            table = diagnosis.as_text(diagnosis.snapshot(self._execution))
            self._tell(f"Nothing has been granted for {STALL_S:g} s. The run goes on:\n{table}")
            self._granted_at = now + 9 * STALL_S

    def _probe(self, session: Session, now: float) -> None:
        """A mandatory send is the only way to learn from a ROUTER that a peer has gone."""
        if session.address is None or session.finished:
            return
        if session.heard or self._send(session.address, self._encode({"do": "ping"})):
            session.heard, session.lost_at = False, None
        elif session.lost_at is None:
            session.lost_at = now
        elif self._plan.timeout_s and now - session.lost_at > self._plan.timeout_s / 2:
            self._crashed(session, "does not answer: it has died, hangs, or lost its connection")

    def _crashed(self, session: Session, cause: str, restart: bool = True) -> None:
        if session.journal is None:
            raise FederateError(session.name, cause)
        if session.restarts >= self._plan.restarts:
            raise FederateError(session.name, f"{cause}, after {session.restarts} restarts")
        self._tell(f"Federate '{session.name}' {cause}. The others wait while it starts again.")
        self._send(session.address, self._encode({"do": "abort", "cause": "it is being started again"}))
        self._by_address.pop(session.address or b"", None)
        session.address = session.number = session.reply = session.lost_at = None
        session.restarts += 1
        session.journal.rewind()
        if restart:
            self._supervisor.restart(session.name)

    @property
    def restarts(self) -> dict[str, int]:
        return {name: session.restarts for name, session in self._sessions.items() if session.restarts}
