from math import inf

import pytest

from federates.micro.lightrail.devs import Atomic, Coupled, CouplingError, Input, Output, Simulator
from federates.micro.lightrail.elements import Layout, Sink, TrackSegment
from federation.errors import RunError


class Probe(Atomic):
    """Sends its name at `due_s`, and logs its transitions."""

    def __init__(self, name, due_s=inf, echoes=False):
        super().__init__(name)
        self.input, self.output = Input(self, self.hear), Output(self)
        self.due_s, self.echoes, self.log = due_s, echoes, []

    def start(self):
        self.wake_at(self.due_s)

    def internal(self):
        self.log.append((self.simulator.now_s, "internal"))
        self.output.send(self.name)

    def hear(self, message):
        self.log.append((self.simulator.now_s, message))
        if self.echoes:
            self.output.send(message)


def model_of(*parts):
    root = Coupled("root")
    for part in parts:
        root.add(part)
    return root


def test_imminent_models_all_move_before_any_hears_of_another():
    a, b = Probe("a", 1.0), Probe("b", 1.0)
    root = model_of(a, b)
    root.couple(a.output, b.input)
    root.couple(b.output, a.input)
    Simulator(root).run()
    assert a.log == [(1.0, "internal"), (1.0, "b")]
    assert b.log == [(1.0, "internal"), (1.0, "a")]


def test_the_confluent_transition_is_internal_first():
    probe = Probe("probe", 0.0)
    simulator = Simulator(model_of(probe))
    simulator.inject(probe.input, "news")
    simulator.run()
    assert probe.log == [(0.0, "internal"), (0.0, "news")]


def test_a_new_time_replaces_the_old_and_a_run_stops_short_of_its_end():
    probe = Probe("probe", 1.0)
    simulator = Simulator(model_of(probe))
    probe.wake_at(5.0)
    simulator.run(5.0)
    assert (probe.log, simulator.now_s, simulator.next_s) == ([], 5.0, 5.0)
    simulator.run(6.0)
    assert probe.log == [(5.0, "internal")]
    with pytest.raises(RunError, match="asks to wake at 2"):
        probe.wake_at(2.0)


def test_parts_come_and_go_while_it_runs():
    inner, leaver, comer = Coupled("inner"), Probe("leaver", 3.0), Probe("comer", 4.0)
    inner.add(leaver)
    simulator = Simulator(model_of(inner))
    simulator.run(2.0)
    inner.remove(leaver)
    inner.add(comer)
    simulator.run()
    assert (leaver.log, comer.log) == ([], [(4.0, "internal")])


def test_an_event_takes_the_same_cycles_at_any_depth_and_touches_no_other_model():
    def cycles(depth):
        sender, receiver = Probe("sender", 1.0), Probe("receiver")
        idle, nest = [Probe(f"idle {n}") for n in range(depth)], receiver
        for one in idle:
            nest = model_of(nest, one)
        root = model_of(sender, nest)
        root.couple(sender.output, receiver.input)
        (simulator := Simulator(root)).run()
        assert receiver.log == [(1.0, "sender")] and not any(one.log for one in idle)
        return simulator.longest_chain, simulator.tickets

    assert cycles(1) == cycles(200) == (2, 1)


def test_an_endless_chain_at_one_instant_is_an_error(monkeypatch):
    monkeypatch.setattr(Simulator, "MOST_CYCLES", 100)
    a, b = Probe("a", 7.0, echoes=True), Probe("b", echoes=True)
    root = model_of(a, b)
    root.couple(a.output, b.input)
    root.couple(b.output, a.input)
    with pytest.raises(RunError, match="endless chain of events at 7 s"):
        Simulator(root).run()


def test_couplings_are_checked():
    a, b, stranger = Probe("a"), Probe("b"), Probe("stranger")
    root = model_of(a, b)
    with pytest.raises(CouplingError, match="to itself"):
        root.couple(a.output, a.input)
    with pytest.raises(CouplingError, match="'stranger' is no part of 'root'"):
        root.couple(a.output, stranger.input)
    root.couple(a.output, b.input)
    with pytest.raises(CouplingError, match="coupled to 'b' already"):
        root.couple(a.output, root.add(stranger).input)


def test_nodes_are_joined_one_to_one_and_none_is_left_loose():
    layout, one, two, three = Layout("layout"), *(TrackSegment(name, 10) for name in ("one", "two", "three"))
    layout.chain(one, two, Sink("sink"))
    layout.add(three)
    with pytest.raises(CouplingError, match="'one' is joined to 'two' already"):
        layout.join(one.exit, three.entry)
    with pytest.raises(CouplingError, match="'two' is joined to 'one' already"):
        layout.join(three.exit, two.entry)
    with pytest.raises(CouplingError, match="only to a start node"):
        layout.join(three.exit, one.exit)
    with pytest.raises(CouplingError, match="'one' has a node that is joined to nothing"):
        Simulator(layout)
