"""Road simulators exchange as seldom as their border links allow, and the traffic is none the worse."""

from concurrent.futures import ThreadPoolExecutor
from itertools import product

import pytest

import fedway
from federation.ambassador import federate_class
from federation.client import Connection
from federation.launch.inline import run_inline
from federation.launch.modes import LaunchOutcome
from federation.rti.execution import Execution
from federation.rti.server import Server
from fedway.simulation import collect_results, load
from scenarios.planning.overrides import Overrides
from scenarios.planning.topology import make_plan
from tests.support.corridor import LEVELS, SPEED_MPS, corridor, run, with_flow
from tests.support.models import PLAIN


def road(border_s=25, owners=("meso", "micro"), **keys):
    """The border link takes `border_s` to drive."""
    return corridor([300, border_s * SPEED_MPS, 300], 2, [owners[0], owners[1], owners[1]], **keys)


def steps_s(scenario, **overrides):
    plan = make_plan(load(scenario, Overrides(**overrides)))
    return {setup.step_s for name, setup in plan.setups.items() if name not in plan.units}


@pytest.mark.parametrize(("border_s", "period_s"), [(6, 1), (7.5, 2), (9.5, 2), (10.5, 5), (19, 5), (21, 10)])
def test_the_period_leaves_half_of_the_border_link_and_five_seconds(border_s, period_s):
    assert steps_s(road(border_s)) == {period_s}


@pytest.mark.parametrize(
    ("settings", "expected_s"),
    [
        ({"longest_exchange": 0}, {1}),
        ({"longest_exchange": 6}, {5}),
        ({"interval": 12}, {2}),
        ({"federates.micro.step": 0.5}, {10}),
        ({"federates.micro.step": 3}, {1, 3}),
    ],
)
def test_the_period_fits_the_scenario(settings, expected_s):
    assert steps_s(road(), settings=settings) == expected_s


@pytest.mark.parametrize("swap", [{"meso": PLAIN}, {"meso": "command:theirs"}])
def test_other_peoples_simulators_keep_the_step_that_the_scenario_gives(swap):
    assert steps_s(road(), swap=swap) == {1}


def test_an_observer_hears_each_step():
    observer = {"federates.observer": "tests.support.talkers:Talker"}
    assert steps_s(road(), settings=observer) == {1}


def test_a_translator_that_forgets_the_time_of_entry_keeps_steps_short():
    assert steps_s(road(owners=("macro", "meso")), swap={"macro-meso": "poisson"}) == {1}


@pytest.mark.parametrize(("upstream", "downstream"), list(product(LEVELS, repeat=2)))
def test_no_free_vehicle_loses_time_by_being_heard_of_late(upstream, downstream):
    scenario = with_flow(road(owners=(f"{upstream}1", f"{downstream}2")), 1 / 7.3, 200)
    at_the_limit = {"implementation": "gaussian", "parameters": {"deviation": 0}}
    exact = {"translators.meso-micro.disaggregator": at_the_limit}
    assert steps_s(scenario) == {10}
    trips_s = run(scenario, settings=exact).tables["trips"]["trip_s"]
    assert trips_s == pytest.approx([600 / SPEED_MPS + 25] * 28, abs=1.5)


@pytest.mark.parametrize("level", LEVELS)
def test_one_simulator_alone_gives_the_same_at_any_period(level):
    scenario = with_flow(road(incidents=[{"link": "l1", "begin": 43, "end": 97}]), 0.7, 200)
    each_step, seldom = (run(scenario, level=level, settings={"longest_exchange": s}) for s in (0, 10))
    assert seldom.tables == each_step.tables


def test_a_simulator_that_joins_in_place_of_ours_gets_the_scenarios_step_and_loses_no_time():
    steps = set()

    class Theirs(federate_class(PLAIN, "")):
        def move(self, link, begin_s, end_s):
            steps.add(end_s - begin_s)
            super().move(link, begin_s, end_s)

    scenario = load(with_flow(road(owners=("meso1", "meso2")), 1 / 7.3, 200))
    execution = Execution(make_plan(scenario))
    run_inline(execution, {"meso2": Theirs})
    trips_s = collect_results(scenario, execution, LaunchOutcome(0, {}), 0).tables["trips"]["trip_s"]
    assert (execution.plan.exchange_s, steps) == (10, {1})
    assert trips_s == pytest.approx([600 / SPEED_MPS + 25] * 28, abs=1.5)


@pytest.mark.parametrize(("protocol", "told_s"), [(1, (1, None)), (2, (10, 1))])
def test_protocol_1_is_told_of_no_lengthened_step(protocol, told_s):
    execution = Execution(make_plan(load(road())))
    with (
        ThreadPoolExecutor(1) as pool,
        Server(execution) as server,
        Connection(server.address) as connection,
    ):
        served = pool.submit(server.serve, None, 1)
        setup = connection.ask({"do": "join", "protocol": protocol, "name": "meso"})["setup"]
        assert "did not join" in str(served.exception(20))
    assert (setup["step_s"], setup["model_step_s"]) == told_s


def test_a_simulator_alone_in_a_replay_exchanges_as_often_as_the_recording(tmp_path):
    """The recorded room is for one second. In a step of ten, it would let only 0.4 vehicles a second out."""
    scenario, quick = with_flow(road(), 0.8, 200), {"mode": "inline", "report": False}
    first = fedway.run(scenario, swap={"meso": PLAIN}, out=tmp_path / "a", **quick)
    again = fedway.replay(
        first.folder, only=["meso"], swap={"meso": "meso"}, trust=True, out=tmp_path / "b", **quick
    )
    handed_s = [one.fields["entered_s"] for one in again.result.interactions() if "entered_s" in one.fields]
    assert len(handed_s) == 160 and max(handed_s) < 200 + 300 / SPEED_MPS + 5


def test_a_simulator_that_is_swapped_into_a_replay_is_told_that_traffic_comes_late(tmp_path):
    scenario, quick = (
        with_flow(road(owners=("meso1", "meso2")), 1 / 7.3, 200),
        {"mode": "inline", "report": False},
    )
    first = fedway.run(scenario, out=tmp_path / "a", **quick)
    again = fedway.replay(first.folder, only=["meso2"], swap={"meso2": PLAIN}, out=tmp_path / "b", **quick)
    assert "comes only every 10 s" in again.notes[0]
    arrivals_s = sorted(again.result.table("trips")["arrival_s"])
    assert arrivals_s == pytest.approx(sorted(first.table("trips")["arrival_s"]), abs=1.5)
