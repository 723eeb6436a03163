"""SUMO's own tools build networks and trips, and its own reader says what is in them."""

import os
import subprocess
import sys
from itertools import permutations
from pathlib import Path
from xml.etree import ElementTree

import pytest

from scenarios.planning.load import load
from tests.support.sumo_files import routes_of

HOME = Path(pytest.importorskip("sumo").SUMO_HOME)
sumolib = pytest.importorskip("sumolib")
pytestmark = pytest.mark.slow

GRID = "--grid --grid.number 3 --grid.attach-length 100"
RANDOM = "--rand --rand.iterations 40 --random-lanenumber -L 3 --random-priority --seed 3"
NETWORKS = {
    "sidewalks": f"{GRID} -L 2 -j traffic_light --sidewalks.guess --crossings.guess --bikelanes.guess",
    "no-internal": f"{RANDOM} --no-internal-links",
    "left-hand": f"{RANDOM} --lefthand --tls.guess --turn-lanes 1",
    "joined-actuated": "--grid --grid.x-length 25 -j traffic_light --tls.join --tls.join-dist 30"
    " --tls.default-type actuated --tls.group-signals",
    "nema": f"{GRID} -L 3 -j traffic_light --tls.default-type NEMA",
    "right-before-left": "--spider --spider.arm-number 5 --spider.circle-number 2 -j right_before_left",
    "all-way-stop": f"{GRID} -j allway_stop --perturb-z 3",
}


def run(folder, program, arguments):
    command = (
        [sys.executable, HOME / "tools" / program] if program.endswith(".py") else [HOME / "bin" / program]
    )
    environment = {**os.environ, "SUMO_HOME": str(HOME)}
    subprocess.run([*command, *arguments.split()], cwd=folder, env=environment, check=True, timeout=120)


def scenario_of(folder, *routes, **more):
    network = {"sumo": str(folder / "a.net.xml")}
    return load({"network": network, "demand": {"sumo": [str(folder / one) for one in routes], **more}})


def roundabout(folder):
    ring = [(0, 20), (-20, 0), (0, -20), (20, 0)]
    nodes = [
        f'<node id="{name}{n}" x="{x * far}" y="{y * far}"/>'
        for n, (x, y) in enumerate(ring)
        for name, far in (("r", 1), ("o", 9))
    ]
    pairs = [
        p for n in range(4) for p in ((f"r{n}", f"r{(n + 1) % 4}"), (f"r{n}", f"o{n}"), (f"o{n}", f"r{n}"))
    ]
    edges = [f'<edge id="{a}{b}" from="{a}" to="{b}" numLanes="2"/>' for a, b in pairs]
    edges.append('<roundabout nodes="r0 r1 r2 r3" edges="r0r1 r1r2 r2r3 r3r0"/>')
    (folder / "n.xml").write_text(f"<nodes>{''.join(nodes)}</nodes>")
    (folder / "e.xml").write_text(f"<edges>{''.join(edges)}</edges>")
    run(folder, "netconvert", "-n n.xml -e e.xml -o a.net.xml")


def our_junctions(network):
    def lane(row):
        link = network.lanes["link"][row]
        return f"{network.link_ids[link]}_{row - network.links['first_lane'][link]}"

    names = [(lane(one["from_lane"]), lane(one["to_lane"])) for one in network.connections]
    lights = {
        name: (network.signal_ids[one["signal"]], one["light"]) if one["signal"] >= 0 else ("", -1)
        for name, one in zip(names, network.connections, strict=True)
    }
    yields = {
        (name, names[conflict["foe"]])
        for name, one in zip(names, network.connections, strict=True)
        for conflict in network.conflicts[one["first_conflict"] :][: one["conflicts"]]
        if conflict["yields"]
    }
    return lights, yields


