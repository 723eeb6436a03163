"""Conservation and cloning, on random towns."""

import numpy as np
from hypothesis import given, settings
from hypothesis import strategies as st

from federates.base.incidents import Incident
from federates.meso.road.layout import Region, journeys
from federates.meso.road.model import Model
from federates.meso.road.state import NONE, Event
from fedway.simulation import load

towns = st.fixed_dictionaries(
    {
        "lanes": st.integers(1, 3),
        "spacing": st.sampled_from([50, 120]),
        "control": st.sampled_from(["signal", "priority", "right-before-left", "all-way-stop", "zipper"]),
        "actuated": st.booleans(),
        "trips": st.sampled_from([50, 600]),
        "seed": st.integers(0, 99),
    }
)


def model_of(lanes, spacing, control, actuated, trips, seed):
    grid = {"rows": 3, "columns": 3, "lanes": lanes, "spacing": spacing, "control": control}
    traffic = {"number": trips, "end": 200, "type": {"car": 5, "lorry": 1}, "arrival_position": "random"}
    scenario = load(
        {
            "seed": seed,
            "network": {"grid": grid | {"signal": {"actuated": actuated}}},
            "demand": {"types": {"car": {}, "lorry": {"class": "trailer"}}, "random_trips": {"r": traffic}},
        }
    )
    network, demand = scenario.network, scenario.demand
    region = Region(network, demand, np.ones(len(network.links), bool), np.zeros(0, int))
    incidents = Incident.array([(50, 150, seed % len(network.links), 1)])
    return Model(region, journeys(demand, np.arange(len(demand.trips))), incidents, 0.0, 60.0)


def check_invariants(model):
    world, scalars = model.world, model.scalars
    vehicles = world.vehicles[world.vehicles["queue"] != NONE]
    assert len(vehicles) == scalars["waiting"] + scalars["running"] == scalars["loaded"] - scalars["arrived"]
    spacing_m = world.drivers["spacing_m"][vehicles["type"]]
    assert (np.bincount(vehicles["queue"], spacing_m, len(world.queues)) == world.queues["occupied_m"]).all()
    assert (world.totals["entered"] - world.totals["left"]).sum() == scalars["running"]
    pending = world.timers["place"] != NONE
    assert pending.sum() == scalars["in_heap"] + scalars["in_wheel"]
    assert (world.timers["due_s"][pending] >= model.now_s).all()
    assert (pending | world.queues["closed"])[world.queues["count"] > 0].all()


@settings(max_examples=20)
@given(towns)
def test_every_vehicle_is_in_one_place_and_arrives(town):
    model = model_of(**town)
    for time_s in (60, 140, 300, 30_000):
        model.advance(float(time_s))
        check_invariants(model)
    log = model.take_log()
    assert sorted(log["name"][log["event"] == Event.ARRIVED]) == list(range(town["trips"]))
    demand = model.region.demand
    driven = np.concatenate([demand.route(trip) for trip in range(town["trips"])])
    assert (model.world.totals["entered"] == np.bincount(driven, minlength=len(model.world.totals))).all()


@settings(max_examples=5)
@given(towns)
def test_a_clone_goes_on_like_its_original_and_leaves_it_alone(town):
    model = model_of(**town)
    model.advance(100.0)
    model.take_log()
    twin, before = model.clone(), [table.tobytes() for table in model.world]
    twin.add_route([0])
    twin.advance(900.0)
    assert [table.tobytes() for table in model.world] == before
    model.advance(900.0)
    assert twin.take_log().tolist() == model.take_log().tolist()
