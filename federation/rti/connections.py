"""The RTI's socket: maps connections to federates, admits joins, and drops repeated requests."""

import reprlib
from collections.abc import Callable
from contextlib import ExitStack
from dataclasses import dataclass
from typing import Any

import zmq

from federation.errors import FederateError, InputError, choose_from
from federation.messages import as_rows
from federation.rti import diagnosis, sockets, wire
from federation.rti.execution import Execution
from federation.rti.keys import Key
from federation.rti.recovery import GrantLog
from federation.rti.sockets import MORE, RCVMORE, option, receive, send
from federation.rti.wire import Message, WireError


def listening_endpoint(listen: str, key: Key | None, insecure: bool) -> str:
    """The ZeroMQ endpoint for --listen. Beyond loopback it needs the RTI's key, or --insecure."""
    endpoint = sockets.endpoint(listen, "--listen")
    if not (key or insecure or sockets.is_loopback(endpoint)):
        remedy = "Pass --key with a key from `fedway keys`, or --insecure on a network that you trust."
        raise InputError("--listen", f"anybody who reaches {listen} could join the run", remedy)
    if key and key.public != key.rti_public:
        raise InputError("--key", "this is a federate's key", "Give the RTI its own, rti.key.")
    return endpoint


@dataclass(eq=False, slots=True)
class Session:
    """The connection state of one federate. It is kept across reconnections and restarts."""

    name: str
    grant_log: GrantLog | None = None  # only if it may be restarted
    address: bytes | None = None  # ZeroMQ's routing id
    key: str | None = None
    protocol: int = wire.PROTOCOL
    number: Any = None  # of its last request, if it numbers them; the reply repeats it
    reply: bytes | None = None  # kept, in case the connection drops and it asks again
    heard: bool = False  # since the watchdog's last check
    lost_at: float | None = None
    expected_by: float | None = None  # the deadline for it to join, if the RTI does not start it
    restarts: int = 0
    finished: bool = False
    hosted: bool = False  # it runs in the RTI's own process, and has no connection

    @property
    def trouble(self) -> str:
        if self.lost_at is not None or (self.restarts and self.address is None):
            return "lost"
        return "catching up" if self.grant_log and self.grant_log.behind else ""


