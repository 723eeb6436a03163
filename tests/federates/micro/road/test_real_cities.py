"""Agreement with SUMO's microscopic model on real scenarios."""

import json
from collections import Counter

import numpy as np
import pytest

from tests.support.corridor import run

CITIES = ["bologna_acosta/run.sumocfg", "berlin_doerpfeldstr/output.sumocfg", "wildau/flow1_Spaet.sumocfg"]
CHECKED = {"level": "micro", "settings": {"federates.micro.parameters.check_collisions": True}}


def test_a_lap_of_the_ring_takes_as_long_as_in_sumo(shared_data):
    summary = run(shared_data / "road/ring_2019/ring.sumocfg", end=3600, **CHECKED).summary
    assert summary["vehicles"]["loaded"] == 840
    assert summary["mean_trip_s"] == pytest.approx(86.3, rel=0.1)


@pytest.mark.slow
def test_three_cities_agree_with_sumo_and_have_no_collision(shared_data):
    errors = []
    for city in CITIES:
        path = shared_data / "road" / city
        sumo, outcome = json.loads((path.parent / "sumo_reference.json").read_text()), run(path, **CHECKED)
        entered = Counter()
        for link, count in zip(
            outcome.tables["links"]["link"], outcome.tables["links"]["entered"], strict=True
        ):
            entered[link] += count
        hours = (sumo["end_s"] - sumo["begin_s"]) / 3600
        ours, theirs = (
            np.array([(entered[link], count) for link, count in sumo["link_entries"].items()]).T / hours
        )
        assert np.mean(2 * (ours - theirs) ** 2 < 5**2 * (ours + theirs)) >= 0.97, city
        tolerance = 0 if sumo["arrived"] == sumo["loaded"] else 0.02
        assert outcome.summary["vehicles"]["arrived"] == pytest.approx(sumo["arrived"], rel=tolerance), city
        errors.append(abs(outcome.summary["mean_trip_s"] / sumo["mean_trip_s"] - 1))
    assert np.mean(errors) <= 0.12
