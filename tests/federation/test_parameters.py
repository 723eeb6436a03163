import pytest

from federation.errors import InputError
from federation.parameters import parameter, resolve


class Tuned:
    review_s = parameter(30.0, "Between two reviews", 1, 3600)
    weight = parameter(0.3, "Of the newest value", 0, 1)


@pytest.mark.parametrize(("written", "seconds"), [("2 min", 120), ("00:05", 300), (45, 45)])
def test_a_time_may_be_written_as_elsewhere_in_a_scenario(written, seconds):
    assert resolve(Tuned, {"review_s": written, "weight": "0,5"}, "here") == {
        "review_s": seconds,
        "weight": 0.5,
    }


@pytest.mark.parametrize(
    ("given", "words"),
    [
        ({"weight": "2 min"}, "here.weight: '2 min' is not a number"),
        ({"review_s": "2 h"}, "here.review_s: 7200.0 is out of range"),
        ({"wieght": 1}, "Did you mean 'weight'"),
    ],
)
def test_a_bad_parameter_is_named_with_its_cause(given, words):
    with pytest.raises(InputError, match=words):
        resolve(Tuned, given, "here")