class Connections:
    def __init__(self, execution: Execution, endpoint: str, key: Key | None, stack: ExitStack) -> None:
        """`stack` closes the socket."""
        self._execution, self._key, self._encode = execution, key, wire.encoder()
        self._by_address: dict[bytes, Session] = {}
        self.sessions = {name: Session(name) for name in execution.plan.setups}
        self.returned: Callable[[Session], None] = lambda session: None
        """Called when a new process asks for the name of a federate whose connection is lost."""
        self.unneeded_names: set[str] = set()
        """Containers that the scenario does not use, and that have yet to join and be told so."""
        self.wire_bytes = 0
        """The bytes of time requests and grants. The scenario's files and the reports are not counted."""
        if key and (
            keyless := self.sessions.keys() - set().union(*key.allowed.values()) - execution.plan.late
        ):
            cause = f"no key may join as {', '.join(sorted(keyless))}"
            raise InputError("--key", cause, "Make keys for all names with `fedway keys`.")
        context = stack.enter_context(zmq.Context())
        self.socket = stack.enter_context(sockets.open_socket(context, zmq.ROUTER, execution.plan.timeout_s))
        self.socket.router_mandatory = self.socket.router_handover = True
        self._monitor = stack.enter_context(self.socket.get_monitor_socket(zmq.EVENT_DISCONNECTED))
        stack.callback(self.socket.disable_monitor)
        if key:
            stack.enter_context(key.authenticating(self.socket))
        try:
            self.socket.bind(endpoint)
        except zmq.ZMQError as error:
            remedy = "Choose an address of this machine and a free port; port 0 picks one."
            raise InputError("--listen", f"cannot listen on {endpoint} ({error.strerror})", remedy) from None
        self.address = self.socket.getsockopt_string(zmq.LAST_ENDPOINT).removeprefix("tcp://")

    def read(self) -> tuple[Session, Message] | None:
        """Receives one message, and returns it if it is a new request from a joined federate.

        Joins, status queries and repeated requests are answered here, and give None.
        """
        socket, key = self.socket, None
        try:
            address = receive(socket)
        except zmq.Again:
            return None
        if self._key:
            part = socket.recv(copy=False)
            frame, key = part.bytes, str(part.get("User-Id"))
        else:
            frame = receive(socket)
        while option(socket, RCVMORE):
            frame = receive(socket)[:0]  # several frames are no message
        session = self._by_address.get(address)
        if session is None or session.key != key:
            self._serve_unjoined(address, key, frame)
            return None
        try:
            request = wire.decode(frame)
        except WireError as error:
            raise FederateError(session.name, f"sent a malformed message: {error}") from None
        number, session.heard = request.pop("n", None), True
        if number is not None and number == session.number:
            if session.reply:
                self._send(address, session.reply)
            return None
        session.number, session.reply = number if type(number) is int else None, None
        if request["do"] in ("advance", "next"):
            self.wire_bytes += len(frame)
        return session, request

    def reply(self, session: Session, reply: Message) -> None:
        if session.number is not None:
            reply["n"] = session.number
        if session.protocol == 1 and "inbox" in reply:
            reply["inbox"] = [[*head, as_rows(rows)] for *head, rows in reply["inbox"]]
        session.reply = frame = self._encode(reply)
        if len(frame) > wire.MAX_MESSAGE_BYTES:
            raise FederateError(session.name, f"is due {len(frame):,} bytes, more than one message may hold")
        self._send(session.address, frame)
        if reply["do"] == "grant":
            self.wire_bytes += len(frame)
        else:
            session.finished = reply["do"] in ("bye", "abort")

    def snapshot(self) -> list[dict[str, Any]]:
        """The rows of `fedway status`, including federates that are lost, catching up or paced."""
        rows = diagnosis.snapshot(self._execution)
        for row in rows:
            session = self.sessions[row["name"]]
            if session.trouble:
                row["request"] = session.trouble
            elif row["request"] == "computing" and session.reply is None and not session.hosted:
                row["request"] = "paced"  # its grant is held back
        return rows

    def disconnected(self) -> bool:
        """Whether some connection has ended since the last call. ZeroMQ does not say whose."""
        found = False
        while self._monitor.poll(0):
            found = bool(self._monitor.recv_multipart())
        return found

    def ping(self, session: Session) -> bool:
        """Whether the federate is still connected. Only a failed send tells a ROUTER that a peer is gone."""
        return self._send(session.address, self._encode({"do": "ping"}))

    def disconnect(self, session: Session, cause: str) -> None:
        """Tells the federate to exit, and frees its name for another process."""
        self._send(session.address, self._encode({"do": "abort", "cause": cause}))
        self._by_address.pop(session.address or b"", None)
        session.address = session.number = session.reply = session.lost_at = None

    def _send(self, address: bytes | None, frame: bytes) -> bool:
        """Returns False if the peer is not connected. The watchdog decides what to do about that."""
        if address is None:
            return False
        try:
            send(self.socket, address, MORE)
        except zmq.ZMQError as error:
            if error.errno not in (zmq.EHOSTUNREACH, zmq.EAGAIN):
                raise
            return False
        send(self.socket, frame)
        return True

    def _serve_unjoined(self, address: bytes, key: str | None, frame: bytes) -> None:
        """Answers a peer that has not joined. A bad message from it is refused, and never fails the run."""
        reply: Message
        try:
            if len(frame) > wire.MAX_STRANGER_BYTES:
                raise WireError("join first")
            request = wire.decode(frame)
            if request["do"] == "status":
                reply = {"do": "status", "federates": self.snapshot()}
            else:
                reply = self._join(address, key, request)
        except WireError as error:
            reply = {"do": "refused", "cause": str(error)}
        if reply["do"] == "welcome":
            self.reply(self._by_address[address], reply)
        else:
            self._send(address, self._encode(reply))

    def _join(self, address: bytes, key: str | None, request: Message) -> Message:
        if request["do"] != "join":
            raise WireError("join first")
        if (protocol := wire.item(request, "protocol", int)) not in wire.PROTOCOLS:
            raise WireError(f"this RTI speaks protocol {wire.PROTOCOL} and protocol 1, not {protocol}")
        name, number = wire.item(request, "name", str), wire.item(request, "n", int, None)
        if self._key and name not in self._key.allowed.get(key or "", ()):
            raise WireError(f"this key may not join as {reprlib.repr(name)}")
        if name not in self.sessions:
            self.unneeded_names.discard(name)
            cause = f"the scenario has no federate {reprlib.repr(name)}. {choose_from(name, self.sessions)}"
            return {"do": "refused", "cause": cause, "unneeded": True}
        session = self.sessions[name]
        if session.grant_log and session.lost_at is not None:
            self.returned(session)
        if session.address is not None or session.finished or session.hosted or address in self._by_address:
            raise WireError(f"'{name}' has joined already")
        session.address, session.key, session.number, session.heard = address, key, number, True
        session.expected_by, self._by_address[address] = None, session
        session.protocol = protocol
        welcome = self._execution.welcome(name, protocol)
        if protocol == 1 and (step_s := welcome["setup"]["model_step_s"]):
            welcome["setup"] |= {"step_s": step_s, "model_step_s": None}  # it knows of no lengthened step
        return welcome
