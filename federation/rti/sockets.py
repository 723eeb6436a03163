"""ZeroMQ sockets, configured never to drop a message silently and never to block at exit."""

import ipaddress
import re
from typing import Any

import zmq

from federation.errors import InputError
from federation.rti.wire import MAX_MESSAGE_BYTES

Socket = zmq.Socket[bytes]

POLL_MS = 100
"""The timeout of a receive, after which the caller's loop can check on other things."""

# These skip pyzmq's wrapper, whose flag handling costs a fifth of a round trip.
send: Any = zmq.backend.Socket.send
receive: Any = zmq.backend.Socket.recv
option: Any = zmq.backend.Socket.get
MORE, DONTWAIT, RCVMORE = int(zmq.SNDMORE), int(zmq.DONTWAIT), zmq.RCVMORE


def open_socket(context: zmq.Context[Socket], kind: int, timeout_s: float) -> Socket:
    """Heartbeats detect a silent peer within half of `timeout_s`. It has the other half to reconnect."""
    socket = context.socket(kind)
    socket.linger = 0
    # One request and one reply are under way for each federate, so no queue needs a high-water mark.
    socket.sndhwm = socket.rcvhwm = 0
    socket.maxmsgsize = MAX_MESSAGE_BYTES
    socket.rcvtimeo = POLL_MS
    if timeout_s:
        # ZeroMQ's own thread answers heartbeats, so a federate that computes for long stays connected.
        socket.heartbeat_ivl = round(timeout_s * 1000 / 12)
        socket.heartbeat_timeout = round(timeout_s * 1000 * 5 / 12)
    return socket


def endpoint(address: str, place: str) -> str:
    """ZeroMQ's form of `HOST:PORT`. Port 0 lets the system choose."""
    match = re.fullmatch(r"(?:tcp://)?([\w.*-]+):(\d{1,5})", address, re.ASCII)
    if not match or int(match[2]) > 65535:
        raise InputError(place, f"'{address}' is no address", "Write HOST:PORT, such as 127.0.0.1:5555.")
    return f"tcp://{'127.0.0.1' if match[1] == 'localhost' else match[1]}:{match[2]}"


def is_loopback(endpoint: str) -> bool:
    try:
        return ipaddress.ip_address(endpoint.removeprefix("tcp://").rpartition(":")[0]).is_loopback
    except ValueError:
        return False
