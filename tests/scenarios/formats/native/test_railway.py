from dataclasses import fields

import numpy as np
import pytest

from federation.errors import InputError
from fedway.simulation import load
from scenarios.planning.rail_regions import split_railway
from scenarios.planning.schema import Region
from scenarios.rail import Railway
from tests.support.railways import line, railway, scenario, single_track, train


def planned(rails, trip=0):
    return [rails.track_ids[track] for track in rails.steps_of(trip)["track"]]


def test_a_route_is_found_in_either_direction_of_two_way_track():
    rail = single_track(0) | {"trains": [train("up", 0, "0a", "1b"), train("down", 900, "1a", "0a")]}
    rails = railway(rail)
    assert planned(rails, 0) == ["0a", "0a>L0", "L0.1", "L0.2", "L0>1b", "1b"]
    assert planned(rails, 1) == ["1a", "L0>1a", "L0.2", "L0.1", "0a>L0", "0a"]
    assert not rails.steps_of(1)["forward"].any()


def test_times_that_are_left_out_are_those_of_the_fastest_run():
    calls = railway(line(train("t", "08:00", "A", "L.2", "B"))).calls
    assert (calls["arrival_s"] - 8 * 3600).tolist() == pytest.approx([0, 130, 130 + 30 + 140])


def test_amounts_may_carry_their_unit():
    rail = line(train("t", 0, "A", "B"))
    rail["tracks"]["L"] |= {"to": "4 km", "speed": "72 km/h"}
    assert np.array_equal(railway(rail).tracks, railway(line(train("t", 0, "A", "B"))).tracks)


def test_a_railway_survives_the_bus():
    rails = load("station").railway
    copy = Railway.from_bytes(rails.to_bytes())
    assert all(np.array_equal(getattr(copy, one.name), getattr(rails, one.name)) for one in fields(rails))


def test_a_csv_timetable_gives_the_same_as_yaml(tmp_path):
    rail = single_track(1)
    calls = "0a", {"track": "1a", "alternatives": ["1b"], "departure": "8:05"}, "2a"
    (file := tmp_path / "trains.csv").write_text(
        "Train;Type;Track;Alternatives;Departure\nt;unit;0a;;8:00\n;;1a;1b;08:05:00\nt;;2a;;\n", "utf-8-sig"
    )
    from_csv = railway(rail | {"timetable": str(file)})
    assert from_csv.to_bytes() == railway(rail | {"trains": [train("t", "8:00", *calls)]}).to_bytes()
    assert len(from_csv.detours) == 1


@pytest.mark.parametrize(
    ("trains", "words"),
    [
        ([train("t", 0, "A", "C")], "no track 'C'"),
        ([train("t", 0, "B", "A")], "no way leads on from track 'B' to track 'A'"),
        ([train("t", 0, "A", "B", type="unti")], "Did you mean 'unit'"),
        ([train("t", 100, "A", {"track": "B", "arrival": 50})], "run backwards at 'B'"),
        ([train("t", None, "A", "B")], "first departure"),
        ([train("t", 0, "A", "B"), train("t", 9, "A", "B")], "a train 't' already"),
        ([train("t", 0, "A", "B", follows="u"), train("u", 9, "A", "B")], "does not run earlier"),
        ([], "no train runs"),
    ],
)
def test_a_faulty_timetable_is_named_with_its_place(trains, words):
    with pytest.raises(InputError, match=words) as caught:
        railway(line(*trains))
    assert "rail" in caught.value.place


def test_a_platform_that_is_too_short_is_refused_if_planned_and_passed_over_otherwise():
    rail = single_track(1)
    rail["tracks"]["1b"]["platform"] = 80
    rail["trains"] = [train("t", 0, "0a", {"track": "1a", "alternatives": ["1b"]}, "2a")]
    loaded = load(scenario(rail))
    assert not len(loaded.railway.detours)
    assert "too short" in loaded.notices.lines()[0]
    with pytest.raises(InputError, match="the train has 100 m, the platform of track '1b' 80 m"):
        railway(rail | {"trains": [train("t", 0, "0a", "1b", "2a")]})


def test_timetable_entries_that_cannot_be_met_are_counted():
    loaded = load(scenario(line(train("t", 0, "A", {"track": "B", "arrival": 200}, count=3))))
    assert loaded.notices.lines() == [
        "3 timetable entries allow less than the fastest running time (first: 't.1' is 40 s short at 'B')"
    ]


def split(rail, links):
    loaded = load(scenario(rail))
    return split_railway(loaded.railway, {"rest": None, "part": Region(links=links)}, loaded.document)


def test_a_border_track_belongs_to_the_region_downstream():
    ports = split(line(train("t", 0, "A", "B")), ["L.2", "L.3"])
    assert ports["part"] == (["L.2", "L.3"], ["L.2"], ["L.4"])
    assert (ports["rest"].entries, ports["rest"].exits) == (["L.4"], ["L.2"])


def test_a_border_moves_off_a_track_that_is_too_short_to_stop_on():
    assert split(line(train("t", 0, "A", "B")), ["B"])["part"].entries == ["L.4"]


def test_a_single_line_cannot_be_parted():
    with pytest.raises(InputError, match="no track is left"):
        split(single_track(1) | {"trains": [train("t", 0, "0a", "2a")]}, ["S0"])
