"""Each service of the RTI, on requests written out by hand."""

import pytest

from federation.clock import NEVER, ticks
from federation.errors import FederateError, RunError
from federation.rti import diagnosis, wire
from federation.rti.execution import Execution
from federation.rti.time_management import MAX_ROUNDS
from tests.support.bus import NOTE, notes, plan_of, ready


def started(late=(), end_s=100.0, **members):
    execution = Execution(plan_of(dict.fromkeys([*members, *late], ""), end_s, late=frozenset(late)))
    for name, request in members.items():
        execution.handle(name, request)
    return execution


def ask(execution, name, do="advance", **keys):
    """For each federate that this request sets free: its time, and the values that it is handed."""
    return {
        to: (reply["time"], [row["value"] for batch in reply.get("inbox", ()) for row in batch.rows])
        for to, reply in execution.handle(name, {"do": do, **keys})
        if reply["do"] == "grant"
    }


@pytest.fixture
def pair():
    return started(a=ready(["x"], lookahead=10), b=ready(subscribe=["x"]))


def test_nobody_starts_before_all_are_ready():
    execution = Execution(plan_of({"a": "", "b": ""}))
    assert execution.handle("a", ready()) == []
    assert execution.absent() == ["b"]
    assert [name for name, _ in execution.handle("b", ready())] == ["a", "b"]


def test_a_time_is_granted_only_before_galt(pair):
    assert ask(pair, "b", time=9) == {"b": (9, [])}
    assert ask(pair, "b", time=10) == {}
    assert ask(pair, "a", time=1, send=[notes(10, "x", 7)]) == {"a": (1, []), "b": (10, [7])}


def test_the_next_event_cuts_a_request_short(pair):
    ask(pair, "a", time=50, send=[notes(30, "x", 2), notes(20, "x", 1)])
    assert ask(pair, "b", "next", time=40) == {"b": (20, [1])}
    assert ask(pair, "b", "next", time=25) == {"b": (25, [])}


def test_an_available_request_is_granted_at_galt_and_more_may_follow_at_that_time():
    execution = started(a=ready(["x"], ["y"], 0, rounds=True), b=ready(["y"], ["x"], 0, rounds=True))
    ask(execution, "b", "next", available=True)
    assert ask(execution, "a", time=5, available=True) == {"a": (5, [])}
    assert ask(execution, "a", "next", available=True, send=[notes(5, "x", 1)]) == {"b": (5, [1])}
    assert ask(execution, "b", "next", available=True, send=[notes(5, "y", 2)]) == {"a": (5, [2])}


def test_a_cycle_without_lookahead_is_refused_at_the_start_but_a_chain_is_not():
    with pytest.raises(RunError, match="a -> b -> a has no lookahead"):
        started(a=ready(["x"], ["y"], 0), b=ready(["y"], ["x"], 0))
    chain = started(a=ready(["x"], lookahead=0), b=ready(subscribe=["x"], lookahead=0))
    assert ask(chain, "a", time=3, send=[notes(0, "x", 1)]) == {"a": (3, [])}
    assert ask(chain, "b", time=2) == {"b": (2, [1])}


def test_a_shorter_lookahead_does_not_break_a_promise(pair):
    ask(pair, "a", time=1, lookahead=1)
    with pytest.raises(FederateError, match=r"'a' sent .* promised nothing before"):
        ask(pair, "a", time=2, send=[notes(9, "x", 1)])


def test_galt_and_lits(pair):
    ask(pair, "a", time=50, send=[notes(30, "x", 1)])
    assert pair.handle("b", {"do": "query"}) == [("b", {"do": "bounds", "galt": 60, "lits": 30})]
    assert pair.handle("a", {"do": "query"})[0][1]["galt"] == NEVER


def test_nobody_waits_for_a_federate_that_does_not_regulate():
    execution = started(a=ready(["x"], regulating=False), b=ready(subscribe=["x"]))
    assert ask(execution, "b", time=500) == {"b": (500, [])}
    ask(execution, "a", time=2, send=[notes(1, "x", 4)])
    assert ask(execution, "b", time=501) == {"b": (501, [4])}


def test_an_unconstrained_federate_waits_for_nobody():
    execution = started(a=ready(["x"]), b=ready(subscribe=["x"], constrained=False))
    ask(execution, "a", time=2, send=[notes(900, "x", 1), notes(800, "x", 2)])
    assert ask(execution, "b", time=500) == {"b": (500, [1, 2])}


def test_a_receive_order_interaction_comes_with_the_next_grant(pair):
    ask(pair, "a", time=5, send=[notes(12, "x", 1), notes(None, "x", 2)])
    assert ask(pair, "b", time=1) == {"b": (1, [2])}


def test_a_point_holds_those_that_it_names_and_no_others():
    execution = started(a=ready(), b=ready(), c=ready())
    assert ask(execution, "a", time=1, point="warm", among=["b"]) == {}
    assert ask(execution, "c", time=1) == {"c": (1, [])}
    assert ask(execution, "b", time=2, point="warm", among=["a"]) == {"a": (1, []), "b": (2, [])}


