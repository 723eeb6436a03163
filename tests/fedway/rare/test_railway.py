import math

import pytest
from scipy.stats import binom, gamma

from federation.errors import InputError

LISTS = {"rns.max_level": 0}
TRAINS = ("a", "7", "Os 1")
TOTAL = 'delay_min(a) + delay_min(7) + delay_min("Os 1")'


@pytest.fixture
def apart():
    """Three trains on lines of their own. Half of them enter late, by 4 minutes on average."""
    tracks, routes, trains = {}, [], []
    for number, name in enumerate(TRAINS):
        first, last, y = f"from{number}", f"to{number}", 10 * number
        tracks[first] = {"from": [0, y], "to": [200, y], "station": first}
        tracks[last] = {"from": [300, y], "to": [2000, y], "station": last}
        routes.append({"from": first, "to": last})
        calls = [{"track": first, "departure": 600 * number}, {"track": last, "arrival": 600 * number + 120}]
        trains.append({"id": name, "type": "local", "calls": calls})
    types = {"local": {"delay_probability": 0.5, "delay_mean": 240}}
    rail = {"tracks": tracks, "routes": routes, "types": types, "trains": trains}
    return {"rail": rail, "federates": {"meso": {"implementation": "meso-rail"}}}


def punctual_min(ask, model):
    """A train's delay at its last stop if it enters on time, which is less than 0 by its slack."""
    return ask(model, "delay_min(a)", settings={"rail.types.local.delay_probability": 0}).measures["m0"].mean


def test_one_trains_delay_has_its_exponential_tail_at_one_in_a_million(ask, agrees, apart):
    limit = punctual_min(ask, apart) + 4 * math.log(0.5e6)
    found = ask(apart, f"delay_min(7) > {limit}", f"max(0, delay_min(7) - {limit})", error=0.25)
    agrees(found, 1e-6, 4e-6, error=0.25)
    assert [one["method"] for one in found.summary["experiments"]] == ["fixed effort"]


def test_a_sum_of_delays_has_its_erlang_tail_with_and_without_splitting(ask, agrees, apart):
    exact = sum(binom.pmf(late, 3, 0.5) * gamma.sf(20, late, scale=4) for late in (1, 2, 3))
    measure = f"{TOTAL} > {3 * punctual_min(ask, apart) + 20}"
    agrees(ask(apart, measure, error=0.2), exact, error=0.2)
    agrees(ask(apart, measure, error=0.2, method="plain"), exact, error=0.2)


@pytest.mark.slow
def test_splitting_on_station_agrees_with_plain_replications(ask):
    usual = ask("station", "swdi_min", settings=LISTS).measures["m0"].mean
    measure, options = f"swdi_min > {3 * usual}", {"settings": LISTS, "error": 0.25}
    split, plain = (
        ask("station", measure, method=one, **options).measures["m0"] for one in ("restart", "plain")
    )
    assert abs(split.mean - plain.mean) < 1.5 * math.hypot(split.half_width, plain.half_width)


@pytest.mark.slow
def test_nested_simulation_dispatches_the_days_if_the_scenario_asks_for_it(ask):
    nested = {"rns.max_level": 1, "rns.replications": 1, "rns.lookahead_s": 600}
    listed, decided = (ask("station", "swdi_min", settings=one, error=0.5).summary for one in (LISTS, nested))
    assert decided["experiments"][0]["events"] > 10 * listed["experiments"][0]["events"]
    assert decided["measures"]["m0"]["mean"] != listed["measures"]["m0"]["mean"]


@pytest.mark.parametrize(
    ("measure", "words"),
    [
        ("swdi > 30", "Did you mean 'swdi_min'"),
        ('delay_min("Os 2") > 30', "Did you mean 'Os 1'"),
        ("delay_min > 30", "needs a train"),
        ("time_to(swdi_min > 30)", "not a measure of a day"),
    ],
)
def test_a_wrong_measure_is_refused(ask, apart, measure, words):
    with pytest.raises(InputError, match=words):
        ask(apart, measure)
