"""Tells federates that are still waiting for the RTI that there will be no run."""

import time
from collections.abc import Iterable
from contextlib import suppress

import zmq

from federation.rti import sockets, wire

SLOW_JOIN_S = 12.0
"""How late a container may connect: a failed look-up of the RTI's name must time out first, up to twice."""


def refuse_federates(listen: str, names: Iterable[str], cause: str, within_s: float) -> None:
    """Answers each join request with a refusal, until all `names` have had one or `within_s` has passed."""
    left, deadline = set(names), time.monotonic() + within_s
    refusal = wire.encoder()({"do": "refused", "cause": cause})
    with zmq.Context() as context, sockets.open_socket(context, zmq.ROUTER, 0) as socket:
        socket.maxmsgsize, socket.linger = wire.MAX_STRANGER_BYTES, 500
        socket.bind(sockets.endpoint(listen, "--listen"))
        while left and time.monotonic() < deadline:
            with suppress(zmq.Again, wire.WireError):
                address, *_, frame = socket.recv_multipart()
                socket.send_multipart([address, refusal])
                left.discard(str(wire.decode(frame).get("name")))
