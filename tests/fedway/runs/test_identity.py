"""Vehicles keep their name, route and stops through a macro region."""

import re
from collections import Counter

import pytest

import fedway
from federation.recording.file import Recording
from federation.recording.handovers import handovers
from fom import MANIFEST
from tests.support.arterial import grid
from tests.support.corridor import SPEED_MPS, all_arrived, corridor, run, with_flow

DWELL_S = 40


def there_and_back(outer="meso"):
    """A bus stops in the macro region and again beyond it, among cars that end at two different links."""
    road = corridor([300] * 6, 2, [outer, outer, "macro", "macro", outer, outer])
    with_flow(with_flow(road, 1 / 7, 140), 1 / 11, 110, begin_s=3, route=["l0", "l1", "l2", "l3"])
    stops = [{"link": link, "duration": DWELL_S} for link in ("l3", "l4")]
    route = list(road["network"]["links"])
    road["demand"]["trips"] = {"bus": {"depart": 1, "type": "car", "route": route, "stops": stops}}
    return road


@pytest.mark.parametrize("outer", ["meso", "micro"])
@pytest.mark.parametrize("embedded", [False, True])
def test_each_vehicle_arrives_under_its_own_name_after_its_own_trip(outer, embedded):
    outcome = run(there_and_back(outer), settings={"embed_translators": embedded})
    trips = outcome.tables["trips"]
    assert outcome.summary["vehicles"] == all_arrived(31)
    assert not any(trips["estimated"])
    for vehicle, trip_s in zip(trips["vehicle"], trips["trip_s"], strict=True):
        free_s = (1200 if vehicle.startswith("f1") else 1800) / SPEED_MPS
        if vehicle == "bus":  # each stop also costs some seconds of braking and accelerating
            assert 0 < trip_s - free_s - 2 * DWELL_S < 20
        else:
            assert trip_s == pytest.approx(free_s, rel=0.1)


def test_embedding_the_translators_changes_nothing():
    runs = (run(there_and_back("micro"), settings={"embed_translators": one}) for one in (False, True))
    assert len({outcome.summary["digest"] for outcome in runs}) == 1


def test_a_vehicle_on_its_way_to_a_border_at_the_end_of_the_run_is_counted_once():
    for end_s in (45, 50, 85, 90):
        vehicles = run(there_and_back(), end=end_s).summary["vehicles"]
        assert vehicles["running"] + vehicles["arrived"] == vehicles["loaded"]


@pytest.mark.parametrize(
    "change",
    [
        {"settings": {"federates.macro.parameters.manifest": False}},
        {"swap": {"macro-meso": "moving-average"}},
    ],
)
def test_anonymous_flow_is_still_to_be_had(change):
    outcome = run(there_and_back(), **change)
    assert outcome.summary["vehicles"] == all_arrived(31)
    assert all(outcome.tables["trips"]["estimated"])


class Pipe(fedway.Federate):
    """Somebody else's macro simulator, which passes all flow from its entry to its exit."""

    layer = "traffic.macro"

    def start(self):
        self.received = self.held = 0

    def receive(self, message):
        assert message.kind in ("traffic.macro.flow", "traffic.macro.room")
        self.held += message.fields.get("volume", 0)
        self.received += message.fields.get("volume", 0)

    def step(self, begin_s, end_s):
        if self.held:
            self.send("flow", link="l4", volume=self.held, interval_s=end_s - begin_s, speed_mps=SPEED_MPS)
            self.held = 0

    def report(self):
        return {"received": {"l2": self.received}}


def test_another_macro_simulator_sees_flow_and_nothing_else(tmp_path):
    road = with_flow(corridor([300] * 6, 2, ["meso", "meso", "macro", "macro", "meso", "meso"]), 1 / 7, 140)
    swap = {"macro": "tests.fedway.runs.test_identity:Pipe"}
    result = fedway.run(road, swap=swap, mode="inline", out=tmp_path, report=False)
    assert result.summary["vehicles"] == all_arrived(20)
    assert MANIFEST not in {message.kind for message in result.interactions()}


def test_ring_shows_the_papers_anonymous_flow():
    trips = run("ring", end=300).tables["trips"]
    arrived = [row for row, state in enumerate(trips["state"]) if state == "arrived"]
    assert arrived and all(trips["estimated"][row] for row in arrived)


def test_a_trace_pairs_each_vehicle_with_its_own_flow_where_an_exchange_has_several_links(tmp_path):
    grid = {"rows": 3, "columns": 3, "spacing": 400, "control": "priority"}
    scenario = {
        "network": {"grid": grid},
        "demand": {"random_trips": {"all": {"number": 150, "end": 60}}},
        "federates": {
            "meso": {"implementation": "meso", "region": {"box": [-9, -9, 9, 900]}},
            "macro": "macro",
        },
    }
    fedway.run(scenario, mode="inline", out=tmp_path, report=False)
    counted = [one for one in handovers(Recording(tmp_path / "recording.fwr")) if one.translator == "count"]
    assert len(counted) > 20
    assert {len(one.inputs) for one in counted} == {1}


def test_a_trace_shows_each_hand_over_of_a_vehicle_once_and_no_other_vehicles(fedway_command):
    halves = {
        "meso": {"implementation": "meso", "region": {"box": [-10, -10, 330, 1000]}},
        "macro": {"implementation": "macro"},
    }
    result = fedway.run(grid(2, 4, federates=halves), mode="inline", out="run", report=False)
    crossings = Counter(one.fields["vehicle"] for one in result.interactions() if one.kind == MANIFEST)
    for vehicle, count in crossings.most_common(12):
        lines = fedway_command(f"trace run --vehicle {vehicle}").out
        assert set(re.findall(r"vehicle=(\S+)", lines)) == {vehicle}
        assert lines.count(" -> ") == 2 * count and "more since" not in lines
