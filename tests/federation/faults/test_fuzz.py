"""Mutated frames and recordings get our own errors, in bounded time and memory.

FEDWAY_FUZZ_CASES sets how many.
"""

import os
import random
import signal
import struct
import tracemalloc
import zlib
from contextlib import ExitStack, contextmanager, suppress

import msgpack
import pytest
import zmq

from federation.errors import FedwayError
from federation.messages import Batch
from federation.recording import file
from federation.recording.handovers import handovers
from federation.rti import sockets, wire
from federation.rti.connections import Connections
from federation.rti.execution import Execution
from fedway.results import recording_export
from tests.support.bus import NOTE, notes, plan_of, ready

CASES = int(os.environ.get("FEDWAY_FUZZ_CASES", "2500"))
ODD = [None, True, -1, 0, 2**62, 2**64 - 1, 1.5, float("nan"), "", "x", b"x", [], {}, [[]], [{}], {"": None}]
ODD += [msgpack.ExtType(1, b""), msgpack.Timestamp(1), {b"x": 1}, ["x", 1]]
REPORT = {
    "status": {"loaded": 1},
    "received": {"x": 1},
    "arrivals": {"vehicle": ["v"], "link": ["x"], "time_s": [1.0]},
    "tables": {"own": {"a": [1]}},
    "warnings": ["w"],
}
REQUESTS = [
    ready(["x"], ["y"], 5, regulating=True, rounds=False),
    {"do": "fetch", "name": "data"},
    {"do": "advance", "time": 3, "send": [notes(9, "x", 1, 2)], "status": {"busy": True}, "lookahead": 7},
    {"do": "query"},
    {"do": "advance", "time": 4, "send": [[11, NOTE, {"link": ["x", "x", "x"], "value": [1, 2, 3]}]]},
    {"do": "next", "time": 8, "available": True, "point": "p", "among": ["a"]},
    {"do": "resign", "report": REPORT, "busy_s": 0.1, "guests": {"g": REPORT}, "send": [notes(99, "x", 1)]},
]


def reshaped(value, chance):
    """The same with one part replaced or dropped."""
    if not isinstance(value, dict | list | tuple) or not value or chance.random() < 0.15:
        return chance.choice(ODD)
    copy = dict(value) if isinstance(value, dict) else list(value)
    key = chance.choice(list(copy) if isinstance(copy, dict) else range(len(copy)))
    if chance.random() < 0.15:
        del copy[key]
    else:
        copy[key] = reshaped(copy[key], chance)
    return copy


def scrambled(data, chance):
    at = chance.randrange(len(data))
    patch = chance.choice(
        [chance.randbytes(1), b"\xdd\xff\xff\xff\xff", b"\xdf\x7f\xff\xff\xff", b"\x91" * 2000, b""]
    )
    return data[:at] + patch + data[at + chance.choice([1, 1, 4, len(data)]) :]


def mutated(value, chance):
    if chance.random() < 0.7:
        return msgpack.packb(reshaped(value, chance))
    return scrambled(msgpack.packb(value), chance)


@pytest.fixture(autouse=True)
def no_endless_loop():
    """The cap is on processor time, and many times what the cases take."""
    usual = signal.signal(signal.SIGPROF, lambda *_: pytest.fail("it does not end"))
    signal.setitimer(signal.ITIMER_PROF, max(CASES / 25, 30))
    yield
    signal.setitimer(signal.ITIMER_PROF, 0)
    signal.signal(signal.SIGPROF, usual)


@contextmanager
def memory_under(limit_bytes):
    tracemalloc.start()
    try:
        yield
        assert tracemalloc.get_traced_memory()[1] < limit_bytes
    finally:
        tracemalloc.stop()


def converse(frames):
    execution = Execution(plan_of({"a": "", "b": ""}, files={"data": bytes}))
    execution.handle("b", ready(["y"], ["x"], 1000))
    for frame in frames:
        for _, reply in execution.handle("a", wire.decode(frame)):
            wire.encoder()(reply)
    return execution


