"""Light federates run in the RTI's process, and no result depends on it."""

import json
import threading
import time
from contextlib import suppress

import pytest

import fedway
from federates.meso.road.federate import MesoRoad
from federation.client import Aborted, Connection
from fedway.simulation import load
from scenarios.planning import hosting
from scenarios.planning.overrides import Overrides
from scenarios.planning.topology import make_plan
from tests.support.processes import children

UNITS = {"macro-meso", "meso-micro"}
BOX = [-10, 90, 10, 310]


def hosted(**overrides):
    return make_plan(load("ring", Overrides(**overrides))).hosted


def test_the_simulators_that_a_scenario_lists_keep_their_processes():
    assert hosted() == UNITS


@pytest.mark.parametrize("settings", [{"share_process": "none"}, {"pace": 60}, {"on_failure": "restart"}])
def test_each_federate_can_have_a_process_of_its_own(settings):
    assert not hosted(settings=settings)


def test_a_users_translator_stays_out_of_the_rtis_process():
    assert hosted(swap={"meso-micro": "fedway.templates.translator:OutermostLane"}) == {"macro-meso"}


def test_only_simulators_with_little_work_share_it(monkeypatch):
    assert hosted(focus=BOX) == {"micro", "meso", "meso-micro"}
    monkeypatch.setattr(hosting, "WORTH_A_PROCESS_S", 0.01)
    assert hosted(focus=BOX) == {"meso", "meso-micro"}


@pytest.mark.parametrize("share", ["none", "translators", "light"])
def test_the_digest_does_not_depend_on_who_shares_a_process(share, tmp_path):
    inline = fedway.run("ring", end=200, mode="inline", out=tmp_path / "a", report=False)
    shared = fedway.run("ring", end=200, settings={"share_process": share}, out=tmp_path / "b", report=False)
    assert shared.summary["digest"] == inline.summary["digest"]


def test_a_run_in_one_process_still_answers_for_its_status(tmp_path):
    before, seen = children(), []

    def ask():
        deadline = time.monotonic() + 60
        while not seen and time.monotonic() < deadline:
            with suppress(OSError, ValueError, Aborted):
                address = json.loads((tmp_path / "rti.json").read_text())["address"]
                with Connection(address, wait_s=1) as connection:
                    seen.append((connection.ask({"do": "status"})["federates"], children() - before))
            time.sleep(0.01)

    (asking := threading.Thread(target=ask)).start()
    fedway.run("ring", settings={"share_process": "light"}, out=tmp_path, report=False)
    asking.join()
    rows, started = seen[0]
    assert ({row["name"] for row in rows}, started) == ({"micro", "meso", "macro"} | UNITS, set())


class TheirMeso(MesoRoad):
    pass


@pytest.mark.parametrize(
    ("change", "apart"),
    [
        ({"swap": {"meso": f"{__name__}:TheirMeso"}}, {"meso"}),
        ({"settings": {"rns.max_level": 1, "incidents": [{"link": "c", "begin": 60, "end": 90}]}}, {"meso"}),
        (
            {
                "swap": {"meso-micro": "fedway.templates.translator:OutermostLane"},
                "settings": {"embed_translators": True},
            },
            {"micro", "meso"},
        ),
    ],
)
def test_a_light_simulator_with_a_users_code_or_nested_runs_keeps_its_process(change, apart):
    assert {"micro", "meso"} - hosted(focus=BOX, **change) == apart
