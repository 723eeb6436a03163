"""The firing rule and the kinds of measure, against queueing theory."""

import math

import pytest

from federation.errors import InputError


def net(places, **transitions):
    return {"places": places, "transitions": transitions}


def test_several_servers_give_erlangs_loss_formula(ask, agrees):
    model = net(
        ["busy"],
        call={"rate": 2, "outputs": "busy", "inhibitors": {"busy": 3}},
        end={"rate": 1, "servers": "infinite", "inputs": "busy"},
    )
    blocked = (8 / 6) / (1 + 2 + 2 + 8 / 6)
    agrees(ask(model, "#busy == 3", "#end", "mean(#busy) / #end"), blocked, 2 * (1 - blocked), 1, error=0.02)
    model["transitions"]["end"]["servers"] = 2
    agrees(ask(model, "#busy == 3"), 2 / 7, error=0.02)


def test_a_deterministic_server_gives_the_pollaczek_khinchine_mean(ask, agrees):
    model = net(["queue"], arrive={"rate": 0.5, "outputs": "queue"}, serve={"delay": 1, "inputs": "queue"})
    agrees(ask(model, "#queue", "#queue == 0"), 0.75, 0.5, error=0.03)


def test_deterministic_delays_side_by_side_hold_a_poisson_number(ask, agrees):
    model = net(
        ["line"],
        enter={"rate": 2, "outputs": "line"},
        leave={"delay": 1.5, "servers": "infinite", "inputs": "line"},
    )
    agrees(ask(model, "#line", "#line == 0"), 3, math.exp(-3), error=0.05)


def test_priorities_come_before_weights(ask, agrees):
    model = net(
        ["choice"],
        come={"rate": 1, "outputs": "choice"},
        low={"weight": 100, "inputs": "choice"},
        one={"weight": 1, "priority": 2, "inputs": "choice"},
        three={"weight": 3, "priority": 2, "inputs": "choice"},
    )
    agrees(ask(model, "#one", "#three"), 0.25, 0.75, error=0.02)
    assert "#low cannot occur" in ask(model, "#low").summary["warnings"][0]


def test_deterministic_transitions_due_together_share_by_chance_unless_one_has_priority(ask, agrees):
    race = {name: {"delay": 2, "inputs": "token", "outputs": "away"} for name in "abc"}
    model = net({"token": 1, "away": 0}, back={"delay": 1, "inputs": "away", "outputs": "token"}, **race)
    agrees(ask(model, "#a", "#b", "#c"), 1 / 9, 1 / 9, 1 / 9, error=0.02)
    race["c"]["priority"] = 2
    assert ask(model, "#c").measures["m0"].mean == pytest.approx(1 / 3, rel=1e-3)


def test_arcs_and_rewards_may_depend_on_the_marking(ask, agrees):
    model = net(["bin"], add={"rate": 3, "outputs": {"bin": 2}}, empty={"rate": 1, "inputs": {"bin": "#bin"}})
    agrees(ask(model, "#bin", "#empty * #bin", "#empty"), 6, 6, 1, error=0.05)


def test_a_timer_that_rarely_runs_out_is_split_by_its_age(ask, agrees):
    """Messages restart it at the rate 1, so it runs out e^-d / (1 - e^-d) times in a unit of time."""
    model = net(
        ["message"],
        arrive={"rate": 1, "outputs": "message"},
        read={"inputs": "message"},
        timeout={"delay": 20, "inhibitors": "message"},
    )
    agrees(ask(model, "#timeout"), 1 / math.expm1(20))


def test_passages_to_a_full_queue_follow_the_gamblers_ruin(ask, agrees, queue):
    queue["places"] = {"queue": 1}
    found = ask(
        queue, "time_to(#queue == 25)", "reach_before(#queue == 25, #queue == 0)", settings={"room": 25}
    )
    agrees(found, 2**26 - 28, 1 / (2**25 - 1))


def test_reach_counts_only_what_happens_in_time(ask, agrees):
    model = net(["count"], tick={"rate": 1, "outputs": "count"})
    late = sum(math.exp(-2) * 2**n / math.factorial(n) for n in range(12, 40))
    agrees(ask(model, "reach(#count >= 1, 2)", "reach(#count >= 12, 2)"), 1 - math.exp(-2), late)


def test_a_rare_outage_shows_through_a_measure_that_is_nearly_one(ask, agrees, queue):
    agrees(ask(queue, "1 - (#queue < room)", settings={"room": 30}), 1 / (2**31 - 1))


def test_a_net_with_more_markings_than_are_kept_gives_the_product_form(ask, agrees):
    stages = {f"s{n}": {"rate": 2, "inputs": f"q{n}", "outputs": f"q{(n + 1)}"} for n in range(14)}
    model = net([f"q{n}" for n in range(15)], come={"rate": 1, "outputs": "q0"}, **stages)
    model["transitions"]["go"] = {"rate": 2, "inputs": "q14"}
    found = ask(
        model, "#q14", "#q0 >= 12", importance="#q0", thresholds=range(3, 12), splitting=[2], error=0.25
    )
    agrees(found, 1, 2**-12, error=0.25)


@pytest.mark.parametrize(
    ("model", "measure", "words"),
    [
        (
            net(
                {"start": 1, "a": 0, "b": 0},
                enter={"inputs": "start", "outputs": "a"},
                there={"inputs": "a", "outputs": "b"},
                back={"inputs": "b", "outputs": "a"},
            ),
            "#a",
            "transitions 'back', 'there' fire in a loop",
        ),
        (
            net(["queue"], arrive={"rate": 3, "outputs": "queue"}, serve={"rate": 1, "inputs": "queue"}),
            "#serve",
            "unbounded: the place 'queue'",
        ),
        (net({"a": 1}, end={"rate": 1, "inputs": "a"}), "time_to(#a == 2)", "mean time to it is infinite"),
        (
            net({"a": 1}, fail={"rate": 1e-9, "inputs": "a"}, idle={"rate": 1}),
            "#a",
            "usual markings for good",
        ),
        (net({"a": 1}, end={"rate": 1, "inputs": "a"}), "#end", "comes to a stop"),
        (net({"a": 1}, end={"rate": 1, "inputs": "a"}), "time_to(#a == 1)", "holds in the initial marking"),
        (net({"a": 3}, end={"rate": "#a - 1.5", "inputs": "a"}), "#a", "rate of 'end' .* marking {a=1}"),
        (net({"a": 3}, half={"rate": 1, "inputs": {"a": "#a / 2"}}), "#a", "fractional number of tokens"),
        (net({"a": 1}, turn={"rate": 1}), "#a / #turn", r"mean\(...\)"),
        (
            net(["a"], up={"rate": 1, "outputs": "a", "inhibitors": "a"}, down={"rate": 1, "inputs": "a"}),
            "1 / #a",
            "division by zero",
        ),
        (
            net(
                {"start": 1, "a": 0, "b": 0},
                left={"rate": 1, "inputs": "start", "outputs": "a"},
                right={"rate": 1, "inputs": "start", "outputs": "b"},
                idle={"rate": 1},
            ),
            "#a",
            "2 separate long runs",
        ),
    ],
)
def test_a_net_that_cannot_be_simulated_ends_with_the_reason(ask, model, measure, words):
    with pytest.raises(InputError, match=words):
        ask(model, measure)