def test_mutated_requests_are_taken_or_refused():
    frames, refused = list(map(msgpack.packb, REQUESTS)), 0
    assert "a" in converse(frames).reports
    with memory_under(20 * 2**20):
        for case in range(CASES):
            chance = random.Random(case)
            at = chance.randrange(len(frames))
            try:
                converse([*frames[:at], mutated(REQUESTS[at], chance), *frames[at + 1 :]])
            except (FedwayError, wire.WireError):
                refused += 1
    assert CASES / 2 < refused < CASES


def test_each_mutated_greeting_gets_an_answer():
    greeting, answers = {"do": "join", "protocol": 1, "name": "a", "n": 1}, set()
    with ExitStack() as stack:
        connections = Connections(Execution(plan_of({"a": ""})), "tcp://127.0.0.1:0", None, stack)
        socket = stack.enter_context(sockets.open_socket(connections.socket.context, zmq.DEALER, 0))
        socket.connect(f"tcp://{connections.address}")
        for case in range(CASES // 10):
            socket.send(mutated(greeting, random.Random(case)))
            assert connections.socket.poll(10_000)
            connections.read()
            assert socket.poll(10_000)
            answers.add(answer := wire.decode(socket.recv())["do"])
            if answer == "welcome":
                connections.disconnect(connections.sessions["a"], "to be a stranger again")
                assert socket.poll(10_000)
                socket.recv()
    assert answers == {"welcome", "refused"}


def entry(content):
    body = zlib.compress(content)
    return struct.pack("<II", len(body), zlib.crc32(struct.pack("<I", len(body)) + body)) + body


@pytest.fixture
def recorded(tmp_path):
    recorder = file.Recorder(tmp_path / "recording", plan_of({"a": ""}))
    for number in range(3):
        batch = Batch(number, "a", number, NOTE, [{"link": "x", "value": number}])
        recorder.add(batch, msgpack.packb(batch))
        recorder.settle(number + 1)
        recorder._close_entry()
    recorder.close(10)
    return tmp_path / "recording"


def test_mutated_recordings_open_or_are_refused(recorded):
    whole, start = recorded.read_bytes(), file.SIGNATURE + b"\x01"
    with recorded.open("rb") as stored:
        stored.read(len(start))
        values = list(file.Recording(recorded)._values(stored))
    values[0] |= {"borders": [["x", "a", "b", ["u"]]], "translators": {"u": [["test.talk", 0, "t"]]}}
    damaged = 0
    with memory_under(20 * 2**20):
        for case in range(CASES // 2):
            chance = random.Random(case)
            at = chance.randrange(len(values))
            # With true checksums, so that the mutation gets past them.
            parts = (mutated(v, chance) if n == at else msgpack.packb(v) for n, v in enumerate(values))
            recorded.write_bytes(
                start + b"".join(map(entry, parts)) if case % 4 else scrambled(whole, chance)
            )
            with suppress(FedwayError):
                recording = file.Recording(recorded)
                for reader in (handovers, recording_export.json_lines, recording_export.as_csv):
                    list(reader(recording))
                damaged += bool(recording.damage)
    assert damaged > CASES // 8


def test_a_recording_cut_anywhere_opens_up_to_its_last_whole_entry(recorded):
    whole, counts = recorded.read_bytes(), []
    for length in range(len(whole)):
        recorded.write_bytes(whole[:length])
        with suppress(FedwayError):
            recording = file.Recording(recorded)
            values = [message.fields["value"] for message in recording]
            assert values == [0, 1, 2][: len(values)]
            assert recording.damage
            counts.append(len(values))
    assert counts == sorted(counts)
    assert set(counts) == {0, 1, 2, 3}


def test_an_entry_that_inflates_past_the_limit_is_damage(recorded, monkeypatch):
    monkeypatch.setattr(file, "MAX_ENTRY_BYTES", 2**20)
    recorded.write_bytes(recorded.read_bytes()[: -len(entry(b"")) - 6] + entry(bytes(50 * 2**20)))
    recording = file.Recording(recorded)
    with memory_under(5 * 2**20):
        assert len(list(recording)) == 3
    assert recording.damage