def their_junctions(path):
    lights, yields = {}, set()
    for node in sumolib.net.readNet(str(path), withInternal=True, withPedestrianConnections=True).getNodes():
        driven = {
            one: (one.getFromLane().getID(), one.getToLane().getID())
            for one in node.getConnections()
            if not one.getFrom().isSpecial() and not one.getTo().isSpecial()
            if one.getFromLane().getPermissions() != {"pedestrian"}
        }
        lights |= {name: (one.getTLSID(), one.getTLLinkIndex()) for one, name in driven.items()}
        pairs = permutations(driven, 2) if node.hasFoes() else ()
        yields |= {(driven[a], driven[b]) for a, b in pairs if node.forbids(b, a)}
    return lights, yields


@pytest.mark.parametrize("kind", [*NETWORKS, "roundabout"])
def test_generated_networks_are_read_as_sumolib_reads_them(tmp_path, kind):
    if kind == "roundabout":
        roundabout(tmp_path)
    else:
        run(tmp_path, "netgenerate", f"{NETWORKS[kind]} -W -o a.net.xml")
    run(tmp_path, "randomTrips.py", "-n a.net.xml -e 100 --no-validate -o trips.xml -r routes.xml")
    routed = scenario_of(tmp_path, "trips.xml", ignore_route_errors=True)
    given = scenario_of(tmp_path, "routes.xml")
    network = routed.network
    assert our_junctions(network) == their_junctions(tmp_path / "a.net.xml")
    assert network.links["roundabout"].sum() == (4 if kind == "roundabout" else 0)
    assert routed.demand.trip_ids == given.demand.trip_ids
    ours, theirs = (
        sum(network.free_time_s[one.demand.route(row)].sum() for row in range(len(one.demand.trips)))
        for one in (routed, given)
    )
    assert ours == pytest.approx(theirs, rel=0.05)


@pytest.mark.parametrize(
    "options", ["--junction-taz", "--intermediate 2", "--flows 5", "--vehicle-class bus"]
)
def test_the_forms_of_random_trips_are_read(tmp_path, options):
    run(tmp_path, "netgenerate", f"{GRID} -o a.net.xml")
    run(tmp_path, "randomTrips.py", f"-n a.net.xml -e 60 --no-validate -o trips.xml {options}")
    assert len(scenario_of(tmp_path, "trips.xml").demand.trips) == 60


def test_departures_and_routes_are_those_of_a_sumo_run(tmp_path):
    run(tmp_path, "netgenerate", f"{GRID} -L 2 -o a.net.xml")
    (tmp_path / "routes.xml").write_text("""<routes>
        <route id="lap" edges="A0B0 B0B1 B1A1 A1A0" repeat="2"/>
        <vehicle id="laps" depart="0" route="lap"/>
        <vehicle id="part" depart="0:00:07" route="lap" departEdge="1" arrivalEdge="5"/>
        <trip id="via" depart="8" from="left1A1" to="C2top2" via="A1B1 B1B2"/>
        <flow id="number" begin="10" end="100" number="7" from="left2A2" to="B2C2"/>
        <flow id="hourly" begin="20" end="200" vehsPerHour="100" from="right0C0" to="B0A0"/>
        <flow id="counted" begin="30" period="12.5" number="3" from="top0A2" to="A1A0"/>
        <interval begin="40" end="90"><flow id="inside" period="20" from="top2C2" to="C1C0"/></interval>
        </routes>""")
    output = "--vehroute-output out.xml --vehroute-output.intended-depart --vehroute-output.last-route"
    run(tmp_path, "sumo", f"-n a.net.xml -r routes.xml {output}")
    theirs = {one.get("id"): one for one in ElementTree.parse(tmp_path / "out.xml").iter("vehicle")}
    scenario = scenario_of(tmp_path, "routes.xml")
    departs_s = dict(zip(scenario.demand.trip_ids, scenario.demand.trips["depart_s"], strict=True))
    assert departs_s == pytest.approx(
        {name: float(one.get("depart")) for name, one in theirs.items()}, abs=0.02
    )
    routes = {name: one.find("route").get("edges") for name, one in theirs.items()}
    routes["part"] = " ".join(routes["part"].split()[1:6])
    assert routes_of(scenario) == routes
