import cmath

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from federation.errors import InputError
from scenarios.planning.load import load
from scenarios.road.network import CLASS_BIT, Direction, Light, Rule

ARMS = {"e": (200, 0), "n": (0, 200), "w": (-200, 0), "s": (0, -200)}


def crossroads(centre=None, arms=ARMS, links=None, **more):
    """The link `e` arrives from the east, and `-e` leaves for it."""
    nodes = {
        "c": {"x": 0, "y": 0, **(centre or {})},
        **{name: {"x": x, "y": y} for name, (x, y) in arms.items()},
    }
    roads = {name: {"from": name, "to": "c", "two_way": True, **(links or {}).get(name, {})} for name in arms}
    return load({"network": {"nodes": nodes, "links": roads, **more}}).network


def names(network):
    """Of each connection, as in "w>-e"."""
    turns = network.turns[network.connections["turn"]]
    return [f"{network.link_ids[one['from_link']]}>{network.link_ids[one['to_link']]}" for one in turns]


def owners(network):
    return np.repeat(np.arange(len(network.connections)), network.connections["conflicts"])


def gives_way(network, turn):
    known, conflicts = names(network), network.conflicts
    pairs = zip(owners(network), conflicts, strict=True)
    return {
        known[conflict["foe"]] for owner, conflict in pairs if known[owner] == turn and conflict["yields"]
    }


def lanes(network, turn):
    rows = network.connections[[name == turn for name in names(network)]]
    first = network.links["first_lane"][network.lanes["link"]]
    return [(a - first[a], b - first[b]) for a, b in rows[["from_lane", "to_lane"]].tolist()]


def shown(network, turn):
    light = network.connections["light"][names(network).index(turn)]
    return [Light(one).name for one in network.lights[network.phases["first_light"] + light]]


def test_crossroads_have_the_textbooks_16_crossings_and_12_merging_pairs():
    merges = crossroads().conflicts["merges"]
    assert ((~merges).sum() / 2, merges.sum() / 2) == (16, 12)


def test_the_side_road_and_the_left_turn_give_way():
    network = crossroads(links={"n": {"priority": 1}, "s": {"priority": 1}})
    assert gives_way(network, "n>-s") == set()
    assert gives_way(network, "n>-e") == {"s>-n", "s>-e"}
    assert gives_way(network, "w>-s") == {"n>-s"}
    rules = dict(zip(names(network), network.connections["rule"], strict=True))
    assert (rules["n>-s"], rules["n>-e"], rules["w>-e"]) == (Rule.MAJOR, Rule.MINOR, Rule.MINOR)


def test_a_main_road_may_bend():
    network = crossroads(links={"n": {"priority": 1}, "w": {"priority": 1}})
    assert gives_way(network, "w>-n") == set()
    assert "w>-n" in gives_way(network, "s>-n")


@pytest.mark.parametrize(("left_hand", "side", "turn"), [(False, "e", "s>-e"), (True, "w", "s>-w")])
def test_among_equals_the_near_side_goes_first(left_hand, side, turn):
    network = crossroads({"control": "right-before-left"}, left_hand=left_hand)
    assert {foe[0] for foe in gives_way(network, "s>-n")} == {side}
    assert gives_way(network, turn) == set()
    direction = network.turns["direction"][network.connections["turn"][names(network).index("s>-e")]]
    assert direction == Direction.RIGHT


def test_outer_lanes_turn_and_all_go_straight_on():
    network = crossroads(links={name: {"lanes": 3} for name in ARMS})
    assert [lanes(network, f"s>-{arm}") for arm in "enw"] == [[(0, 0)], [(0, 0), (1, 1), (2, 2)], [(2, 2)]]
    assert lanes(network, "s>-s") == [] and lanes(network, "-s>s") == [(2, 2)]


def test_turns_can_be_limited_and_given_lanes():
    network = crossroads(links={name: {"lanes": 2} for name in ARMS}, turns={"s": {"-n": [0], "-w": [1]}})
    assert [lanes(network, f"s>-{arm}") for arm in "enw"] == [[], [(0, 0)], [(1, 1)]]


def test_two_roads_that_join_lie_side_by_side():
    one_way = {"two_way": False}
    links = {
        "w": {"lanes": 2, **one_way},
        "ramp": one_way,
        "e": {"from": "c", "to": "e", "lanes": 3, **one_way},
    }
    network = crossroads(arms={"w": (-200, 0), "ramp": (-200, -50), "e": (200, 0)}, links=links)
    assert (lanes(network, "ramp>e"), lanes(network, "w>e")) == ([(0, 0)], [(0, 1), (1, 2)])
    assert len(network.conflicts) == 0


