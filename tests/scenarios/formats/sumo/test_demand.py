from collections import Counter

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from federation.errors import InputError
from scenarios.formats.sumo import bulk_vehicles
from scenarios.planning.load import load
from scenarios.road.demand import DepartLane, DepartSpeed
from tests.support.sumo_files import routes_of, write_scenario

ROUTE = '<route id="r" edges="in east"/>'


@pytest.fixture
def read(tmp_path):
    return lambda *files, **more: load(write_scenario(tmp_path, *files, **more))


@pytest.mark.parametrize(
    ("attributes", "times_s"),
    [
        ('begin="10" end="40" period="10"', [10, 20, 30]),
        ('end="30" vehsPerHour="360"', [0, 10, 20]),
        ('end="100" number="4"', [0, 25, 50, 75]),
        ('begin="0:01:00" period="5" number="2"', [60, 65]),
        ('period="400"', [0, 400, 800]),
        ('end="3" probability="1"', [0, 1, 2]),
        ('end="50" number="0"', []),
    ],
)
def test_a_regular_flow_departs_on_time(read, attributes, times_s):
    demand = read(f'{ROUTE}<flow id="f" route="r" {attributes}/>', options='<end value="1000"/>').demand
    assert demand.trips["depart_s"].tolist() == times_s
    assert demand.trip_ids == [f"f.{number}" for number in range(len(times_s))]


@pytest.mark.parametrize(("rate", "variation"), [('period="exp(0.2)"', 1.0), ('probability="0.2"', 0.8**0.5)])
def test_a_random_flow_has_the_gaps_of_its_process(read, rate, variation):
    gaps_s = np.diff(read(f'{ROUTE}<flow id="f" route="r" end="50000" {rate}/>').demand.trips["depart_s"])
    assert gaps_s.mean() == pytest.approx(5, rel=0.03)
    assert gaps_s.std() / gaps_s.mean() == pytest.approx(variation, rel=0.04)


def test_an_interval_times_the_flows_in_it(read):
    demand = read(
        f'{ROUTE}<interval begin="20" end="40"><flow id="f" route="r" number="2"/></interval>'
    ).demand
    assert demand.trips["depart_s"].tolist() == [20, 30]


def test_distributions_are_drawn_by_their_weights(read):
    scenario = read(f"""{ROUTE}
        <vTypeDistribution id="mix">
            <vType id="a" probability="3"/><vType id="b" length="9"/>
        </vTypeDistribution>
        <routeDistribution id="ways">
            <route refId="r" probability="0.1"/><route edges="in north" probability="0.4"/>
        </routeDistribution>
        <flow id="f" type="mix" route="ways" end="4000" period="1"/>""")
    demand = scenario.demand
    assert (demand.types["length_m"][demand.trips["type"]] == 9).mean() == pytest.approx(0.25, abs=0.02)
    assert Counter(routes_of(scenario).values())["in east"] / 4000 == pytest.approx(0.2, abs=0.02)


def test_speed_factors_follow_a_cut_normal_distribution(read):
    routes = f"""{ROUTE}<vType id="t" speedFactor="normc(1,0.1,1,2)"/>
        <flow id="f" type="t" route="r" number="4000"/>"""
    factors = read(routes).demand.trips["speed_factor"]
    assert factors.min() >= 1
    assert factors.mean() == pytest.approx(1 + 0.1 * (2 / np.pi) ** 0.5, abs=0.003)


def test_trips_are_routed_over_their_via_edges_zones_and_junctions(read):
    routes = """<trip id="via" depart="0" from="in" to="east" via="back"/>
        <trip id="zones" depart="0" fromTaz="z" toTaz="z"/>
        <trip id="junctions" depart="0" fromJunction="n" toJunction="e"/>
        <trip id="round" depart="0" from="in" to="east" viaJunctions="w"/>
        <trip id="behind" depart="0" from="in" to="in" departPos="50" arrivalPos="20"/>
        <vehicle id="laps" depart="0"><route edges="in north back" repeat="1"/></vehicle>"""
    zone = '<taz id="z"><tazSource id="north" weight="1"/><tazSink id="east" weight="1"/></taz>'
    assert routes_of(read(routes, zone)) == {
        "via": "in north back in east",
        "zones": "north back in east",
        "junctions": "back in east",
        "round": "in north back in east",
        "behind": "in north back in",
        "laps": "in north back in north back",
    }


def test_a_flows_stop_times_move_on_with_each_departure(read):
    routes = """<flow id="f" begin="100" period="60" number="2" from="in" to="east">
        <stop busStop="halt" until="130"/>
        <stop lane="east_0" endPos="-5" duration="20" parking="true"/></flow>"""
    stops = read(routes, '<busStop id="halt" lane="in_0" startPos="10" endPos="30"/>').demand.stops
    columns = ["leg", "end_m", "duration_s", "until_s", "parking"]
    parked = (1, 90, 20, 0, True)
    assert stops[columns].tolist() == [(0, 30, 0, 130, False), parked, (0, 30, 0, 190, False), parked]


