"""The signal of `road` has 20 s of green in a minute, and so a capacity of about 600 vehicles an hour."""

from statistics import fmean

import pytest

from federation.errors import InputError
from fedway.simulation import load, simulate
from scenarios.planning.choosing.borders import Cuttable
from scenarios.planning.overrides import Overrides
from scenarios.road.network import CLASS_BIT
from tests.support.arterial import grid, planned, road

LONG = [1500, 1500, 1500, 400, 400, 400, 400]


def levels(source, **overrides):
    scenario, _, owners = planned(source, **overrides)
    return [owners[link] for link in scenario.network.link_ids], list(scenario.reasons.values())


def test_an_overloaded_signal_is_in_micro_and_the_open_road_before_it_in_macro():
    found, why = levels(road(LONG, 800, signal_at=5, lanes=[3, 3, 3, 1, 1, 1, 1]))
    assert (found[:2], found[5], why[5]) == (["macro"] * 2, "micro", "overloaded")
    assert found[6] == "meso"


def test_a_signal_that_copes_is_in_meso():
    found, why = levels(road(LONG, 400, signal_at=5))
    assert (found[5], why[5], "micro" in found) == ("meso", "queues", False)


def test_micro_reaches_as_far_back_as_the_queue():
    """Of 225 vehicles in 15 minutes, 150 get through. The other 75 fill more than 560 m."""
    found, _ = levels(road([2000, *[200] * 8], 900, signal_at=7))
    assert found[5:8] == ["micro"] * 3
    assert "micro" not in found[:2]


def test_the_queue_of_an_incident_does_not_lie_in_macro():
    assert levels(road(LONG, 900, lanes=[2] * 7))[0] == ["macro"] * 7
    closed = road(LONG, 900, lanes=[2] * 7, incidents=[{"link": "l5", "begin": 400, "end": 1000}])
    assert levels(closed)[0][4:6] == ["micro"] * 2  # 150 vehicles take 560 m of two lanes


def test_platoons_behind_slow_drivers_are_in_meso():
    """Macro has one speed for all, and where nobody can overtake the slowest sets it."""
    assert set(levels(road([2000] * 3, 700))[0]) == {"meso"}


def test_an_incident_stays_in_meso_if_nested_simulation_is_to_respond():
    closed = road(LONG, 600, incidents=[{"link": "l5", "begin": 400, "end": 1000}], rns={"max_level": 1})
    found, why = levels(closed)
    assert (found[5], why[5]) == ("meso", "incident response")


@pytest.mark.parametrize(("per_hour", "expected"), [(1000, False), (3300, True)])
def test_a_lane_drop_is_in_micro_once_traffic_is_dense(per_hour, expected):
    _, why = levels(road([1000] * 4, per_hour, lanes=[3, 3, 2, 2], speed=30))
    assert (why[1] == "weaving") == expected


def test_a_stop_for_which_buses_queue_is_in_micro():
    def with_stops_of(duration_s):
        source = road([400] * 3, 60)
        source["demand"]["flows"]["f"]["stops"] = [{"link": "l1", "duration": duration_s}]
        return levels(source)[0][1]

    assert (with_stops_of(10), with_stops_of(55)) == ("meso", "micro")


def test_a_shared_lane_is_in_micro_only_where_turning_holds_traffic_up():
    def reason(oncoming):
        nodes = {"w": (-400, 0), "e": (400, 0), "n": (0, 400), "x": (0, 0)}
        links = {name: {"from": name, "to": "x", "two_way": True} for name in "wen"}
        flows = [(["w", "-e"], 450), (["w", "-n"], 150), (["e", "-w"], oncoming)]
        network = {"nodes": {name: {"x": x, "y": y} for name, (x, y) in nodes.items()}, "links": links}
        demand = {
            "".join(way): {"route": way, "per_hour": n, "end": 900, "poisson": True} for way, n in flows
        }
        return planned({"network": network, "demand": {"flows": demand}})[2]["w"]

    assert (reason(100) == "micro", reason(1100) == "micro") == (False, True)


def test_a_border_moves_from_a_short_link_to_a_long_one():
    found, why = levels(road([900, 900, 400, 40, 40, 400, 400], 800, signal_at=2))
    assert (found[2:5], why[4], "micro" in found[5:]) == (["micro"] * 3, "border", False)


def test_more_detail_never_takes_a_junction_out_of_micro():
    source = grid(5, 5, trips=1500)
    found = [levels(source, settings={"regions.detail": detail})[0] for detail in (0, 1, 4, 50)]
    counts = [one.count("micro") for one in found]
    assert counts == sorted(counts)
    assert (counts[0], counts[-1] > len(found[0]) / 2) == (0, True)


def test_the_default_has_three_federates_and_focus_auto_two():
    source = road(LONG, 100)
    assert list(planned(source)[0].spec.federates) == ["micro", "meso", "macro"]
    assert list(planned(source, focus="auto")[1].setups) == ["micro", "meso"]


def test_no_border_lies_in_the_block_of_a_rail_signal():
    network = planned(road([500] * 4, 10))[0].network
    network.lanes["allow"] = CLASS_BIT["rail"]
    assert len(set(Cuttable(network, 1).blocks(1))) == 5
    network.connections["block"][1] = True
    assert Cuttable(network, 1).blocks(1).tolist() == [0, 1, 2, 2, 2]


def test_a_swap_keeps_the_regions():
    source = road(LONG, 800, signal_at=5)
    assert planned(source, swap={"macro": "meso", "micro": "meso"})[2] == planned(source)[2]


def test_a_region_drawn_over_the_default_is_kept():
    source = road(LONG, 800, signal_at=5)
    found, why = levels(source, settings={"federates.micro.region.links": ["l0"]})
    assert (found[0], why[0], found[5]) == ("micro", "drawn", "meso")


def test_counted_traffic_is_in_the_pilot(tmp_path):
    (tmp_path / "counts.csv").write_text("link,begin,end,count\nl0,0,900,200\n")
    source = road(LONG, 0, signal_at=5, counts=str(tmp_path / "counts.csv"))
    del source["demand"]
    assert levels(source)[0][5] == "micro"


def test_the_pilot_ends_though_a_road_is_closed_for_ever_or_a_trip_is_a_week_away():
    source = road(LONG, 100, incidents=[{"link": "l5", "begin": 0}], stuck_after=0)
    assert levels(source)[0][5] == "micro"
    source = road(LONG, 100)
    source["demand"]["trips"] = {"late": {"depart": 7 * 86400, "route": ["l0"]}}
    assert "micro" not in levels(source)[0]


def test_a_network_without_traffic_has_regions():
    assert set(levels({"network": road(LONG, 0)["network"]})[0]) == {"meso"}


def test_a_railway_cannot_choose_its_regions():
    with pytest.raises(InputError, match="only roads"):
        planned("corridor", settings={"federates.micro.region": {"auto": "micro"}})


@pytest.mark.slow
def test_on_real_roads_the_default_gives_the_mean_trip_of_micro(shared_data):
    def mean_trip_s(config, level):
        runs = (simulate(load(config, Overrides(seed=seed, level=level))) for seed in (1, 2, 3))
        return fmean(run.summary["mean_trip_s"] for run in runs)

    configs = [next(one.parent.glob("*.sumocfg")) for one in shared_data.glob("road/*/sumo_reference.json")]
    errors = [abs(mean_trip_s(config, None) / mean_trip_s(config, "micro") - 1) for config in configs]
    assert fmean(errors) < 0.05
    assert max(errors) < 0.12
