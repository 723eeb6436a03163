from itertools import count

import pytest

from fedway.rare import estimate


@pytest.fixture
def ask(tmp_path):
    """`estimate` in this process, into a new folder. Texts are measures, named m0, m1 and so on."""
    numbers = count()

    def run(model, *measures, **options):
        named = {f"m{index}": text for index, text in enumerate(measures)}
        options = {"measures": named, "workers": 1, "report": False} | options
        return estimate(model, out=tmp_path / f"out{next(numbers)}", **options)

    return run


@pytest.fixture
def agrees():
    """Asserts that the exact values lie in the 99.9% intervals, which are 1.8 times the 95% ones.

    So a test of many values does not fail by chance. The tests of coverage check the 95%.
    """

    def check(found, *exact, error=0.1):
        assert len(found.measures) == len(exact)
        for (name, (mean, half_width)), value in zip(found.measures.items(), exact, strict=True):
            assert abs(mean - value) <= 1.8 * half_width + 1e-12 * abs(value), (name, mean, half_width, value)
            assert half_width <= error * abs(mean)

    return check


@pytest.fixture
def queue():
    """M/M/1/K with a load of 1/2. Its queue holds n with the chance 2^-(n+1) / (1 - 2^-(K+1))."""
    return {
        "parameters": {"room": 12},
        "places": ["queue"],
        "transitions": {
            "arrive": {"rate": 1, "outputs": "queue", "inhibitors": {"queue": "room"}},
            "lose": {"rate": 1, "guard": "#queue == room"},
            "serve": {"rate": 2, "inputs": "queue"},
        },
    }
