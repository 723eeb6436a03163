import gzip
import re

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from federation.errors import InputError
from scenarios.formats.sumo.config import read_config
from scenarios.formats.sumo.files import includes_of
from scenarios.formats.sumo.network import read_network
from scenarios.planning.load import load
from scenarios.road.network import CLASS_BIT, Direction, Light, Rule
from scenarios.text.notices import Notices
from tests.support.sumo_files import NET, write_scenario

PROGRAM = '<tlLogic id="j" programID="{}" type="{}" offset="7">{}</tlLogic>'


def connection(network, source, target):
    turn = network.turn_index[network.link_index[source], network.link_index[target]]
    (row,) = (network.connections["turn"] == turn).nonzero()[0]
    return row, network.connections[row]


@pytest.fixture
def network(tmp_path):
    return load(write_scenario(tmp_path)).network


def test_footpaths_are_left_out_and_permissions_kept(network):
    assert network.link_ids == ["in", "side", "east", "north", "back"]
    assert connection(network, "side", "north")[1]["allow"] == sum(
        CLASS_BIT[name] for name in ("bus", "taxi", "ignoring")
    )
    assert network.points[network.links["first_point"][2] :][:2].tolist() == [(105, 0), (200, 0)]


def test_two_internal_lanes_make_one_connection_with_a_place_to_wait(network):
    _, left = connection(network, "in", "north")
    assert (left["length_m"], left["wait_m"], left["speed_mps"]) == (12, 4, 12 / (4 / 4 + 8 / 8))
    assert network.turns["direction"][left["turn"]] == Direction.LEFT
    assert connection(network, "north", "back")[1]["length_m"] == 0


def test_requests_become_conflicts_where_the_paths_meet(network):
    (straight, _), (left, _), (_, side) = (
        connection(network, *pair) for pair in (("in", "east"), ("in", "north"), ("side", "north"))
    )
    found = network.conflicts[side["first_conflict"] :][: side["conflicts"]].tolist()
    assert found == [(5, 5, straight, True, False), (pytest.approx(15), pytest.approx(12), left, True, True)]
    assert side["rule"] == Rule.MINOR
    assert network.conflicts["yields"].sum() == 2


def test_the_last_program_loaded_runs(tmp_path):
    phases = '<phase duration="9" minDur="5" maxDur="40" state="Ggr"/><phase duration="4" state="yuG"/>'
    additional = PROGRAM.format("a", "actuated", phases + '<param key="max-gap" value="2"/>')
    network = load(write_scenario(tmp_path, additional=additional)).network
    assert network.signals[["offset_s", "max_gap_s", "actuated"]].tolist() == [(7, 2, True)]
    assert network.phases[["duration_s", "min_s", "max_s"]].tolist() == [(9, 5, 40), (4, 4, 4)]
    assert [Light(one).name for one in network.lights] == [
        "GREEN", "GREEN_YIELD", "RED", "AMBER", "RED", "GREEN",
    ]  # fmt: skip


def test_the_two_rings_of_a_nema_program_run_side_by_side(tmp_path):
    times = 'duration="90" minDur="5" maxDur="50" yellow="3" red="2"'
    states = {2: "Grr", 6: "rgr", 4: "rrG"}
    phases = "".join(f'<phase name="{name}" state="{state}" {times}/>' for name, state in states.items())
    rings = '<param key="ring1" value="0,2,0,4"/><param key="ring2" value="0,6,0,4"/>'
    network = load(write_scenario(tmp_path, additional=PROGRAM.format("a", "NEMA", phases + rings))).network
    assert network.phases["duration_s"].tolist() == [50, 3, 2] * 2
    assert "".join("ryGg"[light] for light in network.lights) == "Ggr" + "yyr" + "rrr" + "rrG" + "rry" + "rrr"


def test_a_program_without_phases_only_moves_the_offset(tmp_path):
    network = load(write_scenario(tmp_path, additional=PROGRAM.format("0", "static", ""))).network
    assert (network.signals["offset_s"].tolist(), network.phases["duration_s"].tolist()) == ([7], [30, 20])


def test_a_program_may_be_the_root_of_its_file(tmp_path):
    config = write_scenario(tmp_path)
    (tmp_path / "a.add.xml").write_text(PROGRAM.format("a", "static", '<phase duration="11" state="GGG"/>'))
    scenario = load(config)
    assert (scenario.network.phases["duration_s"].tolist(), scenario.notices.lines()) == ([11], [])


def test_a_rail_signal_begins_a_block(tmp_path):
    net = re.sub("<tlLogic.*</tlLogic>", "", NET.replace("traffic_light", "rail_signal"), flags=re.S)
    network = load(write_scenario(tmp_path, net=net)).network
    assert network.connections["block"].sum() == 3
    assert network.signal_ids == []