def test_a_bus_lane_closes_no_turn_to_cars():
    network = crossroads(links={name: {"lanes": 2, "reserved": {0: "bus"}} for name in ARMS})
    assert (network.turns["allow"] & CLASS_BIT["passenger"]).all()
    assert not (network.lanes["allow"][::2] & CLASS_BIT["passenger"]).any()


def test_a_signal_shares_its_cycle_between_the_two_roads():
    network = crossroads({"signal": {"cycle": 80, "amber": 4}})
    assert network.phases["duration_s"].tolist() == [36, 4, 36, 4]
    assert shown(network, "w>-e") == ["GREEN", "AMBER", "RED", "RED"]
    assert shown(network, "s>-w") == ["RED", "RED", "GREEN_YIELD", "AMBER"]


def test_a_turn_is_protected_in_a_phase_without_its_foes():
    greens = [["e", "w"], ["e>-s", "w > -n"], ["n", "s"]]
    network = crossroads(
        {"signal": {"actuated": True, "phases": [{"duration": 20, "green": g} for g in greens]}}
    )
    assert shown(network, "w>-n") == ["GREEN_YIELD", "GREEN_YIELD", "GREEN", "AMBER", "RED", "RED"]
    assert network.phases[["min_s", "max_s"]].tolist()[:2] == [(5, 40), (3, 3)]


def test_a_corridor_is_as_long_as_drawn():
    nodes = {name: {"x": x, "y": 0} for name, x in zip("abc", (0, 300, 1000), strict=True)}
    links = {"ab": {"from": "a", "to": "b", "lanes": 2, "speed": "36 km/h"}, "bc": {"from": "b", "to": "c"}}
    network = load({"network": {"nodes": nodes, "links": links}}).network
    assert network.links[["length_m", "speed_mps"]].tolist() == [(300, 10), (700, 13.89)]
    assert (network.connections["length_m"].tolist(), lanes(network, "ab>bc")) == ([0], [(0, 0)])


def test_a_grid_has_a_signal_wherever_three_roads_meet():
    network = load({"network": {"grid": {"rows": 3, "columns": 4, "spacing": 200}}}).network
    assert (len(network.nodes), len(network.links), len(network.signals)) == (12, 2 * (3 * 3 + 4 * 2), 8)
    link = network.link_index["B1C1"]
    across = network.connections[names(network).index("B1C1>C1D1")]
    assert network.links["length_m"][link] + across["length_m"] == pytest.approx(200)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"links": {"e": {"to": "cc"}}}, "links.e.to: there is no node 'cc'. Did you mean 'c'"),
        ({"links": {"e": {"to": "e"}}}, "ends where it begins"),
        ({"links": {"e": {"speed": "fast"}}}, "'fast' is not a speed"),
        ({"links": {"e": {"reserved": {1: "bus"}}}}, "has no lane 1"),
        ({"turns": {"e": {"w": []}}}, "no link 'w' leaves 'c'"),
        (
            {"centre": {"signal": {"phases": [{"duration": 9, "green": ["e", "w", "n"]}]}}},
            "'s' never has green",
        ),
        ({"centre": {"signal": {"cycle": 5}}}, "leaves no green"),
        ({"grid": {"rows": 2, "columns": 2}}, "exactly one way"),
        ({"grid": {"rows": 999, "columns": 999}}, "998,001 junctions"),
    ],
)
def test_a_fault_names_its_key(change, message):
    with pytest.raises(InputError, match=message):
        crossroads(**change)


@settings(max_examples=60)
@given(
    arms=st.dictionaries(
        st.integers(0, 17), st.tuples(st.integers(1, 3), st.integers(0, 1)), min_size=2, max_size=6
    ),
    control=st.sampled_from(["priority", "signal", "stop", "right-before-left", "all-way-stop"]),
    left_hand=st.booleans(),
)
def test_at_any_junction_exactly_one_of_two_foes_gives_way(arms, control, left_hand):
    ends = {str(step): cmath.rect(200, step * cmath.tau / 18) for step in arms}
    links = {str(step): {"lanes": count, "priority": rank} for step, (count, rank) in arms.items()}
    points = {name: (end.real, end.imag) for name, end in ends.items()}
    network = crossroads({"control": control}, points, links, left_hand=left_hand)
    own, conflicts, connections = owners(network), network.conflicts, network.connections
    yields = {(a, b): y for a, b, y in zip(own, conflicts["foe"], conflicts["yields"], strict=True)}
    assert all(yields[b, a] != y for (a, b), y in yields.items())
    assert (conflicts["at_m"] <= connections["length_m"][own]).all()
    assert (connections["rule"][own[conflicts["yields"]]] != Rule.MAJOR).all()
    assert len(network.turns) == len(arms) ** 2  # to each other arm, and round at its far end
    for first in network.phases["first_light"]:
        green = network.lights[first + connections["light"]] == Light.GREEN
        assert not (green[own] & green[conflicts["foe"]]).any()
