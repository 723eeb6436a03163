"""Each translator against its formula."""

import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

from tests.support.translating import Bench
from translators.count import Count
from translators.crop import Crop
from translators.cumulative import Cumulative
from translators.gaussian import Gaussian
from translators.moving_average import MovingAverage
from translators.poisson import Poisson, Poisson2019

NOISY = np.random.default_rng(0).uniform(0.18, 0.22, 200_000).tolist()
PATTERNS = [  # seconds between changes, rates, and the share that the paper's rule makes of what is due
    (30, NOISY[:7000], 1.03),
    pytest.param(1, NOISY, 1.17, marks=pytest.mark.slow),
    (30, [0.02, 0.2] * 6000, 0.53),
    (30, [0.001, 1] * 1400, 0.01),
]
"""About 40,000 vehicles each, so that chance moves a share by 0.5%."""


def arrivals_s(cls, interval_s, rates, seed=1):
    bench = Bench(cls, seed)
    for number, rate in enumerate(rates):
        bench.give(number * interval_s, volume=rate * interval_s, interval_s=interval_s)
    return np.array([time_s for time_s, _ in bench.drain()])


@pytest.mark.parametrize(("interval_s", "rates", "biased"), PATTERNS)
def test_poisson_is_unbiased_where_the_papers_rule_is_not(interval_s, rates, biased):
    due = sum(rates) * interval_s
    assert len(arrivals_s(Poisson, interval_s, rates)) / due == pytest.approx(1, abs=0.02)
    assert len(arrivals_s(Poisson2019, interval_s, rates)) / due == pytest.approx(biased, abs=0.015)


@pytest.mark.parametrize("cls", [Poisson, Poisson2019])
def test_a_steady_flow_gives_exponential_independent_headways(cls):
    headways_s = np.diff(arrivals_s(cls, 5, [0.25] * 4000))
    assert stats.kstest(headways_s, stats.expon(scale=4).cdf).pvalue > 0.01
    assert stats.pearsonr(headways_s[1:], headways_s[:-1]).pvalue > 0.01


def test_poisson_arrivals_are_a_unit_process_in_the_cumulative_volume():
    rates = np.random.default_rng(2).choice([0, 0.01, 0.3, 2], 3000)
    volume = np.interp(arrivals_s(Poisson, 3, rates), 3 * np.arange(3001), np.cumsum([0, *(3 * rates)]))
    assert stats.kstest(np.diff(volume), "expon").pvalue > 0.01


def test_poisson_makes_nothing_once_the_flow_has_ended():
    assert max(arrivals_s(Poisson, 10, [3])) <= 10


@given(st.lists(st.integers(0, 5 * 2**16)))
def test_cumulative_stays_within_half_a_vehicle_and_count_gives_all_back(quanta):
    down, up, total = Bench(Cumulative), Bench(Count), 0.0
    for time_s, quantum in enumerate(quanta):
        down.give(time_s, volume=quantum / 2**16, interval_s=1)
        total += quantum / 2**16
        assert len(down.sent) == math.floor(total + 0.5)
    for time_s, vehicle in down.sent:
        up.give(time_s, **vehicle)
    assert sum(flow["volume"] for _, flow in up.sent) + down.translator.held == total
    assert all(flow["interval_s"] > 0 for _, flow in up.sent)


def test_the_moving_average_of_one_vehicle_decays_geometrically():
    bench = Bench(MovingAverage, weight=0.25, period_s=10)
    bench.give(13)
    times_s, volumes = zip(*((time_s, flow["volume"]) for time_s, flow in bench.drain()), strict=True)
    assert times_s[:3] == (20, 30, 40)
    assert volumes[:-1] == pytest.approx([0.25 * 0.75**n for n in range(len(volumes) - 1)])
    assert np.dot(times_s, volumes) - 20 == pytest.approx(10 * 0.75 / 0.25, rel=0.02)


@given(st.lists(st.floats(0, 200)), st.floats(0.05, 1), st.sampled_from([0.1, 1, 7]))
def test_the_moving_average_sends_every_vehicle_once_a_period(times_s, weight, period_s):
    bench = Bench(MovingAverage, weight=weight, period_s=period_s)
    for time_s in sorted(times_s):
        bench.give(time_s)
    assert sum(flow["volume"] for _, flow in bench.drain()) == pytest.approx(len(times_s))
    assert all(flow["volume"] >= 0 for _, flow in bench.sent)
    assert all(np.diff([time_s for time_s, _ in bench.sent]) > 0.999 * period_s)


def drawn(lanes, **parameters):
    bench = Bench(Gaussian, lanes=lanes, **parameters)
    for _ in range(4000):
        bench.give(0, type="car")
    return (np.array([vehicle[name] for _, vehicle in bench.sent]) for name in ("speed_mps", "lane"))


def test_gaussian_speeds_are_normal_and_faster_drivers_keep_further_in():
    speeds_mps, lanes = drawn([0, 1, 2], speed_share=0.5, deviation=0.2)
    assert stats.kstest(speeds_mps, stats.norm(10, 2).cdf).pvalue > 0.01
    outermost = np.minimum(10 / (3 * speeds_mps), 1).mean()  # the chance that r * 3 * v / v_n < 1
    assert stats.binomtest(int(sum(lanes == 0)), len(lanes), outermost).pvalue > 0.01
    assert speeds_mps[lanes == 2].mean() > speeds_mps[lanes == 0].mean() + 0.5


def test_gaussian_keeps_to_the_limit_and_to_the_lanes_that_are_allowed():
    speeds_mps, lanes = drawn([1, 3], speed_share=0.5, deviation=2)
    assert (speeds_mps.min(), speeds_mps.max(), set(lanes)) == (0, 20, {1, 3})


def test_crop_undoes_gaussian():
    vehicle = {"link": "ab", "vehicle": "v", "type": "car", "route": ["ab"], "trip": "", "entered_s": 2.5}
    down, up = Bench(Gaussian), Bench(Crop)
    down.give(3, **vehicle)
    up.give(3, **down.sent[0][1])
    assert up.sent == [(3, vehicle)]
