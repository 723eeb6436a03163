import numpy as np
import pytest

from federates.base.rail import RailFederate
from federates.meso.rail.model import RailModel
from federation.errors import RunError
from fedway.simulation import load, simulate
from scenarios.planning.overrides import Overrides
from tests.support.railways import line, railway, scenario, train


def halves(rail, **keys):
    second = {"implementation": "meso-rail", "region": {"links": ["L.3", "L.4", "B"]}}
    return scenario(rail, **keys) | {"federates": {"first": "meso-rail", "second": second}}


def test_a_border_costs_an_undisturbed_train_no_time():
    rail = line(train("t", 10.3, "A", "B", delay=42))
    whole, parted = (simulate(load(given)).tables["trips"] for given in (scenario(rail), halves(rail)))
    assert parted == whole


def test_a_queue_reaches_back_over_the_border():
    trains = [train(f"t{n}", 0, "A", {"track": "B", "dwell": 600}) for n in range(6)]
    whole, parted = (simulate(load(given(line(*trains)))).tables for given in (scenario, halves))
    assert parted["trips"]["arrival_s"] == pytest.approx(whole["trips"]["arrival_s"], abs=0.02)
    on_border = [n for n, track in enumerate(parted["occupation"]["track"]) if track == "L.3"]
    entered_s, left_s = (np.array(parted["occupation"][name])[on_border] for name in ("entered_s", "left_s"))
    assert len(on_border) == 6 and (entered_s[1:] >= left_s[:-1]).all()


def test_a_train_sent_onto_a_track_that_was_not_offered_ends_the_run(monkeypatch):
    def offer_unawares(federate, track):
        federate.send("room", link=federate.railway.track_ids[track], room=1)

    monkeypatch.setattr(RailFederate, "offer", offer_unawares)
    with pytest.raises(RunError, match=r"'first' sent train 't' onto 'L\.3', which was not offered"):
        simulate(load(halves(line(train("t", 0, "A", "B")))))


def test_a_clone_forecasts_the_trains_that_a_neighbour_will_send():
    rails = railway(line(train("t", 100, "A", "B")))
    model = RailModel(rails, 1, owned=np.isin(rails.track_ids, ["L.3", "L.4", "B"]))
    model.run(150)
    twin = model.clone(1)
    model.run()
    twin.run()
    assert np.isnan(model.journal().runs["arrived_s"][0])
    assert twin.journal().runs["arrived_s"][0] == pytest.approx(100 + 240)


def test_a_clone_expects_a_neighbour_to_make_room_where_the_main_run_waits_to_be_told():
    rails = railway(line(train("t", 0, "A", "B", count=2, every=300)))
    model = RailModel(rails, 1, owned=np.isin(rails.track_ids, ["A", "L.1", "L.2"]))
    model.allow(rails.track_index["L.3"])
    model.run(500)
    twin = model.clone(1)
    model.run()
    twin.run()
    assert (model.world.clock[0].running, twin.world.clock[0].running) == (1, 0)


def test_the_station_is_dispatched_within_a_region_of_its_own():
    region = {"box": [6500, -6000, 13500, 100]}
    federates = {"meso": {"implementation": "meso-rail", "region": region, "step": 5}}
    federates["outer"] = {"implementation": "meso-rail", "step": 5}
    longer = {f"rail.tracks.{name}.blocks": 6 for name in ("W1", "W2", "E1", "E2")}
    outcome = simulate(load("station", Overrides(seed=3, settings={"federates": federates} | longer)))
    assert outcome.summary["vehicles"] == {"loaded": 46, "waiting": 0, "running": 0, "arrived": 46}
    assert outcome.summary["rns_simulations"] > 0
    assert len(set(outcome.tables["trips"]["vehicle"])) == len(outcome.tables["trips"]["vehicle"]) == 46
