import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import fedway
from scenarios.formats.gtfs.lines import running_s, speed_for
from scenarios.rail import TrainTypeSection
from scenarios.rail.running import Dynamics, fastest_run_s
from tests.support.feeds import HOP_M, STOPS, files, loaded, ran, trip, zipped

LEVELS = ("meso", "micro")


def delays_s(outcome, table="trips", column="exit_delay_s"):
    return np.array(outcome.tables[table][column], float)


def tracks_of(railway, name):
    return [railway.track_ids[track] for track in railway.steps_of(railway.trip_index[name])["track"]]


def distances_m(railway):
    return np.diff(railway.steps_of(0)["end_m"][railway.calls_of(0)["step"]])


def shape(*points):
    rows = (f"x,{lat},{lon},{n}\n" for n, (lon, lat) in enumerate(points))
    return "shape_id,shape_pt_lat,shape_pt_lon,shape_pt_sequence\n" + "".join(rows)


@given(st.floats(20, 50_000), st.floats(0, 3000))
def test_the_fitted_speed_takes_the_time_allowed_or_the_least_possible(length_m, time_s):
    train = TrainTypeSection(acceleration=0.7, braking=1.1)
    speed_mps = speed_for(length_m, time_s, train)
    taken_s = fastest_run_s([0, length_m], [speed_mps] * 2, [1], Dynamics(100, train.speed, 0.7, 1.1))[-1]
    assert taken_s == pytest.approx(max(time_s, running_s(length_m, 1000, train)))


def test_distances_are_straight_without_a_shape_and_follow_one_that_comes_back_on_itself(tmp_path):
    runs = {"t": trip("ABCBA", 0, 400)}
    assert distances_m(loaded(zipped(tmp_path, files(runs))).railway) == pytest.approx([HOP_M] * 4)
    out = [(0, 0), (0, 0.01), (0.01, 0.01), (0.01, 0), (0.02, 0)]
    railway = loaded(zipped(tmp_path, files(runs, shapes=shape(*out, *out[-2::-1])))).railway
    assert distances_m(railway) == pytest.approx(HOP_M * np.array([3, 1, 1, 3]), rel=1e-4)


@pytest.mark.parametrize("points", [[(5, 5), (5.1, 5)], [(0.02, 0), (0, 0)]], ids=["elsewhere", "backwards"])
def test_a_shape_that_does_not_fit_is_not_used(tmp_path, points):
    scenario = loaded(zipped(tmp_path, files({"t": trip("ABC", 0)}, shapes=shape(*points))))
    assert distances_m(scenario.railway) == pytest.approx([HOP_M] * 2)
    assert "2 sections have no shape that fits" in scenario.notices.lines()[0]


def test_distances_hold_in_the_north_and_over_the_date_line(tmp_path):
    stops = "stop_id,stop_lat,stop_lon\nA,60,179.99\nB,60,-179.99\n"
    railway = loaded(zipped(tmp_path, files({"t": trip("AB", 0)}, stops=stops))).railway
    assert distances_m(railway) == pytest.approx([HOP_M])


def test_platforms_of_one_parent_are_one_station(tmp_path):
    stops = "stop_id,stop_name,stop_lat,stop_lon,parent_station\nP,Central,0,0,\nA,1,0,0,P\nD,2,,,P\n"
    stops += "B,Park,0,0.01,\nC,Park,0,0.02,\n"
    path = zipped(tmp_path, files({"out": trip("ABC", 0), "back": trip("CBD", 600)}, stops=stops))
    assert loaded(path).railway.station_ids == ["Central", "Park (B)", "Park (C)"]


@pytest.mark.parametrize("level", LEVELS)
def test_a_block_passes_delay_on_to_the_next_trip(tmp_path, level):
    path = zipped(tmp_path, files({"out": trip("ABC", 600), "back": trip("CBA", 900)}, block="7"))
    outcome = ran(path, level, stations={"B": {"dwell": 300}})
    trips = outcome.tables["trips"]
    assert trips["exit_delay_s"][0] > 200
    assert trips["depart_s"][1] == pytest.approx(trips["arrival_s"][0] + 60, abs=0.02)
    assert outcome.tables["calls"]["track"][2] == outcome.tables["calls"]["track"][3]


