from random import Random

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from benchmarks import lightrail
from federates.micro.lightrail import deadlock
from tests.support.tramways import check_safety, drive, ring, single_track, tramway

SEEDS = st.integers(0, 10**6)


def check(rail):
    railway, runs, simulator = drive(rail)
    assert [run.journey.gone_s >= 0 for run in runs] == [True] * len(railway.trips)
    check_safety(railway, runs)
    # An instant is a few rounds of messages for each vehicle, and a round a few hops for each track.
    assert simulator.longest_chain <= 10 * (len(railway.tracks) + len(runs))


@settings(max_examples=40)
@given(SEEDS)
def test_trams_on_any_tramway_all_arrive_and_never_overlap_pass_a_red_signal_conflict_or_speed(seed):
    check(tramway(Random(seed)))


@settings(max_examples=15)
@given(SEEDS)
def test_trains_on_any_single_track_line_all_arrive_safely(seed):
    check(single_track(Random(seed)))


@settings(max_examples=15)
@given(SEEDS)
def test_trams_on_any_ring_all_arrive_safely(seed):
    check(ring(Random(seed)))


@pytest.mark.slow
@pytest.mark.long
def test_so_they_do_on_many_more():
    for seed in range(100):
        check(tramway(Random(seed)))
        check(single_track(Random(seed)))


def test_the_single_track_lines_do_deadlock_without_the_guard(monkeypatch):
    monkeypatch.setattr(deadlock.DeadlockGuard, "admits", lambda self, ask: True)
    ends_s = [run.journey.gone_s for seed in range(5) for run in drive(single_track(Random(seed)))[1]]
    assert np.isnan(ends_s).any()


def test_trains_get_through_even_if_the_search_gives_up_early(monkeypatch):
    monkeypatch.setattr(deadlock, "SPARE_TRIES", 0)
    for seed in range(5):
        check(single_track(Random(seed)))


@settings(max_examples=25)
@given(SEEDS)
def test_a_tram_on_its_own_takes_the_closed_form_running_time(seed):
    rail = tramway(Random(seed))
    railway, (run,), _ = drive(rail | {"trains": rail["trains"][:1]})
    steps, begin_s = railway.steps_of(0), railway.departure_s[0]
    passing_s = [run.journey.passing_s(end_m, first=True) - begin_s for end_m in steps["end_m"][1:]]
    assert passing_s == pytest.approx(steps["free_s"][1:], abs=1e-5)


@pytest.mark.parametrize(("per_hour", "dwell_s"), [(15, 264), (60, 66), (60, 20)])
def test_the_tunnel_agrees_with_runge_kutta_within_half_a_second(per_hour, dwell_s):
    departures_s = lightrail.timetable(per_hour, hours=0.5)
    ours, theirs = (
        np.array(model(departures_s, dwell_s)) for model in (lightrail.in_devs, lightrail.stepped)
    )
    assert ours.shape == (len(departures_s), 4) and abs(ours - theirs).max() < 0.5
