"""The queue model against SUMO's microscopic results for real districts."""

import json
import math
from collections import Counter
from statistics import fmean

import pytest

from tests.support.corridor import all_arrived, run

CITIES = ("bologna_acosta/run.sumocfg", "berlin_doerpfeldstr/output.sumocfg", "wildau/flow1_Spaet.sumocfg")


def agreeing_share(outcome, reference):
    """Of the links that either uses, those whose hourly flows have a GEH below 5."""
    ours, theirs = Counter(), Counter(reference["link_entries"])
    for link, entered in zip(
        outcome.tables["links"]["link"], outcome.tables["links"]["entered"], strict=True
    ):
        ours[link] += entered
    hours = (reference["end_s"] - reference["begin_s"]) / 3600
    return fmean(
        math.sqrt(2 * (ours[n] - theirs[n]) ** 2 / both / hours) < 5 for n, both in (ours + theirs).items()
    )


@pytest.mark.slow
def test_real_districts_agree_with_sumo(shared_data):
    errors = []
    for city in CITIES:
        config = shared_data / "road" / city
        reference = json.loads(config.with_name("sumo_reference.json").read_text())
        outcome = run(config, level="meso")
        assert outcome.summary["vehicles"]["arrived"] == pytest.approx(reference["arrived"], rel=0.02)
        assert agreeing_share(outcome, reference) >= 0.97
        if reference["arrived"] == reference["loaded"]:
            assert outcome.summary["vehicles"] == all_arrived(reference["loaded"])
        errors.append(abs(outcome.summary["mean_trip_s"] / reference["mean_trip_s"] - 1))
    assert fmean(errors) <= 0.10


def test_the_ring_agrees_with_sumo(shared_data):
    summary = run(shared_data / "road/ring_2019/ring.sumocfg", level="meso", end=3600).summary
    assert summary["vehicles"]["loaded"] == 840
    assert summary["mean_trip_s"] == pytest.approx(86.3, rel=0.02)
