import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from federates.meso.rail.model import RailModel
from fedway.simulation import load, simulate
from scenarios.rail.trip_starts import entry_delays_s
from tests.support.railways import UNIT, clashes, line, railway, scenario, single_track, train


def run(rail, **keys):
    model = RailModel(railway(rail), 1, **keys)
    model.run()
    return model.journal()


def test_a_run_takes_its_length_at_top_speed_and_half_of_starting_and_braking():
    journal = run(line(train("t", 100, "A", "B")))
    assert journal.runs["arrived_s"][0] == pytest.approx(100 + 4200 / 20 + 20 / 1 / 2 + 20 / 0.5 / 2)


def test_a_limit_holds_until_the_rear_has_left_it():
    rail = line(train("t", 0, "A", "B"))
    rail["tracks"]["A"]["speed"] = 5
    # 12.5 m to reach 5 m/s, the rest of its 100 m at that, then 187.5 m to reach 20 m/s and 400 m to stop.
    expected_s = 5 + 87.5 / 5 + 15 + (4200 - 100 - 187.5 - 400) / 20 + 40
    assert run(rail).runs["arrived_s"][0] == pytest.approx(expected_s)


@settings(max_examples=40)
@given(
    st.lists(st.tuples(st.floats(5, 1500), st.floats(3, 45), st.booleans()), min_size=2, max_size=8),
    st.tuples(st.floats(10, 700), st.floats(5, 50), st.floats(0.1, 2), st.floats(0.1, 2)),
)
def test_events_give_the_closed_form_over_any_limits_and_stops(tracks, dynamics):
    rail = {
        "types": {"unit": dict(zip(("length", "speed", "acceleration", "braking"), dynamics, strict=True))},
        "tracks": {
            f"T{n}": {"from": n, "to": n + 1, "length": length_m, "speed": speed_mps}
            for n, (length_m, speed_mps, _) in enumerate(tracks)
        },
        "routes": [{"from": f"T{n}", "to": f"T{n + 1}"} for n in range(len(tracks) - 1)],
        "trains": [train("t", 50_000, *({"track": f"T{n}", "stop": one[2]} for n, one in enumerate(tracks)))],
    }
    assert run(rail).served["arrival_s"][1:] == pytest.approx(railway(rail).calls["arrival_s"][1:], abs=1e-3)


def test_a_train_waits_for_its_departure_time_and_a_late_one_for_its_dwell():
    stop = {"track": "L.2", "arrival": 200, "departure": 400}
    early, late = (run(line(train("t", 0, "A", stop, "B", delay=delay))).served[1] for delay in (0, 500))
    assert (early["arrival_s"], early["departure_s"]) == pytest.approx((130, 400))
    assert (late["arrival_s"], late["departure_s"]) == pytest.approx((630, 660))


def test_a_follower_enters_a_block_when_the_rear_of_its_leader_has_left_it():
    journal = run(line(train("one", 0, "A", "B"), train("two", 0, "A", "B"), blocks=1))
    # The leader brakes from 3,800 m on, and has 100 m to go when its rear is off the line: 20 s at 0.5 m/s2.
    assert journal.runs["departed_s"] == pytest.approx([0, 240 - 20])


def test_a_train_that_is_let_go_while_it_brakes_does_not_stop():
    rail = line(train("one", 0, {"track": "L.4"}, "B", delay=0), train("two", 0, "A", "B"))
    # The signal before B clears at 210 s, 20 s after the follower began to brake for it. It is then at
    # 3,900 m and 10 m/s, and covers the last 300 m with a peak of sqrt(700 / 3) m/s.
    rail["trains"][0]["calls"][1]["dwell"] = 210 - np.sqrt(2 * 200 * 3)
    peak_mps = np.sqrt(700 / 3)
    assert run(rail).runs["arrived_s"][1] == pytest.approx(210 + peak_mps - 10 + 2 * peak_mps)


