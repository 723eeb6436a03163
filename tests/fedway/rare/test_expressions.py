import contextlib
import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from federation.errors import InputError
from fedway.rare.expressions import Op, apply, evaluate, number, variable
from fedway.rare.nets.net import Net, Timing, Transition
from fedway.rare.nets.simulator import Simulator
from fedway.rare.nets.tables import Importance
from fedway.rare.parser import ExpressionText, parse

TOKENS = {"a": 3, "5": 0, "Gleis süd": 2}


def lookup(name, _, place):
    if name not in TOKENS:
        raise InputError(place, f"there is no '{name}'", "Correct it.")
    return variable(list(TOKENS).index(name))


def value(text):
    return evaluate(parse(ExpressionText(text, "here"), lookup), np.array([list(TOKENS.values())]))[0]


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("1 + 2 * 3 - 8 / 4 / 2", 6),
        ("-2^2 + 2**-1 + 2^3^2", 508.5),
        ('#a * #"Gleis süd" + #(Gleis süd) + #5 + a', 11),
        ("1 < #a <= 3 and not #5 > 0", 1),
        ("#a = 3 && !(#5 != 0) || False", 1),
        ("(#a > 1) + (#a > 2) + (#a <> 3)", 2),
        ("If[#a > 2, Max[1, #5, 0.5], 7]", 1),
        ("floor(2.5) + ceil(2.5) + round(2.5) + abs(-2) + mod(7, #a) + sqrt(9) + log(exp(2))", 16),
        ("0,45 * 2", 0.9),
        ("0,125", 0.125),
        ("1e-3 \N{MINUS SIGN} .5", -0.499),
    ],
)
def test_expressions_follow_the_usual_rules(text, expected):
    assert value(text) == pytest.approx(expected)


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("__import__('os').system('true')", "no function '__import__'"),
        ("a.real", "'.' where an operator"),
        ("7 *", "put the expression in quotes"),
        ("1,500", "decimal point"),
        ("flor(2)", "Did you mean 'floor'"),
        ("if(1, 2)", "has 2 arguments"),
        ("(" * 500 + "1" + ")" * 500, "too deeply nested"),
        ("a" + "+a" * 5000, "too long"),
    ],
)
def test_a_bad_expression_is_refused_with_its_cause(text, words):
    with pytest.raises(InputError, match=words):
        value(text)


def test_a_huge_power_takes_no_time():
    assert value("9^9^9^9") == math.inf


@given(st.text('a5 #()[]"+-*/^<>=!&|,.e1ifmax', max_size=25))
def test_any_text_gives_a_value_or_an_input_error(text):
    with contextlib.suppress(InputError):
        assert isinstance(value(text), float)


def trees(operands):
    unary = st.builds(apply, st.sampled_from([Op.NOT, Op.FLOOR, Op.EXP, Op.LOG]), operands)
    binary = st.builds(apply, st.sampled_from([op for op in Op if Op.ADD <= op <= Op.OR]), operands, operands)
    return unary | binary | st.builds(apply, st.just(Op.IF), operands, operands, operands)


@settings(max_examples=60)
@given(
    st.recursive(st.sampled_from([variable(0), variable(1), number(0.5), number(-2)]), trees, max_leaves=8)
)
def test_the_compiled_interpreter_agrees_with_numpy(tree):
    net = Net("net", ("a", "b"), (3, 0), (Transition("t", "", Timing.EXPONENTIAL),))
    graph, _ = Simulator(net, Importance("", tree)).explore(1)
    assert graph.nodes["importance"] == pytest.approx(evaluate(tree, graph.markings), nan_ok=True)
