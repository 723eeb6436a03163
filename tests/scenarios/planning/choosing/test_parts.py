from collections import Counter

import pytest

from federation.errors import InputError
from fedway.simulation import load, simulate
from scenarios.planning.overrides import Overrides
from tests.support.arterial import grid, planned, road


@pytest.mark.parametrize("count", [2, 3, 4])
def test_the_parts_carry_equal_traffic(count):
    outcome = simulate(load(grid(10, 10, trips=2000), Overrides(level="meso", split=count)))
    owners = dict(zip(*map(outcome.tables["regions"].get, ("link", "federate")), strict=True))
    load_s = Counter()
    for link, seconds in zip(*map(outcome.tables["links"].get, ("link", "vehicle_s")), strict=True):
        load_s[owners[link]] += seconds
    assert sorted(load_s) == [f"meso-{n + 1}" for n in range(count)]
    assert max(load_s.values()) < 1.1 * load_s.total() / count
    assert outcome.summary["vehicles"]["arrived"] == 2000


def test_an_oblong_town_is_cut_across_its_narrow_side():
    _, plan, _ = planned(grid(3, 12), level="micro", split=2)
    assert len(plan.borders) == 2 * 3


def test_a_cut_keeps_off_short_links():
    _, plan, _ = planned(road([500, 400, 60, 60, 400, 500], 600), level="micro", split=2)
    assert [border.link for border in plan.borders] in (["l1"], ["l4"])


def test_both_parts_have_work_at_every_time():
    """Four separate roads in a square: those in the west are busy first, and those in the east later."""
    nodes, links, flows = {}, {}, {}
    for name, x, y in (("sw", 0, 0), ("nw", 0, 900), ("se", 5000, 0), ("ne", 5000, 900)):
        nodes |= {f"{name}0": {"x": x, "y": y}, f"{name}1": {"x": x + 500, "y": y}}
        links[name] = {"from": f"{name}0", "to": f"{name}1"}
        flows[name] = {"route": [name], "begin": x, "end": x + 900, "per_hour": 600}
    source = {"network": {"nodes": nodes, "links": links}, "demand": {"flows": flows}}
    _, _, owners = planned(source, level="micro", split=2)
    assert (owners["sw"] != owners["nw"], owners["se"] != owners["ne"]) == (True, True)


def test_only_the_finest_region_is_cut():
    whole, parts = (planned("town", split=count)[2] for count in (None, 2))
    assert {link: name.partition("-")[0] for link, name in parts.items()} == whole
    assert set(parts.values()) == {"micro-1", "micro-2", "meso", "macro"}


def test_swap_and_set_take_the_whole_or_one_part():
    changes = {"swap": {"micro-2": "meso"}, "settings": {"federates.micro.step": 0.5}}
    scenario, _, _ = planned(grid(4, 4), level="micro", split=2, **changes)
    found = [(one.implementation, one.step) for one in scenario.spec.federates.values()]
    assert found == [("micro", 0.5), ("meso", 0.5)]
    _, plan, _ = planned(grid(4, 4), level="micro", split=2, swap={"micro": "meso"})
    assert [setup.implementation for setup in plan.setups.values()] == ["meso", "meso"]


@pytest.mark.parametrize(
    ("source", "overrides", "words"),
    [
        (road([300, 10, 300], 100), {"level": "micro", "split": 3}, "into 3 parts.*Give 2 at most"),
        (road([300, 300], 100), {"split": 2}, "it is empty.*--level micro"),
        ("station", {"split": 2}, "it cuts roads"),
        ("ring", {"split": 0}, "no number of federates"),
        ("ring", {"split": 2, "settings": {"federates.micro-2.region.links": ["b"]}}, "another region"),
    ],
)
def test_what_cannot_be_split_is_refused(source, overrides, words):
    with pytest.raises(InputError, match=words):
        planned(source, **overrides)