def test_a_block_is_broken_by_an_overlap_or_a_long_gap(tmp_path):
    runs = {"a": trip("AB", 0), "b": trip("BA", 60), "c": trip("AB", 300), "d": trip("BA", 9000)}
    scenario = loaded(zipped(tmp_path, files(runs, block="7")))
    assert scenario.railway.trips["previous"].tolist() == [-1, -1, 1, -1]
    assert "1 trips overlap the one before" in str(scenario.notices.lines())


@pytest.mark.parametrize(("start_s", "shares"), [(1500, True), (700, False)])
def test_an_express_shares_the_track_unless_it_overtakes(tmp_path, start_s, shares):
    path = zipped(tmp_path, files({"local": trip("ABCDE", 600), "express": trip("AE", start_s, 200)}))
    railway = loaded(path).railway
    assert ("B>C" in tracks_of(railway, "express")) == shares
    assert railway.calls_of(1)["stops"].sum() == 2
    assert np.abs(delays_s(ran(path))).max() < 60
    assert "B>C" not in tracks_of(loaded(path, assume={"shared": False}).railway, "express")


def test_trains_that_overtake_get_a_further_track_or_platform(tmp_path):
    runs = {"slow": trip("AB", 0, 500), "fast": trip("AB", 100, 100)}
    runs |= {"waits": trip("ABC", 2000, dwell_s=600), "goes": trip("ABC", 2300)}
    path = zipped(tmp_path, files(runs))
    railway = loaded(path).railway
    assert tracks_of(railway, "fast")[1].startswith("A>B #2")
    assert "B from A #2" in tracks_of(railway, "goes")
    assert delays_s(ran(path)).max() <= 0
    assert delays_s(ran(path, stations={"B": {"platforms": 1}}))[3] > 300
    assert "than one track allows (first: 'fast'" in str(loaded(path, assume={"tracks": 2}).notices.lines())


@pytest.mark.parametrize("level", LEVELS)
def test_a_train_with_time_in_hand_does_not_come_early_unless_it_hurries_after_a_delay(tmp_path, level):
    path = zipped(tmp_path, files({"fast": trip("ABC", 0, 100), "slow": trip("ABC", 1000, 400)}))
    assert delays_s(ran(path, level)) == pytest.approx([-7, -20], abs=0.5)
    late = ran(path, level, types={"rail": {"delay_probability": 1, "delay_mean": 3000}}).tables["trips"]
    assert late["entry_delay_s"][1] > 10
    assert late["arrival_s"][1] - late["depart_s"][1] < 400


def test_an_entry_that_no_train_can_meet_is_named(tmp_path):
    outcome = ran(zipped(tmp_path, files({"t": trip("AB", 0, 10)})))
    least_s = 2 * (HOP_M / 0.9) ** 0.5
    assert delays_s(outcome) == pytest.approx([least_s - 10], abs=0.05)
    assert "'t' is 60 s short at 'Stop B'" in str(outcome.summary["warnings"])


def test_a_high_speed_train_is_as_fast_as_its_timetable(tmp_path):
    path = zipped(tmp_path, files({"t": trip("AB", 0, 1600)}, stops=STOPS.replace("0.01", "1")))
    assert -60 < delays_s(ran(path))[0] <= 0
    assert delays_s(ran(path, types={"rail": {"speed": "160 km/h"}}))[0] > 900


