"""The ring on a bare pyzmq barrier, which has no time logic: what a round trip itself costs."""

import msgpack
import zmq

from benchmarks.bus.ring import Ring, Stopwatch, check_heard, members, slowest, told


def measure(ring: Ring) -> float:
    with zmq.Context() as context, context.socket(zmq.ROUTER) as socket:
        socket.rcvtimeo = 60_000
        with members(__name__, ring, socket.bind_to_random_port("tcp://127.0.0.1")) as children:
            for _ in range(ring.steps):
                heard = sorted(socket.recv_multipart() for _ in children)
                for number, (address, _) in enumerate(heard):
                    socket.send_multipart([address, heard[number - 1][1]])
            return slowest(children)


def _member(ring: Ring, port: str) -> None:
    stopwatch, heard = Stopwatch(ring), 0
    with zmq.Context() as context, context.socket(zmq.DEALER) as socket:
        socket.connect(f"tcp://127.0.0.1:{port}")
        for step in range(ring.steps):
            stopwatch.at(step)
            socket.send(msgpack.packb([{"link": "to1", "value": n} for n in range(ring.messages)]))
            heard += len(msgpack.unpackb(socket.recv()))
    check_heard(ring, heard)
    print(stopwatch.steps_per_s)


if __name__ == "__main__":
    _, ring, (port,) = told()
    _member(ring, port)
