"""Vehicles keep their names, routes and stops in the macro model, and at its borders."""

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from federates.macro.road.federate import MacroRoad
from federates.macro.road.model import Model
from federation.messages import Interaction
from fom import MANIFEST
from tests.support.corridor import SPEED_MPS, STEADY_CAR, all_arrived, corridor, passed, run, with_flow


def town(step_s=1, lanes=2, control="signal", trips=600, seed=1, **keys):
    return {
        "seed": seed,
        "network": {"grid": {"rows": 4, "columns": 4, "spacing": 80, "lanes": lanes, "control": control}},
        "demand": {"random_trips": {"all": {"number": trips, "end": 200}}},
        "federates": {"macro": {"implementation": "macro", "step": step_s}},
        **keys,
    }


def test_each_vehicle_arrives_under_its_own_name_where_it_was_bound():
    trips = run(town()).tables["trips"]
    assert trips["estimated"] == [0] * 600 and trips["state"] == ["arrived"] * 600
    in_meso = run(town(), level="meso").tables["trips"]
    assert (trips["vehicle"], trips["to_link"]) == (in_meso["vehicle"], in_meso["to_link"])


def test_the_result_does_not_depend_on_the_step():
    incidents = [{"link": "B1B2", "begin": 33.3, "end": 171, "lanes": 1}]
    arrivals_s = [
        run(town(step_s, incidents=incidents)).tables["trips"]["arrival_s"] for step_s in (0.3, 1, 10)
    ]
    assert arrivals_s[0] == arrivals_s[1] == arrivals_s[2]


@settings(max_examples=12)
@given(st.integers(1, 3), st.sampled_from(["signal", "priority", "all-way-stop"]), st.integers(0, 99))
def test_a_jammed_town_drains(lanes, control, seed):
    outcome = run(town(10, lanes, control, 1500 * lanes, seed, stuck_after=60))
    assert outcome.summary["mean_depart_delay_s"] > 10, "the town was not jammed"
    assert outcome.summary["vehicles"] == all_arrived(1500 * lanes)
    assert sum(outcome.tables["links"]["entered"]) == sum(outcome.tables["links"]["left"])


def test_a_trip_starts_and_ends_at_its_own_positions():
    road = with_flow(corridor([300, 300]), 0.1, 50, depart_position=150, arrival_position=60)
    assert run(road).tables["trips"]["trip_s"] == pytest.approx([210 / SPEED_MPS] * 5)


@pytest.mark.parametrize(("stop", "leaves_s"), [({"duration": 40}, 30 + 1.5 + 40), ({"until": 100}, 100)])
def test_a_stop_costs_its_dwell_and_the_braking_and_starting_and_others_pass(stop, leaves_s):
    road = corridor([300] * 3)
    road["demand"]["types"]["car"] = STEADY_CAR | {"accel": 2.5, "decel": 5}
    with_flow(road, 1, 1, depart_position=0, stops=[{"link": "l1", "position": 150, **stop}])
    outcome = run(with_flow(road, 0.2, 30, 5, depart_position=0))
    assert outcome.tables["trips"]["trip_s"] == pytest.approx([leaves_s + 3 + 30] + [60] * 5)
    assert outcome.summary["warnings"] == []


def between_neighbours(monkeypatch, length_m, at_100_s):
    """Runs a macro region on l1 and l2, calls `at_100_s` with it, and returns the vehicles that leave it."""
    advance, move, left = MacroRoad.advance, Model.advance, []

    def advancing(federate, begin_s, end_s):
        if begin_s == 100:
            at_100_s(federate)
        advance(federate, begin_s, end_s)

    monkeypatch.setattr(MacroRoad, "advance", advancing)
    monkeypatch.setattr(Model, "advance", lambda model, end_s: left.extend(move(model, end_s)) or [])
    road = corridor([300, length_m, 300, 300, 300], 1, ["meso", "macro", "macro", "meso", "meso"], end=150)
    run(with_flow(road, 1, 150, 149))  # too late to take part, but it makes the diagram that of steady cars
    return left


@pytest.mark.parametrize("length_m", [45, 300])
def test_an_admitted_vehicle_is_handed_over_with_its_name_and_loses_no_time(monkeypatch, length_m):
    def send(federate):
        listed = {"vehicle": "late", "type": federate.demand.type_ids[0], "trip": "", "entered_s": 90.25}
        listed["route"] = ["l1", "l2", "l3", "l4"]
        flow = {"volume": 1.0, "interval_s": 1.0, "speed_mps": SPEED_MPS}
        for kind, fields in ((MANIFEST, listed), ("traffic.macro.flow", flow)):
            federate.take(Interaction(0, "meso", 0, kind, {"link": "l1", **fields}))

    (left,) = between_neighbours(monkeypatch, length_m, send)
    assert (left.id, left.type, left.trip, left.route) == ("late", 0, -1, [3, 4])
    assert left.entered_s == pytest.approx(90.25 + (length_m + 300) / SPEED_MPS)


def test_anonymous_flow_becomes_a_stand_in_each_time_that_it_passes_a_half(monkeypatch):
    def send(federate):
        for volume, running in ((0.4, 0.4), (0.2, 0.6), (1.0, 1.6), (0.4, 2)):
            fields = {"link": "l1", "volume": volume, "interval_s": 1.0, "speed_mps": SPEED_MPS}
            federate.take(Interaction(0, "stranger", 0, "traffic.macro.flow", fields))
            assert federate.status().running == pytest.approx(running)
            assert federate.status().busy == (running > 0.5)

    left = between_neighbours(monkeypatch, 300, send)
    assert [(vehicle.id, vehicle.route) for vehicle in left] == [("l1~1", [3, 4]), ("l1~2", [3, 4])]


def test_a_vehicle_from_another_region_makes_its_stop():
    road = corridor([300] * 3, 1, ["meso", "macro", "macro"])
    outcome = run(with_flow(road, 1, 1, stops=[{"link": "l2", "position": 100, "until": 200}]))
    assert passed(outcome, "l2", 0, 200, "left") == 0
    assert outcome.tables["trips"]["arrival_s"] == pytest.approx([200 + 200 / SPEED_MPS + 15 / 5.2])