def test_a_scenario_overrides_what_is_assumed(tmp_path):
    types = {"rail": {"length": 60, "braking": 0.5}, "R1": {"length": 40}}
    sections = [{"from": "Stop C", "to": "B", "speed": "36 km/h", "block": 400}]
    path = zipped(tmp_path, files())
    railway = loaded(path, types=types, sections=sections, assume={"platforms": 3}).railway
    kinds = railway.types[["length_m", "acceleration_mps2", "braking_mps2"]][railway.trips["type"]]
    assert kinds.tolist() == [(40, 0.9, 0.5)] * 2
    slow = [
        name
        for name, track in zip(railway.track_ids, railway.tracks, strict=True)
        if track["speed_mps"] == 10
    ]
    assert sorted(slow) == ["B>C.1", "B>C.2", "B>C.3", "C>B.1", "C>B.2", "C>B.3"]
    assert railway.calls_of(0)["detours"].tolist() == [0, 2, 2]
    assert "are not used (first: metro)" in str(loaded(path, types={"metro": {}}).notices.lines())


@pytest.mark.parametrize("level", LEVELS)
def test_opposing_trains_take_turns_on_single_track(tmp_path, level):
    path = zipped(tmp_path, files({"out": trip("AB", 600), "back": trip("BA", 630)}))
    assert delays_s(ran(path, level)).max() <= 0
    out_s, back_s = delays_s(ran(path, level, assume={"tracks": 1}))
    assert out_s <= 0
    assert 60 < back_s < 90


TRIPS = st.tuples(
    st.sampled_from(
        ["ABCDE", "EDCBA", "ACE", "EA", "BCD", "DCB", "ABCF", "FCBA", "FCD", "ABCBA", "CD", "DC"]
    ),
    st.integers(0, 15).map(lambda minute: 60 * minute),
    st.sampled_from([0, 60, 120, 300]),
    st.sampled_from([0, 0, 30, 240]),
)


@pytest.mark.parametrize("level", LEVELS)
@settings(max_examples=12)
@given(st.lists(TRIPS, min_size=3, max_size=14), st.sampled_from([0, 1, 2]), st.sampled_from([None, 1, 2]))
def test_all_trains_of_any_timetable_arrive(tmp_path_factory, level, trips, route_type, tracks):
    runs = {f"t{n}": trip(*one) for n, one in enumerate(trips)}
    path = zipped(tmp_path_factory.mktemp("feed"), files(runs, route_type, block="b"))
    assert ran(path, level, assume={"tracks": tracks}).summary["vehicles"]["arrived"] == len(runs)


def test_rns_decides_on_a_delayed_feed_and_the_run_replays(tmp_path):
    path = zipped(tmp_path, files({f"t{n}": trip("ABC", 150 * n, dwell_s=40) for n in range(40)}))
    assert not any(ran(path, "meso").tables["trips"]["entry_delay_s"])
    changes = {"rail.delays": True, "rail.types.rail.length": 80, "rns.max_level": 1}
    result = fedway.run(
        path, level="meso", date="2025-03-04", settings=changes, mode="inline", out=tmp_path / "run"
    )
    assert result.summary["rns_decisions"] > 0
    path.unlink()
    assert not fedway.replay(result.folder, out=tmp_path / "again", mode="inline", report=False).difference


@pytest.mark.slow
@pytest.mark.parametrize("level", LEVELS)
@pytest.mark.parametrize(
    ("feed", "date", "rail", "trips"),
    [
        ("wkd/wkd.zip", "2024-01-17", {}, 138),
        ("hyderabad-metro/hyderabad-metro.zip", "2026-01-07", {}, 1062),
        ("spec-sample/sample-feed-1.zip", "2007-06-05", {"route_types": [3]}, 140),
    ],
)
def test_real_feeds_keep_their_timetables(shared_data, feed, date, rail, trips, level):
    outcome = ran(shared_data / "gtfs" / feed, level, date, **rail)
    assert outcome.summary["vehicles"] == {"loaded": trips, "waiting": 0, "running": 0, "arrived": trips}
    assert np.mean(np.abs(delays_s(outcome)) <= 60) >= 0.95
    assert np.mean(np.abs(delays_s(outcome, "calls", "delay_s")) <= 60) >= 0.95