def test_a_train_that_turns_round_keeps_its_platform_and_hands_on_its_delay():
    rail = single_track(0)
    rail["trains"] = [
        train("out", 0, "0a", {"track": "1a", "arrival": 200}, delay=300),
        train("back", 400, "1a", "0a", follows="out"),
    ]
    journal, track = run(rail), railway(rail).track_index["1a"]
    assert journal.runs["departed_s"][1] == pytest.approx(journal.runs["arrived_s"][0] + 120)
    on_platform = journal.passings[journal.passings["track"] == track]
    assert on_platform["left_s"][0] == on_platform["entered_s"][1]
    assert not clashes(railway(rail), journal.passings)


def test_entry_delays_are_bernoulli_times_exponential():
    late = {**UNIT, "delay_probability": 0.33, "delay_mean": 270}
    delays_s = entry_delays_s(railway(line(train("t", 0, "A", "B", type="late", count=4000), late=late)), 1)
    assert (delays_s > 0).mean() == pytest.approx(0.33, abs=0.025)
    assert delays_s[delays_s > 0].mean() == pytest.approx(270, rel=0.1)
    assert (delays_s > 270).mean() == pytest.approx(0.33 / np.e, abs=0.02)


@pytest.mark.parametrize("known_s", [0, 0.3])
def test_a_clone_made_at_the_very_instant_that_a_train_fails_to_come_knows_it_is_late(known_s):
    """In floating point, (600 + 0.3) - 600 - 0.3 is less than zero."""
    late = {**UNIT, "delay_probability": 0.3, "delay_mean": 270}
    model = RailModel(railway(line(train("t", 600, "A", "B", type="late", delay=known_s), late=late)), 1)
    model.world.trains[0].entry_delay_s = 500
    model.run(600 + known_s)
    assert min(model.clone(seed).world.trains[0].entry_delay_s for seed in range(50)) > known_s


def test_swdi_weighs_the_delay_gained_and_leaves_out_the_warm_up():
    trains = [
        train("warm", 0, "A", {"track": "B", "arrival": 100}),
        train("gains", 1000, "A", {"track": "B", "arrival": 1180}, type="heavy", delay=500),
        train("recovers", 3000, "A", {"track": "B", "arrival": 3300}, delay=100),
    ]
    rail = line(*trains, heavy={**UNIT, "weight": 1.8}) | {"warm_up": 500}
    outcome = simulate(load(scenario(rail)))
    assert outcome.summary["swdi_min"] == pytest.approx(1.8)
    assert outcome.summary["punctuality"] == 0.5
    assert outcome.tables["trips"]["delay_increment_s"] == [140, 60, 0]


def test_each_call_that_cannot_be_reached_in_time_is_named():
    calls = "A", {"track": "L.2", "arrival": 140, "departure": 200}, {"track": "B", "arrival": 300}
    tables = simulate(load(scenario(line(train("t", 0, *calls))))).tables
    assert tables["calls"]["shortfall_s"] == [None, None, 40]


def test_stops_report_headways_and_delays():
    trains = [train(f"t{n}", 600 * n, "A", "B", line="1", delay=delay) for n, delay in enumerate((0, 240, 0))]
    stops = simulate(load(scenario(line(*trains)))).tables["stops"]
    first = {name: column[0] for name, column in stops.items()}
    assert (first["stop"], first["towards"], first["calls"]) == ("A", "B", 3)
    assert (first["mean_delay_s"], first["max_delay_s"], first["punctuality"]) == (80, 240, 0.6667)
    assert (first["planned_headway_s"], first["mean_headway_s"], first["headway_deviation_s"]) == (
        600,
        600,
        240,
    )


def test_trains_are_counted_where_they_are_when_the_run_ends():
    trains = [
        train("done", 0, "A", "B"),
        train("runs", 400, "A", "B"),
        train("late", 450, "A", "B", delay=900),
    ]
    outcome = simulate(load(scenario(line(*trains, train("later", 900, "A", "B")), end=500)))
    assert outcome.summary["vehicles"] == {"loaded": 3, "waiting": 1, "running": 1, "arrived": 1}
    assert outcome.tables["trips"]["vehicle"] == ["done", "runs", "late"]
