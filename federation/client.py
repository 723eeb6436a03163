"""A federate's connection to the RTI."""

import os
import sys
import time
from contextlib import suppress
from typing import Any, Self

import zmq

from federation.ambassador import Ambassador, describe
from federation.errors import FederateError, RunError
from federation.federate import Participant
from federation.implementations import FEDERATES, installed, is_external
from federation.plan import Plan
from federation.rti import sockets, wire
from federation.rti.keys import Key
from federation.rti.polling import BusyPoll, batch_scheduling
from federation.rti.sockets import DONTWAIT, receive, send
from federation.rti.wire import Message

_DENIED = zmq.EVENT_HANDSHAKE_FAILED_AUTH | zmq.EVENT_HANDSHAKE_FAILED_PROTOCOL
_EVENTS = zmq.EVENT_HANDSHAKE_SUCCEEDED | zmq.EVENT_DISCONNECTED | _DENIED


class Aborted(RunError):
    """The RTI ended the run, or turned this federate away."""


class Lost(Aborted):
    """The RTI does not answer."""


class Unneeded(Aborted):
    """The scenario has no federate of this name."""


class Connection:
    """Requests are numbered and the routing id is fixed, so after a dropped connection it can ask again."""

    def __init__(
        self, address: str, key: Key | None = None, timeout_s: float = Plan.timeout_s, wait_s: float = 120.0
    ) -> None:
        """`wait_s` is how long the RTI may take to appear."""
        endpoint = sockets.endpoint(address, "the RTI's address")
        self._address, self._timeout_s, self._encode = address, timeout_s, wire.encoder()
        self._context = zmq.Context()
        with batch_scheduling():  # the first socket starts ZeroMQ's thread
            self._socket = sockets.open_socket(self._context, zmq.DEALER, timeout_s)
        self._socket.routing_id = b"f" + os.urandom(15)
        if key:
            key.connect_with(self._socket)
        self._monitor = self._socket.get_monitor_socket(_EVENTS)
        self._poll = BusyPoll(self._socket)
        self._number, self._met = 0, False
        self._give_up_at: float | None = time.monotonic() + wait_s
        try:
            self._socket.connect(endpoint)
        except zmq.ZMQError as error:
            self.close()
            raise RunError(f"cannot connect to {address} ({error.strerror})") from None

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: Any) -> None:
        self.close()

    def close(self) -> None:
        self._socket.disable_monitor()
        self._context.destroy(linger=0)

    def ask(self, request: Message) -> Message:
        request["n"] = number = self._number = self._number + 1
        frame = self._encode(request)
        if len(frame) > wire.MAX_MESSAGE_BYTES:
            raise ValueError(
                f"a message of {len(frame):,} bytes is over the limit of {wire.MAX_MESSAGE_BYTES:,}"
            )
        self._send(frame)
        if request["do"] == "advance":  # an event may be long in coming, and each who looks slows the others
            self._poll.spin()
        while True:
            try:
                reply = wire.decode(receive(self._socket))
            except zmq.Again:
                self._watch(frame)
                continue
            if reply.get("n") == number and reply["do"] != "abort":
                return reply
            if reply["do"] == "status":
                return reply
            if reply["do"] in ("abort", "refused"):
                raise (Unneeded if reply.get("unneeded") else Aborted)(reply.get("cause"))
            self._watch(frame)

    def _send(self, frame: bytes) -> None:
        # After a failed handshake the socket has no pipe, and a send would block. The watch says why.
        try:  # noqa: SIM105 (`suppress` costs as much as the send)
            send(self._socket, frame, DONTWAIT)
        except zmq.Again:
            pass

    def _watch(self, frame: bytes) -> None:
        while self._monitor.poll(0):
            # pyzmq's own reader of these events imports asyncio, which is a fifth of a translator's start.
            event = int.from_bytes(self._monitor.recv_multipart()[0][:2], sys.byteorder)
            if event & _DENIED:
                raise Aborted(f"the RTI at {self._address} turned the connection down: check the key")
            if event == zmq.EVENT_HANDSHAKE_SUCCEEDED:
                if self._met:
                    self._send(frame)
                self._met, self._give_up_at = True, None
            elif self._met and self._give_up_at is None:
                self._give_up_at = time.monotonic() + (self._timeout_s or Plan.timeout_s) / 2
        if self._give_up_at is not None and time.monotonic() > self._give_up_at:
            if self._met:
                raise Lost(f"the RTI at {self._address} has died, hangs, or cannot be reached")
            raise Lost(f"no RTI answers at {self._address}; if there is one, check the key")


@batch_scheduling()
def take_part(
    connection: Connection,
    name: str,
    implementation: str | type[Participant] | None = None,
    trusted: bool = True,
) -> None:
    """Joins, and runs the federate to the end. If it raises, the RTI is told the cause."""
    welcome = connection.ask({"do": "join", "protocol": wire.PROTOCOL, "name": name})
    if implementation is None and is_external(welcome["setup"]["implementation"]):
        implementation = name if name in installed(FEDERATES) else None  # this is that program
    conversation = Ambassador(welcome, connection.ask, implementation, trusted).converse()
    try:
        request = next(conversation)
        while request["do"] != "resign":
            request = conversation.send(connection.ask(request))
        connection.ask(request)
    except Aborted:
        raise
    except (Exception, SystemExit) as error:
        with suppress(Aborted):
            connection.ask({"do": "fail", "cause": describe(error)})
        raise FederateError(name, describe(error)) from error
    finally:
        conversation.close()
