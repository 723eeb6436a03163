"""Batches as columns: they mean what the same rows mean, and protocol 1 never sees them."""

from concurrent.futures import ThreadPoolExecutor

import msgpack
import pytest
import zmq
from hypothesis import given
from hypothesis import strategies as st

from federation.client import Connection, take_part
from federation.errors import FederateError
from federation.messages import as_columns, as_rows, select, size
from federation.outbox import COLUMNS_FROM, Outbox
from federation.rti.execution import Execution
from federation.rti.server import Server
from fom import MANIFEST, TRAFFIC, Fom
from tests.support.bus import NOTE, plan_of, ready

LINKS = st.sampled_from("xyz")
ROWS = st.lists(st.fixed_dictionaries({"link": LINKS, "value": st.integers(-9, 9)}), min_size=1, max_size=12)


def delivered(content):
    """What `b`, which subscribes to x, and `c`, which subscribes to y and z, get of a batch from `a`."""
    execution = Execution(plan_of(dict.fromkeys("abc", "")))
    for name, request in (("a", ready("xyz")), ("b", ready(subscribe="x")), ("c", ready(subscribe="yz"))):
        execution.handle(name, request)
    execution.handle("a", {"do": "advance", "time": 9, "send": [[1, NOTE, content]]})
    grants = [execution.handle(name, {"do": "advance", "time": 5})[0][1] for name in "bc"]
    return [[row for batch in grant.get("inbox", ()) for row in as_rows(batch.rows)] for grant in grants]


@given(ROWS, st.frozensets(LINKS))
def test_columns_hold_the_same_interactions_as_rows(rows, links):
    columns = as_columns(rows)
    assert (as_rows(columns), size(columns)) == (rows, len(rows))
    assert as_rows(select(columns, links)) == [row for row in rows if row["link"] in links]


@given(ROWS)
def test_each_subscriber_gets_its_own_links_in_order(rows):
    expected = [[row for row in rows if row["link"] in links] for links in ("x", "yz")]
    assert delivered(as_columns(rows)) == delivered(rows) == expected


@pytest.mark.parametrize(
    ("columns", "words"),
    [
        ({"link": ["x", "x"], "value": [1]}, "columns of one length"),
        ({"link": [], "value": []}, "columns of one length"),
        ({"link": "x", "value": 1}, "columns of one length"),
        ({"link": ["x"]}, "field 'value' is missing"),
        ({"link": ["x"], "value": [1], "colour": [2]}, "'colour' is not one of"),
        ({"link": ["x", "x"], "value": [1, "2"]}, "field 'value' must be of type integer: '2'"),
        ({"link": ["x", "w"], "value": [1, 2]}, "on link 'w', where it does not publish"),
    ],
)
def test_columns_are_checked_as_strictly_as_rows(columns, words):
    with pytest.raises(FederateError, match=words):
        delivered(columns)


@pytest.mark.parametrize(("odd", "words"), [({}, "'value' is missing"), ({"value": 1, "tint": 2}, "'tint'")])
def test_one_odd_interaction_among_many_is_not_lost_in_the_columns(odd, words):
    outbox = Outbox("test.talk")
    for fields in [{"value": 1}] * COLUMNS_FROM + [odd]:
        outbox.add("note", {"link": "x", **fields})
    with pytest.raises(FederateError, match=words):
        delivered(outbox.take(1)[0][2])


@pytest.mark.parametrize(("protocol", "form"), [(1, list), (2, dict)])
def test_a_federate_is_served_in_the_protocol_that_it_joins_with(protocol, form):
    names = {"a": "tests.support.talkers:Talker", "b": ""}
    execution = Execution(plan_of(names, end_s=1.0, parameters={"a": {"each_step": 5}}))
    with ThreadPoolExecutor(2) as pool, Server(execution) as server, Connection(server.address) as talker:
        served = [pool.submit(server.serve, None, 20), pool.submit(take_part, talker, "a")]
        with zmq.Context() as context, context.socket(zmq.DEALER) as socket:
            socket.rcvtimeo, socket.linger = 5000, 0
            socket.connect(f"tcp://{server.address}")

            def ask(request):
                socket.send(msgpack.packb(request))
                while (reply := msgpack.unpackb(socket.recv()))["do"] == "ping":
                    pass
                return reply

            welcome = ask({"do": "join", "protocol": protocol, "name": "b"})
            ask(ready(subscribe=["a"]))
            grant = ask({"do": "advance", "time": 1_000_000})
            ask({"do": "resign"})
        for future in served:
            future.result(20)
    content = grant["inbox"][0][4]
    assert (welcome["protocol"], type(content)) == (protocol, form)
    assert as_rows(content) == [{"link": "a", "value": value} for value in range(5)]


def test_protocol_1_is_told_of_no_optional_class():
    plan = plan_of({"a": ""})
    plan.fom = Fom((TRAFFIC,))
    old, new = (Execution(plan).welcome("a", protocol)["fom"] for protocol in (1, 2))
    assert "optional" not in str(old)
    assert Fom.from_dict(new).classes.keys() - Fom.from_dict(old).classes.keys() == {MANIFEST}
