from types import SimpleNamespace

import pytest

from federation.context import Setup
from fedway.simulation import load
from scenarios.road.fetched import RoadData
from translators.line_count import LineCount
from translators.same_train import TrainToMeso, TrainToMicro
from translators.skeleton import BorderLink
from translators.timetabled import Timetabled


@pytest.fixture(scope="module")
def railway():
    return load("corridor").railway


def made(cls, railway):
    context = SimpleNamespace(fetch=lambda name: railway.to_bytes(), setup=Setup("unit", ""))
    translator = cls(BorderLink("A1.1", context, RoadData(context)), 0)
    translator.start()
    return translator


def flow(volume, line="express", paths=(), speed_mps=20.0):
    return {"line": line, "volume": volume, "interval_s": 1.0, "speed_mps": speed_mps, "paths": list(paths)}


def test_a_line_s_volume_becomes_its_trains_in_timetable_order_at_each_half(railway):
    translator, counts = made(Timetabled, railway), []
    for _ in range(8):
        translator.receive(flow(0.25))
        translator.receive(flow(0.05, "regional"))
        counts.append(len(translator.outbox))
    assert counts == [0, 1, 1, 1, 1, 2, 2, 2]
    assert [train["train"] for train in translator.outbox] == ["express-east.1", "express-east.2"]
    assert translator.held == pytest.approx(0.4)


def test_a_listed_path_comes_first_and_no_path_is_used_twice(railway):
    translator = made(Timetabled, railway)
    translator.receive(flow(1, paths=["express-east.2"]))
    translator.receive(flow(9))
    assert [train["train"][-1] for train in translator.outbox] == list("213456")
    assert translator.held == 4


def test_a_train_made_from_flow_is_no_faster_than_the_border_track_allows(railway):
    translator = made(Timetabled, railway)
    translator.receive(flow(1, speed_mps=99.0))
    assert translator.outbox[0]["speed_mps"] == pytest.approx(120 / 3.6)


def test_a_train_is_one_unit_of_its_line(railway):
    translator = made(LineCount, railway)
    translator.now = 90_000_000
    translator.receive({"train": "regional-east.3", "speed_mps": 20.0})
    expected = flow(1.0, "regional", ["regional-east.3"]) | {"link": "A1.1", "interval_s": 90.0}
    assert translator.outbox == [expected]


def test_between_meso_and_micro_a_train_is_unchanged_and_a_closure_is_no_train(railway):
    train = {"link": "A1.1", "train": "express-east.1", "step": 5, "entered_s": 1.5, "speed_mps": 3.0}
    down, up = made(TrainToMicro, railway), made(TrainToMeso, railway)
    down.receive(train)
    up.receive({"link": "A1.1", "closed": True})
    up.receive(down.outbox[0])
    assert up.outbox == [train]
