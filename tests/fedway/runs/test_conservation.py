"""Whatever the split, every vehicle arrives once."""

from collections import Counter

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from tests.support.corridor import LEVELS, all_arrived, run

JUNCTIONS = [(column, row) for column in range(3) for row in range(3)]
SPACING_M = 120

splits = st.fixed_dictionaries(
    {
        "owners": st.lists(st.sampled_from(range(4)), min_size=len(JUNCTIONS), max_size=len(JUNCTIONS)),
        "levels": st.permutations([*LEVELS, *LEVELS]),
        "steps_s": st.lists(st.sampled_from([0.5, 0.7, 1, 2, 3]), min_size=4, max_size=4),
        "lanes": st.integers(1, 2),
        "control": st.sampled_from(["signal", "priority"]),
        "trips": st.integers(20, 200),
        "manifest": st.booleans(),
        "seed": st.integers(0, 99),
    }
)


def town(owners, levels, steps_s, lanes, control, trips, manifest, seed):
    """A grid whose junctions are dealt out among up to four federates."""
    names = [f"{'ABC'[column]}{row}" for column, row in JUNCTIONS]
    federates = {}
    for (column, row), name, owner in zip(JUNCTIONS, names, owners, strict=True):
        neighbour = names[JUNCTIONS.index((column, 1 if row != 1 else 0))]
        section = {"implementation": levels[owner], "step": steps_s[owner], "region": {"links": []}}
        section["parameters"] = {"manifest": manifest} if levels[owner] == "macro" else {}
        federates.setdefault(f"part{owner}", section)["region"]["links"].append(neighbour + name)
    return {
        "seed": seed,
        "network": {
            "grid": {"rows": 3, "columns": 3, "spacing": SPACING_M, "lanes": lanes, "control": control}
        },
        "demand": {"random_trips": {"all": {"number": trips, "end": 120}}},
        "federates": federates,
    }


def check_drains(split):
    scenario = town(**split)
    outcome = run(scenario)
    assert outcome.summary["ending"] == "empty"
    assert outcome.summary["vehicles"] == all_arrived(split["trips"])
    borders, trips = outcome.tables["borders"], outcome.tables["trips"]
    assert borders["received"] == pytest.approx(borders["sent"])
    assert trips["state"] == ["arrived"] * split["trips"]

    assert not (split["manifest"] and any(trips["estimated"]))

    # Even where flow is anonymous, each link ends the trips that were bound for it.
    unsplit = run(scenario, level="meso").tables["trips"]
    assert Counter(trips["to_link"]) == Counter(unsplit["to_link"])


@settings(max_examples=6)
@given(splits)
def test_a_randomly_split_town_drains(split):
    check_drains(split)


@pytest.mark.slow
@settings(max_examples=40)
@given(splits)
@pytest.mark.long
def test_many_randomly_split_towns_drain(split):
    check_drains(split)


@settings(max_examples=5)
@given(splits, st.integers(30, 100))
def test_a_run_cut_short_accounts_for_every_vehicle(split, end_s):
    vehicles = run(town(**split), end=end_s).summary["vehicles"]
    assert vehicles["running"] > 0
    assert vehicles["waiting"] + vehicles["running"] + vehicles["arrived"] == pytest.approx(
        vehicles["loaded"]
    )
