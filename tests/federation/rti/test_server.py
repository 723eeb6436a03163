"""The RTI on real sockets, on loopback."""

import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager

import msgpack
import pytest
import zmq

from federation.client import Aborted, Connection, Unneeded, take_part
from federation.errors import FederateError, InputError
from federation.launch import modes
from federation.launch.inline import run_inline
from federation.rti import watchdog
from federation.rti.connections import listening_endpoint
from federation.rti.execution import Execution
from federation.rti.keys import Key, make_keys
from federation.rti.server import Server
from tests.support.bus import plan_of, ready
from tests.support.processes import children

TALKER = "tests.support.talkers:Talker"


def talk(names="ab", **more):
    return Execution(plan_of(dict.fromkeys(names, TALKER), **more))


def digests(execution):
    return {name: report.digest for name, report in execution.reports.items()}


def undisturbed(names="ab", **more):
    run_inline(execution := talk(names, **more))
    return digests(execution)


def join(address, name, key=None):
    with Connection(address, key, wait_s=5) as connection:
        take_part(connection, name)


@contextmanager
def serving(execution, **more):
    with ThreadPoolExecutor(8) as pool, Server(execution, **more) as server:
        served = pool.submit(server.serve, None, 20)
        yield server.address, pool
        served.result(30)


def test_processes_give_the_digests_of_an_inline_run_and_none_is_left():
    before, steps = children(), {"a": 0.5, "c": 3.0}
    modes.processes(execution := talk("abc", step_s=steps), modes.Hooks())
    assert digests(execution) == undisturbed("abc", step_s=steps)
    assert execution.reports["b"].counters["heard"] == 20 + 4
    assert children() <= before


@pytest.mark.parametrize(("fault", "words"), [("raise", "raised ZeroDivisionError"), ("exit", "status 7")])
def test_a_federate_that_fails_ends_the_run_by_name_and_cause(fault, words):
    before = children()
    with pytest.raises(FederateError, match=f"federate 'b' .*{words}"):
        modes.processes(talk(parameters={"b": {"fault": fault}}), modes.Hooks())
    assert children() <= before


def test_a_federate_that_quits_inline_is_named():
    with pytest.raises(FederateError, match="federate 'b' raised SystemExit"):
        run_inline(talk(parameters={"b": {"fault": "quit"}}))


@pytest.mark.parametrize("fault", ["raise", "exit"])
def test_a_crashed_federate_is_brought_up_to_date_and_nothing_comes_twice(fault, tmp_path):
    execution = talk(parameters={"b": {"fault": fault, "once": str(tmp_path / "done")}}, restarts=3)
    assert modes.processes(execution, modes.Hooks()).restarts == {"b": 1}
    assert digests(execution) == undisturbed()


@pytest.mark.slow
def test_a_federate_that_always_crashes_is_given_up():
    with pytest.raises(FederateError, match=r"'b' exited .* after 2 restarts"):
        modes.processes(talk(parameters={"b": {"fault": "exit"}}, restarts=2), modes.Hooks())


@pytest.mark.slow
def test_long_computing_is_not_taken_for_death_and_the_stall_is_explained(monkeypatch):
    monkeypatch.setattr(watchdog, "STALL_S", 1.5)
    told, execution = [], talk(parameters={"b": {"fault": "think"}}, timeout_s=1.5)
    modes.processes(execution, modes.Hooks(tell=told.append))
    assert digests(execution) == undisturbed()
    assert any("computing" in text and "advance to 4 s" in text for text in told)


@contextmanager
def by_hand(address, name):
    """A federate that has been granted the begin."""
    with zmq.Context() as context, context.socket(zmq.DEALER) as socket:
        socket.rcvtimeo, socket.linger = 5000, 0
        socket.connect(f"tcp://{address}")
        for request in ({"do": "join", "protocol": 1, "name": name}, ready()):
            socket.send(msgpack.packb(request))
            socket.recv()
        yield socket


def test_nothing_piles_up_for_one_who_computes():
    with serving(talk("a")) as (address, _), by_hand(address, "a") as socket:
        assert not socket.poll(1000)
        socket.send(msgpack.packb({"do": "resign"}))
        socket.recv()


def test_a_crashed_federate_that_nobody_starts_again_is_not_awaited_for_ever(monkeypatch):
    monkeypatch.setattr(watchdog, "REJOIN_S", 0.1)
    told = []
    with (
        Server(talk("a", restarts=1, timeout_s=0.5), tell=told.append) as server,
        ThreadPoolExecutor() as pool,
    ):
        served = pool.submit(server.serve)
        with by_hand(server.address, "a"):
            pass
        with pytest.raises(FederateError, match="'a' did not join again"):
            served.result(20)
    assert f"fedway join a --rti {server.address}" in told[-1]


def test_a_caller_without_a_part_is_told_so_even_after_a_short_run():
    with Server(talk("a")) as server, ThreadPoolExecutor() as pool:
        served = pool.submit(server.serve, callers=["a", "spare"])
        join(server.address, "a")
        with pytest.raises(Unneeded):
            join(server.address, "spare")
        served.result(5)


def test_pacing_holds_a_run_to_the_wall_clock():
    began = time.monotonic()
    with serving(talk(pace=20.0)) as (address, pool):
        list(pool.map(join, [address] * 2, "ab"))
    assert time.monotonic() - began >= 10 / 20


def test_strangers_are_refused_and_disturb_nobody():
    join_as = {"do": "join", "protocol": 1}
    cases = {
        b"\xc1": "not valid msgpack",
        b"\x91" * 4000: "not valid msgpack",
        b"x" * 5000: "join first",
        msgpack.packb([1]): "must be a map",
        msgpack.packb({"do": "advance", "time": 5}): "join first",
        msgpack.packb(join_as | {"protocol": 99, "name": "b"}): "protocol 1, not 99",
        msgpack.packb(join_as | {"name": "nobody"}): "no federate 'nobody'",
        msgpack.packb(join_as | {"name": "a"}): "joined already",
    }
    with serving(execution := talk()) as (address, pool), zmq.Context() as context:
        pool.submit(join, address, "a")
        while "a" not in execution.time.members:
            time.sleep(0.01)
        with context.socket(zmq.DEALER) as socket:
            socket.rcvtimeo, socket.linger = 5000, 0
            socket.connect(f"tcp://{address}")
            for frame, words in cases.items():
                socket.send(frame)
                assert words in msgpack.unpackb(socket.recv())["cause"]
        with Connection(address) as connection:
            assert connection.ask({"do": "status"})["federates"][0]["waits_for"] == ["b"]
        join(address, "b")
    assert digests(execution) == undisturbed()


def test_a_key_opens_only_its_own_names(tmp_path):
    rti, a, b = map(Key.read, make_keys(tmp_path / "ours", {"a": ["a"], "b": ["b"]}))
    unknown = Key.read(make_keys(tmp_path / "theirs", {"a": ["a"]})[1])
    unknown.rti_public = rti.public
    with serving(execution := talk(), key=rti) as (address, pool):
        for key, words in ((b, "may not join as 'a'"), (unknown, "check the key"), (None, "check the key")):
            with pytest.raises(Aborted, match=words):
                join(address, "a", key)
        list(pool.map(join, [address] * 2, "ab", (a, b)))
    assert digests(execution) == undisturbed()


def test_listening_beyond_loopback_takes_a_choice():
    with pytest.raises(InputError, match="--insecure"):
        listening_endpoint("0.0.0.0:5555", None, insecure=False)
    assert listening_endpoint("0.0.0.0:5555", None, insecure=True) == "tcp://0.0.0.0:5555"