def test_gzip_is_known_by_its_content(tmp_path, network):
    (tmp_path / "packed").write_bytes(gzip.compress(NET.encode()))
    assert read_network(tmp_path / "packed", [], Notices()).to_bytes() == network.to_bytes()


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ('speed="10.00" length="90.00"', 'speed="fast" length="90"', ':26: speed="fast" is not valid'),
        ('shape="0,0 95,0"', 'shape="0,0 95"', ":16: shape="),
        ('to="east" fromLane="0"', 'to="eest" fromLane="0"', ":47: .*no edge 'eest'. Did you mean 'east'"),
        ('to="east" fromLane="0"', 'to="east" fromLane="2"', ":47: the edge 'in' has no lane 2"),
        ('via=":j_3_0"', 'via=":j_1_0"', ":48: .*circle"),
        ('via=":j_0_0"', 'via=":j_9_0"', ":47: the internal lane ':j_9_0' is missing"),
        ('edge id="path"', 'edge id="in"', "the edge 'in' is defined twice"),
        ('from="s"', 'from="x"', ":19: the network has no junction 'x'"),
        ('response="011"', 'response="01"', ":41: .*Give 3 digits"),
        ('state="rrG"', 'state="rG"', "has 2 lights, and the network needs 3"),
        ('tlLogic id="j"', 'tlLogic id="k"', "the signal 'j' has no program"),
        ("bus taxi", "bus taksi", "'taksi' is not a vehicle class. Did you mean 'taxi'"),
        ("</net>", "", "not well-formed"),
    ],
)
def test_a_fault_names_its_line(tmp_path, old, new, message):
    with pytest.raises(InputError, match=message):
        load(write_scenario(tmp_path, net=NET.replace(old, new)))


@settings(max_examples=120)
@given(
    spot=st.sampled_from(
        [*re.finditer(r'(?<==")[^"]*| \w+="[^"]*"', NET), *re.finditer(r'(?<==")[^"]*|<\w.*/>', NET)]
    ),
    new=st.sampled_from(
        ["", " ", "-1", "0", "7", "1e400", "nan", "in", ":j_0", "path", "internal", "1,2", "é"]
    ),
)
def test_a_damaged_network_is_read_or_refused(tmp_path_factory, spot, new):
    path = tmp_path_factory.getbasetemp() / "damaged.net.xml"
    path.write_text(NET[: spot.start()] + new + NET[spot.end() :], encoding="utf-8")
    try:
        network = read_network(path, [], Notices())
    except InputError as error:
        assert error.place.startswith(str(path))
    else:
        assert (network.connections["speed_mps"] > 0).all() and (network.links["length_m"] > 0).all()
        assert network.links["lanes"].sum() == len(network.lanes)


def test_a_configuration_gives_the_clock_and_counts_what_it_ignores(tmp_path):
    options = """<time><begin value="7:00:00"/><end v="30000"/><step-length>0.5</step-length></time>
        <scale value="2"/><time-to-teleport value="-1"/>
        <tripinfo-output value="t.xml"/><tls.all-off value="true"/>"""
    notices = Notices()
    document, _ = read_config(write_scenario(tmp_path, options=options), notices)
    assert [document[key] for key in ("begin", "end", "step", "stuck_after")] == [25200, 30000, 0.5, 0]
    assert document["demand"] == {
        "sumo": [str(tmp_path / "a.add.xml"), str(tmp_path / "a.rou.xml")],
        "scale": 2,
    }
    assert notices.lines() == ["1 SUMO options are ignored: tls.all-off"]


def test_includes_are_followed_and_listed(tmp_path):
    (tmp_path / "sub").mkdir()
    (tmp_path / "sub/one.xml").write_text('<routes><include href="two.xml"/></routes>')
    (tmp_path / "sub/two.xml").write_text('<routes><trip id="t" depart="0" from="in" to="east"/></routes>')
    config = write_scenario(tmp_path, r'<include href="sub\one.xml"/>')
    assert load(config).demand.trip_ids == ["t"]
    includes = includes_of(sorted(tmp_path.glob("*.xml")))
    assert [path for hrefs in includes.values() for path in hrefs.values()] == [
        tmp_path / "sub/one.xml",
        tmp_path / "sub/two.xml",
    ]


def test_an_include_of_itself_is_refused(tmp_path):
    with pytest.raises(InputError, match="included twice"):
        load(write_scenario(tmp_path, '<include href="a.rou.xml"/>'))


@pytest.mark.parametrize(
    ("config", "vehicles"),
    [("bologna_acosta/run.sumocfg", 8779), ("berlin_doerpfeldstr/output.sumocfg", 2218)],
)
def test_real_scenarios_load_as_many_vehicles_as_in_sumo(shared_data, config, vehicles):
    assert len(load(shared_data / "road" / config).demand.trips) == vehicles
