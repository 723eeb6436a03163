import json
from pathlib import Path

import pytest

NET = """
places: {up: 1, down: 0}
transitions:
  fail: {rate: 0.5, inputs: up, outputs: down}
  mend: {rate: 2, inputs: down, outputs: up}
measures: {broken: P(down > 0)}
"""


def test_a_bundled_net_is_checked(fedway_command):
    ran = fedway_command("check tandem")
    assert (ran.status, "ready for `fedway rare`" in ran.out) == (0, True)


def test_a_fault_in_a_net_is_told_with_its_line(fedway_command):
    Path("net.yaml").write_text(NET.replace("outputs: up", "outputs: upp"))
    ran = fedway_command("check net.yaml")
    assert ran.status == 2
    assert "net.yaml:5" in ran.err
    assert "upp" in ran.err


def test_an_option_for_scenarios_is_refused_for_a_net(fedway_command):
    ran = fedway_command("check tandem --level micro")
    assert (ran.status, "--level" in ran.err) == (2, True)


def test_the_schema_of_nets_takes_a_number_for_an_expression(fedway_command):
    schema = json.loads(fedway_command("schema --net").out)
    assert "number" in schema["$defs"]["TransitionSection"]["properties"]["rate"]["type"]


@pytest.mark.parametrize("command", ["check", "init scenario", "schema --out"])
def test_a_name_too_long_for_the_file_system_is_bad_input(fedway_command, command):
    ran = fedway_command(f"{command} {'x' * 300}")
    assert (ran.status, ran.err.startswith("Error: xxx")) == (2, True)


def test_a_bare_sumo_network_is_told_where_it_belongs(fedway_command):
    Path("city.net.xml").write_text("<net/>")
    ran = fedway_command("check city.net.xml")
    assert (ran.status, "network.sumo" in ran.err) == (2, True)


@pytest.mark.parametrize(("given", "place"), [("--end 0", "--end"), ("--set end=0", "--set end")])
def test_a_fault_is_placed_at_the_option_that_was_typed(fedway_command, given, place):
    assert fedway_command(f"run ring {given}").err.startswith(f"Error: {place}: ")
