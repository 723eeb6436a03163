import os
import sys
from types import SimpleNamespace

import pytest

from federation.rti import polling

LOOK_S = 0.0001


def looking_s(monkeypatch, waits_s, **state):
    """How long a lookout looks in each wait, on a clock that only its looking moves."""
    clock = SimpleNamespace(now=0.0, due=0.0)
    monkeypatch.setattr(polling, "time", SimpleNamespace(perf_counter=lambda: clock.now))
    monkeypatch.setattr(polling, "option", lambda *_: int(clock.now >= clock.due))
    monkeypatch.setattr(polling, "give_way", lambda: setattr(clock, "now", clock.now + LOOK_S))
    lookout, spent = polling.BusyPoll(None), []
    for wait_s in waits_s:
        began, clock.due = clock.now, clock.now + wait_s
        lookout.spin(**state)
        spent.append(clock.now - began)
    return spent


def test_beside_a_slow_neighbour_it_burns_only_what_each_wait_earns(monkeypatch):
    assert looking_s(monkeypatch, [1.0] * 20) == pytest.approx([polling.EARNED_S] * 20, abs=2 * LOOK_S)


def test_it_takes_little_from_federates_that_compute_on_every_core(monkeypatch):
    spent = looking_s(monkeypatch, [1.0] * 20, all_cores_busy=True)
    assert spent == pytest.approx([polling.CROWDED_S] * 20, abs=2 * LOOK_S)


def test_after_short_waits_it_sits_out_a_longer_one_but_not_any(monkeypatch):
    longer_s = polling.MOST_S / 2
    spent = looking_s(monkeypatch, [0] * 50 + [longer_s] + [0] * 50 + [60])
    assert [spent[50], spent[-1]] == pytest.approx([longer_s, polling.MOST_S], abs=2 * LOOK_S)


@pytest.mark.skipif(sys.platform != "linux", reason="scheduling policies are Linux's")
def test_the_callers_thread_gets_its_scheduling_back():
    before = os.sched_getscheduler(0)
    with pytest.raises(KeyError), polling.batch_scheduling():
        raise KeyError
    assert os.sched_getscheduler(0) == before
