"""The RTI's services, end to end through `Federate` and `EventFederate`."""

import itertools

import pytest

from federation.clock import NEVER, TRANSLATION_MARGIN, ticks
from federation.errors import FederateError, RunError
from federation.federate import EventFederate, Federate
from federation.launch.inline import run_inline
from federation.rti.execution import Execution
from federation.rti.termination import Ending
from tests.support.bus import NOTE, plan_of


class Scripted:
    """Says notes on the link of its own name, and logs those that it hears as (its time, stamp, value)."""

    hears = ()
    now = 0

    def start(self):
        self.heard, self.kept, self.turns = [], [], []
        self.cast[self.context.setup.name] = self

    def publications(self):
        return {NOTE: [self.context.setup.name]}

    def subscriptions(self):
        return {NOTE: list(self.hears)} if self.hears else {}

    def say(self, value):
        self.send("note", link=self.context.setup.name, value=value)

    def receive(self, message):
        self.heard.append((self.now, message.time, message.fields["value"]))
        self.answer(message.fields["value"])

    def answer(self, value):
        pass

    def act(self):
        pass

    @property
    def values(self):
        return [value for _, _, value in self.heard]


class Stepper(Scripted, Federate):
    def step(self, begin_s, end_s):
        self.turns.append(begin_s)
        self.now = ticks(begin_s)
        self.act()
        self.now = ticks(end_s)


class Sleeper(Scripted, EventFederate):
    def wake(self):
        self.turns.append(self.now)
        self.act()

    def keep(self, message):
        self.kept.append(message.fields["value"])


def stepper(**attributes):
    return type("AStepper", (Stepper,), attributes)


def sleeper(**attributes):
    return type("ASleeper", (Sleeper,), attributes)


def run(classes, end_s=5.0, **more):
    """Returns the execution and the federates by name."""
    cast = {}
    execution = Execution(plan_of(dict.fromkeys(classes, ""), end_s, **more))
    run_inline(execution, {name: type(name, (cls,), {"cast": cast}) for name, cls in classes.items()})
    assert execution.done
    return execution, cast


def count(self):
    self.say(len(self.turns))


def echo(self, value):
    self.say(value)


def rally(self, value):
    if value < 5:
        self.say(value + 1)


def at(second, action):
    return lambda self: action(self) if self.now == ticks(second) else None


def test_a_chain_without_lookahead_passes_a_note_on_at_one_instant():
    _, cast = run(
        {
            "a": sleeper(lookahead=0, alarm=7, act=count),
            "b": sleeper(lookahead=0, hears="a", answer=echo),
            "c": sleeper(lookahead=0, hears="b"),
        }
    )
    assert cast["c"].heard == [(7, 7, 1)]


def test_a_cycle_without_lookahead_goes_round_if_all_are_available():
    rounds = {"lookahead": 0, "available": True, "answer": rally}
    _, cast = run({"a": sleeper(alarm=7, act=count, hears="b", **rounds), "b": sleeper(hears="a", **rounds)})
    assert cast["a"].heard == [(7, 7, 2), (7, 7, 4)]
    assert cast["b"].heard == [(7, 7, 1), (7, 7, 3), (7, 7, 5)]


def test_what_a_cycle_hears_does_not_depend_on_who_joins_first():
    rounds = {"lookahead": 0, "available": True, "answer": rally, "alarm": 7, "act": count}
    classes = {name: sleeper(hears="abc".replace(name, ""), **rounds) for name in "abc"}
    digests = set()
    for order in itertools.permutations(classes):
        execution, _ = run({name: classes[name] for name in order})
        digests.add(tuple(execution.reports[name].digest for name in "abc"))
    assert len(digests) == 1


def test_a_cycle_without_lookahead_is_refused_if_one_is_not_available():
    with pytest.raises(RunError, match="the cycle b -> a -> b has no lookahead"):
        run({"a": sleeper(lookahead=0, hears="b", available=True), "b": sleeper(lookahead=0, hears="a")})


def test_a_cycle_that_never_settles_is_an_error_that_names_it(monkeypatch):
    monkeypatch.setattr("federation.rti.time_management.MAX_ROUNDS", 20)
    rounds = {"lookahead": 0, "available": True, "answer": echo, "alarm": 7, "act": count}
    with pytest.raises(RunError, match=r"time stands still .* a, b"):
        run({"a": sleeper(hears="b", **rounds), "b": sleeper(hears="a", **rounds)})


def test_a_new_lookahead_holds_from_the_next_turn_and_breaks_no_promise():
    def act(self):
        count(self)
        self.alarm, self.lookahead = {10: (20, 100), 20: (30, 0), 30: (200, 0), 200: (NEVER, 0)}[self.now]

    _, cast = run({"a": sleeper(lookahead=5, alarm=10, act=act), "b": sleeper(hears="a")})
    assert cast["b"].heard == [(15, 15, 1), (120, 120, 2), (120, 120, 3), (200, 200, 4)]


def test_giving_up_the_last_lookahead_of_a_cycle_is_refused():
    gives_up = sleeper(hears="b", alarm=7, act=lambda self: setattr(self, "lookahead", 0))
    with pytest.raises(RunError, match="has no lookahead"):
        run({"a": gives_up, "b": sleeper(lookahead=0, hears="a")})


def test_what_is_sent_in_a_short_last_step_arrives_by_its_end():
    _, cast = run({"a": stepper(act=count), "b": sleeper(hears="a")}, end_s=1.5)
    assert [stamp + TRANSLATION_MARGIN for _, stamp, _ in cast["b"].heard] == [ticks(1), ticks(1.5)]


