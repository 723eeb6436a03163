from collections import Counter
from importlib.resources import files

import numpy as np
import pytest

from federation.errors import InputError
from scenarios.planning.load import load
from scenarios.text.yaml_syntax import load as load_yaml
from tests.support.paths import ROOT
from tests.support.sumo_files import routes_of

GRID = {"grid": {"rows": 4, "columns": 4, "spacing": 200}}


def city(seed=1, network=GRID, **demand):
    return load({"seed": seed, "end": 3600, "network": network, "demand": demand})


def two_ways(detour_m):
    """A fork and a join. The direct way has one lane, and the other three."""
    places = {"a": (0, 0), "b": (200, 0), "c": (1200, 0), "d": (1400, 0)}
    links = {
        "in": {"from": "a", "to": "b", "lanes": 3},
        "direct": {"from": "b", "to": "c", "length": 1000, "priority": 1},
        "detour": {"from": "b", "to": "c", "lanes": 3, "length": detour_m, "shape": [[700, -300]]},
        "out": {"from": "c", "to": "d", "lanes": 3},
    }
    return {"nodes": {name: {"x": x, "y": y} for name, (x, y) in places.items()}, "links": links}


def test_a_trip_has_its_type_stops_and_manner():
    trip = {
        "depart": "00:10", "from": "A0B0", "to": "C0D0", "type": "bus", "depart_lane": 1,
        "depart_speed": "18 km/h", "stops": [{"link": "B1C1", "position": 50, "duration": "1 min"}],
    }  # fmt: skip
    scenario = city(types={"bus": {"class": "bus", "length": 18}}, trips={"t": trip})
    demand = scenario.demand
    assert routes_of(scenario) == {"t": "A0B0 B0B1 B1C1 C1C0 C0D0"}
    assert demand.trips[["depart_s", "depart_lane", "depart_speed_mps"]].tolist() == [(600, 1, 5)]
    assert demand.types[["length_m", "accel_mps2"]][demand.trips["type"]].tolist() == [(18, 1.2)]
    assert demand.stops[["leg", "end_m", "duration_s"]].tolist() == [(2, 50, 60)]


def test_the_scale_multiplies_flows_and_trips():
    trips = {f"t{n}": {"depart": n, "route": ["A0B0"]} for n in range(10)}
    assert (
        len(city(scale=1.5, trips=trips, flows={"f": {"per_hour": 100, "route": ["A0B0"]}}).demand.trips)
        == 165
    )


def test_a_vehicles_draws_do_not_depend_on_the_others():
    flow = {"period": 10, "route": ["A0B0"], "type": {"a": 1, "b": 1}}
    alone, among = (
        city(types={"a": {}, "b": {}}, flows=dict.fromkeys(ids, flow)).demand for ids in ("f", "ef")
    )
    rows, drawn = [among.trip_index[name] for name in alone.trip_ids], ["type", "speed_factor"]
    assert among.trips[drawn][rows].tolist() == alone.trips[drawn].tolist()
    assert set(alone.trips["type"]) == {1, 2}


def test_random_trips_keep_their_distance_and_follow_the_seed():
    wanted = {"r": {"number": 200, "min_distance": 600}}
    first, again, other = (city(seed, random_trips=wanted) for seed in (1, 1, 2))
    assert routes_of(first) == routes_of(again) != routes_of(other)
    links, nodes = first.network.links, first.network.nodes
    start, end = (
        nodes[links["from_node"][first.demand.origins]],
        nodes[links["to_node"][first.demand.destinations]],
    )
    assert len(start) == 200
    assert np.hypot(start["x"] - end["x"], start["y"] - end["y"]).min() >= 600


def test_random_trips_on_one_way_roads_all_have_a_way():
    scenario = city(network=two_ways(1200), random_trips={"r": {"number": 100, "fringe": 1e6}})
    assert set(routes_of(scenario).values()) == {"in direct out"}


def test_light_traffic_takes_the_quickest_way_and_heavy_traffic_spreads():
    def direct_share(per_hour):
        scenario = city(
            network=two_ways(1200), flows={"f": {"from": "in", "to": "out", "per_hour": per_hour}}
        )
        return Counter(routes_of(scenario).values())["in direct out"] / per_hour

    assert direct_share(600) == 1
    lane_capacity = 3600 / (1 + 7.5 / 13.89)
    assert direct_share(4000) == pytest.approx(lane_capacity / 4000, rel=0.15)


@pytest.mark.parametrize(
    ("demand", "message"),
    [
        ({"flows": {"f": {"route": ["A0B0"]}}}, "demand.flows.f: the flow has no rate"),
        ({"flows": {"f": {"route": ["A0B9"], "period": 9}}}, "flows.f.route: the network has no link 'A0B9'"),
        ({"trips": {"t": {"depart": 0, "from": "A0B0"}}}, "its way is missing"),
        ({"trips": {"t": {"depart": 0, "route": ["A0B0"], "type": "van"}}}, "'van' is not defined"),
        ({"trips": {"t": {"depart": 0, "route": ["A0B0"], "depart_lane": "left"}}}, "'left' does not fit"),
        ({"random_trips": {"r": {"number": 1, "min_distance": 5000}}}, "Lower min_distance"),
        ({"flows": {"f": {"route": ["A0B0"], "per_hour": 1e9}}}, "the limit is 10,000,000"),
    ],
)
def test_a_fault_names_its_key(demand, message):
    with pytest.raises(InputError, match=message):
        city(**demand)


def test_the_ring_is_the_papers():
    ring = load(files("fedway") / "examples/ring.yaml")
    assert ring.network.links["length_m"] == pytest.approx([100, 141.42] * 4, abs=0.01)
    assert Counter(routes_of(ring).values()) == {"a b c d e f g h": 840}


def test_the_manuals_junction_loads_with_its_turns_and_phases():
    page = (ROOT / "docs/networks.md").read_text(encoding="utf-8")
    whole, turns, signal, grid = (
        load_yaml(part.split("```")[0], "page")[0] for part in page.split("```yaml")[1:]
    )
    assert len(load(whole).network.phases) == 4
    whole["network"]["nodes"]["cross"] |= signal
    assert len(load({"network": whole["network"] | turns}).network.phases) == 6
    assert len(load(grid).network.signals) == 96