def test_the_manner_of_departure_is_kept(read):
    routes = f"""{ROUTE}
        <vehicle id="a" depart="0" route="r" departLane="1" departPos="-15" departSpeed="4"/>
        <vehicle id="b" depart="1" route="r" departLane="free" departSpeed="max" arrivalPos="40"/>"""
    trips = read(routes).demand.trips
    assert trips["depart_lane"].tolist() == [1, DepartLane.FREE]
    assert trips["depart_speed_mps"].tolist() == [4, DepartSpeed.MAX]
    assert (trips["depart_pos_m"][0], trips["arrival_pos_m"].tolist()) == (80, [95, 40])


def test_what_is_not_modelled_is_counted_once(read):
    walkers = "".join(f'<person id="p{n}" depart="0"><walk route="walk"/></person>' for n in range(3))
    assert read('<route id="walk" edges="east path"/>' + walkers, '<rerouter id="x"/>').notices.lines() == [
        "1 rerouters are ignored (first: x)",
        "1 routes leave the road network, and no vehicle takes them (first: walk)",
        "3 persons are not simulated (first: p0)",
    ]


@pytest.mark.parametrize(
    ("routes", "message"),
    [
        ('<trip id="t" depart="0" from="east" to="in"/>', "finds no way from 'east' to 'in'"),
        ('<vehicle id="v" depart="0"><route edges="in back"/></vehicle>', "no turn from 'in' to 'back'"),
        ('<vehicle id="v" depart="0"><route edges="side north"/></vehicle>', "'side' is closed to its class"),
        ('<trip id="t" depart="0" from="in" to="east" departLane="2"/>', "departs on lane 2"),
    ],
)
def test_an_impossible_trip_is_a_fault_or_on_request_a_counted_loss(read, routes, message):
    with pytest.raises(InputError, match=f"a.rou.xml:2: .*{message}"):
        read(routes)
    scenario = read(routes, options='<ignore-route-errors value="true"/>')
    assert scenario.demand.trip_ids == []
    assert scenario.notices.lines()[0].startswith("1 vehicles cannot make their trips")


def test_the_faults_of_a_file_are_listed_together(read):
    with pytest.raises(InputError) as error:
        read("""<route id="r" edges="in eest"/>
            <vehicle id="a" depart="0" route="r"/>
            <trip id="b" depart="soon" from="in" to="east"/>
            <flow id="c" from="in" to="east" period="1" vehsPerHour="2"/>
            <flow id="d" from="in" to="east" period="0.000001"/>
            <trip id="e" depart="0" from="in" to="east" type="lorry"/>""")
    assert [fault.place.rpartition(":")[2] for fault in error.value.faults] == ["2", "4", "5", "6", "7"]


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [("in east", "in west", "no link 'west'"), ("in east", "in back", "no turn"), ("v70", "v3", "already")],
)
def test_a_fault_in_a_long_run_of_vehicles_names_its_line(read, old, new, message):
    lines = [f'<vehicle id="v{n}" depart="{n}"><route edges="in east"/></vehicle>' for n in range(100)]
    lines[70] = lines[70].replace(old, new)
    with pytest.raises(InputError, match=f"a.rou.xml:72: .*{message}"):
        read("\n".join(lines))


def test_one_mistake_in_many_vehicles_is_told_once(read):
    with pytest.raises(InputError) as error:
        read("".join(f'<trip id="{n}" depart="0" from="in" to="eest"/>' for n in range(500)))
    assert [fault.remedy for fault in error.value.faults] == ["Did you mean 'east'?"]


VEHICLES = st.tuples(
    st.integers(0, 40),
    st.sampled_from(["", 'type="bus"', 'departLane="1" color="red"', 'departPos="random"', 'foo="1"']),
    st.sampled_from(
        [
            '><route edges="in east"/></vehicle>',
            '><route edges=" in  north back "/></vehicle>',
            '><route edges="in east"><stop lane="in_0" duration="1"/></route></vehicle>',
            'route="r"/>',
            'from="in" to="back"/>',
        ]
    ),
)


@settings(max_examples=40)
@given(vehicles=st.lists(VEHICLES, min_size=3, max_size=25), scale=st.sampled_from([0.4, 1, 2.5]))
def test_vehicles_are_the_same_read_by_column_or_one_by_one(tmp_path_factory, vehicles, scale):
    lines = [f'<vehicle id="v{n}" depart="{at}" {more} {way}' for n, (at, more, way) in enumerate(vehicles)]
    routes = "\n".join([ROUTE, '<vType id="bus" vClass="bus"/>', *lines])
    options = f'<begin value="5"/><end value="35"/><scale value="{scale}"/>'
    config = write_scenario(tmp_path_factory.mktemp("runs"), routes, options=options)
    found = []
    for shortest in (1, 1000):
        with pytest.MonkeyPatch.context() as patch:
            patch.setattr(bulk_vehicles, "SHORTEST_RUN", shortest)
            scenario = load(config)
        demand = scenario.demand
        trips = demand.trips[[name for name in demand.trips.dtype.names if name != "first_link"]].tolist()
        found.append((routes_of(scenario), trips, demand.type_ids, sorted(scenario.notices.lines())))
    assert found[0] == found[1]