def test_a_point_that_cannot_be_reached_is_an_error_that_names_both(pair):
    ask(pair, "a", time=1, point="warm")
    with pytest.raises(RunError, match="'a' waits at the point 'warm' for b"):
        ask(pair, "b", time=50)


def test_a_latecomer_starts_in_nobodys_past():
    execution = started(late=["z"], a=ready(subscribe=["x"]))
    assert ask(execution, "a", time=ticks(25)) == {"a": (ticks(25), [])}
    execution.handle("z", ready(["x"]))
    assert ask(execution, "a", time=ticks(35)) == {"z": (ticks(30), [])}
    granted = ask(execution, "z", time=ticks(36), send=[notes(ticks(31), "x", 5)])
    assert granted["a"] == (ticks(35), [5])


def test_after_an_early_resignation_its_messages_arrive_and_it_holds_nobody_up(pair):
    ask(pair, "b", time=99)
    assert ask(pair, "a", "resign", send=[notes(10, "x", 3)]) == {"b": (99, [3])}


def test_what_is_queued_for_one_who_resigns_is_counted(pair):
    ask(pair, "a", time=1, send=[notes(10, "x", 1, 2)])
    ask(pair, "b", "resign")
    assert pair.undelivered["b"] == 2


@pytest.mark.parametrize(
    ("keys", "words"),
    [({"time": 5, "sned": []}, "'sned' is unknown. Did you mean 'send'"), ({}, "key 'time' must be")],
)
def test_a_misspelt_request_is_refused(pair, keys, words):
    with pytest.raises(FederateError, match=words):
        ask(pair, "a", **keys)


def test_a_misspelt_declaration_is_refused():
    with pytest.raises(FederateError, match="Did you mean 'subscribe'"):
        started(a=ready(subscibe={}))


def test_one_who_keeps_asking_for_its_own_time_is_named(pair):
    for _ in range(MAX_ROUNDS + 1):
        ask(pair, "a", time=5)
    with pytest.raises(FederateError, match="'a' keeps asking for"):
        ask(pair, "a", time=5)


def test_subscriptions_filter_by_link():
    execution = started(a=ready(["x", "y"]), b=ready(subscribe=["y"]))
    rows = [{"link": "x", "value": 1}, {"link": "y", "value": 2}]
    ask(execution, "a", time=9, send=[[1, NOTE, rows]])
    assert ask(execution, "b", time=5) == {"b": (5, [2])}


@pytest.mark.parametrize(
    ("entry", "words"),
    [
        (notes(10, "y", 1), "on link 'y', where it does not publish"),
        (notes(10, "x", "one"), "field 'value' must be of type integer"),
        ([10, NOTE, [{"link": "x"}]], "field 'value' is missing"),
        ([10, NOTE, [{"link": "x", "value": 1, "sender": "b"}]], "field 'sender' is not one of"),
        ([10, "test.talk.shout", [{}]], "not in the FOM"),
        ([10, NOTE], "malformed"),
    ],
)
def test_an_interaction_that_does_not_fit_is_refused_naming_sender_and_field(pair, entry, words):
    with pytest.raises(FederateError, match=f"federate 'a' .*{words}"):
        ask(pair, "a", time=1, send=[entry])


def test_a_subscriber_cannot_publish(pair):
    with pytest.raises(FederateError, match=r"'b' sent .* does not publish"):
        ask(pair, "b", time=1, send=[notes(10, "x", 1)])


def test_a_sender_is_paused_while_a_slow_receiver_has_much_queued(pair):
    flood = notes(10, "x", *range(wire.PAUSE_BACKLOG + 1))
    assert ask(pair, "a", time=20, send=[flood]) == {}
    assert set(ask(pair, "b", time=15)) == {"a", "b"}


def test_the_diagnosis_names_the_root_of_a_wait():
    execution = started(a=ready(["x"]), b=ready(["y"], ["x"]), c=ready(subscribe=["y"]))
    ask(execution, "b", "next")
    ask(execution, "c", time=ticks(2))
    rows = {row["name"]: (row["request"], row["waits_for"]) for row in diagnosis.snapshot(execution)}
    assert rows == {"a": ("computing", []), "b": ("next event", ["a"]), "c": ("advance to 2 s", ["a"])}


def test_receive_order_mail_wakes_a_sleeper_after_everybodys_present(pair):
    ask(pair, "b", "next")
    ask(pair, "a", time=5)
    assert ask(pair, "a", time=7, send=[notes(None, "x", 2)])["b"] == (6, [2])


def test_a_request_for_exactly_the_bound_of_a_held_federate_is_an_error_and_no_hang(pair):
    ask(pair, "a", "next", time=0, point="warm")
    with pytest.raises(RunError, match="cannot reach it"):
        ask(pair, "b", time=10)


@pytest.mark.parametrize("order", ["ab", "ba"])
def test_a_run_that_all_leave_ends_when_the_last_did_in_simulated_time(order):
    execution = started(a=ready(), b=ready())
    ask(execution, "a", time=3)
    ask(execution, "b", time=7)
    for name in order:
        ask(execution, name, "resign")
    assert execution.cut == 7