def test_what_the_end_overtakes_is_kept():
    _, cast = run({"a": sleeper(lookahead=ticks(9), alarm=7, act=count), "b": sleeper(hears="a")})
    assert (cast["b"].heard, cast["b"].kept) == ([], [1])


@pytest.mark.parametrize(("regulating", "constrained"), list(itertools.product([True, False], repeat=2)))
def test_a_stepper_gets_each_note_once_however_time_is_managed(regulating, constrained):
    classes = {
        "a": stepper(act=count, regulating=regulating),
        "b": stepper(hears="a", constrained=constrained),
    }
    _, cast = run(classes, end_s=25.0, step_s={"b": 3.0})
    assert cast["b"].values == list(range(1, 26))


def test_a_note_in_receive_order_overtakes_one_with_a_stamp():
    def act(self):
        self.say(1)
        self.send_unordered("note", link="a", value=2)
        self.say(3)

    _, cast = run({"a": sleeper(lookahead=ticks(3), alarm=0, act=act), "b": stepper(hears="a")})
    assert cast["b"].values == [2, 1, 3]


def test_bounds_lie_ahead_and_are_kept():
    seen = []
    asks = stepper(hears="a", act=lambda self: seen.append((self.now, self.context.bounds())))
    _, cast = run({"a": stepper(act=count), "b": asks})
    assert len(seen) == 5
    for now, bounds in seen:
        assert now < bounds.lits <= bounds.galt < NEVER
        assert all(stamp >= bounds.lits for time, stamp, _ in cast["b"].heard if time > now)


@pytest.mark.parametrize("second", [3, 9, 14])
def test_a_point_holds_the_first_until_the_last_has_reached_it(second):
    seen = []

    def act(self):
        at(1, lambda self: self.synchronise("warm"))(self)
        at(2, lambda self: seen.append(self.cast["b"].turns[-1]))(self)

    run({"a": stepper(act=act), "b": stepper(act=at(second, lambda self: self.synchronise("warm")))}, 20.0)
    assert seen[0] >= second


def test_a_point_can_be_used_again_and_leaves_out_those_that_it_does_not_name():
    meets = stepper(act=lambda self: self.synchronise("each", ["a", "b"]))
    _, cast = run({"a": meets, "b": meets, "c": stepper()}, end_s=12.0)
    assert [len(cast[name].turns) for name in "abc"] == [12, 12, 12]


def test_a_point_does_not_wait_for_one_who_resigns():
    waits = stepper(act=at(1, lambda self: self.synchronise("warm")))
    _, cast = run({"a": waits, "b": stepper(act=at(3, Federate.resign))})
    assert len(cast["a"].turns) == 5


@pytest.mark.parametrize("hears", ["", "a"])
def test_a_point_that_one_never_reaches_is_an_error_that_names_both(hears):
    with pytest.raises(RunError, match="'a' waits at the point 'warm' for b"):
        run({"a": stepper(act=at(1, lambda self: self.synchronise("warm"))), "b": stepper(hears=hears)})


def test_a_latecomer_starts_at_the_next_cut_and_is_heard_in_time():
    classes = {"a": stepper(hears="z"), "z": stepper(act=count)}
    _, cast = run(classes, end_s=13.0, late=frozenset("z"))
    assert cast["z"].turns == [10, 11, 12]
    assert cast["a"].heard == [(ticks(10 + n), ticks(10 + n) - TRANSLATION_MARGIN, n) for n in (1, 2, 3)]


def test_a_latecomer_to_a_run_that_ends_first_takes_no_step():
    execution, cast = run({"a": stepper(), "z": stepper()}, late=frozenset("z"))
    assert (cast["z"].turns, set(execution.reports)) == ([], {"a", "z"})


@pytest.mark.parametrize("kind", [stepper, sleeper])
def test_the_last_words_of_one_who_resigns_arrive_and_the_run_goes_on(kind):
    def leave(self):
        self.say(9)
        self.resign()

    execution, cast = run({"a": kind(hears="b", alarm=ticks(2), act=at(2, leave)), "b": stepper(hears="a")})
    assert (cast["b"].values, len(cast["b"].turns), execution.ending) == ([9], 5, Ending.END_TIME)


def test_a_run_that_all_have_left_is_over():
    leaves = stepper(act=at(2, Federate.resign))
    execution, _ = run({"a": leaves, "b": leaves}, end_s=None)
    assert execution.ending == Ending.EMPTY


@pytest.mark.parametrize(
    ("act", "words"),
    [
        (lambda self: setattr(self, "alarm", 3), "already at"),
        (lambda self: setattr(self, "alarm", 9.5), "whole number of microseconds"),
        (lambda self: setattr(self, "lookahead", -1), "lookahead cannot be -1"),
        (lambda self: self.synchronise("warm", ["c"]), "there is no federate 'c'"),
        (lambda self: self.synchronise("warm", "b"), "must be a list of strings"),
        (lambda self: [self.synchronise(label) for label in "xy"], "reached 'x' and 'y'"),
        (lambda self: self.say(object()), "cannot go on the bus"),
    ],
)
def test_a_misuse_is_an_error_that_names_the_federate(act, words):
    with pytest.raises(FederateError, match=f"federate 'a' .*{words}"):
        run({"a": sleeper(alarm=7, act=act), "b": stepper()})
