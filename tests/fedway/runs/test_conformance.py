import sys

import pytest

import fedway
from fedway.runs.conformance import checks
from tests.support.models import PLAIN
from tests.support.paths import ROOT

STANDALONE = f"command:{sys.executable} {ROOT / 'examples/standalone_federate.py'}"
OURS = ["macro", "meso", "micro", PLAIN, STANDALONE]
OURS += ["count", "crop", "cumulative", "gaussian", "moving-average", "poisson"]


@pytest.mark.slow
@pytest.mark.parametrize("implementation", OURS, ids=lambda name: name.partition(":")[0])
def test_all_of_ours_conform(implementation):
    layer = "meso" if implementation == STANDALONE else None
    assert [check for check in fedway.conform(implementation, layer) if check.fault] == []


@pytest.mark.slow
def test_the_bias_of_the_papers_rule_is_its_only_fault():
    assert [name for name, fault in fedway.conform("poisson-2019") if fault] == ["conservation"]


@pytest.mark.parametrize(
    ("model", "broken"), [("Leaky", "conservation"), ("Pushy", "spillback"), ("Moody", "repeatability")]
)
def test_a_broken_model_fails_the_check_for_its_fault(model, broken):
    assert next(fault for name, fault in checks(f"tests.support.models:{model}") if name == broken)
