"""A format that another package installs: a folder of CSV files, one of which names a further file."""

import json
import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

import fedway
from federation.errors import InputError
from scenarios.formats import Format, installed_formats
from scenarios.planning import format_keys
from scenarios.text.schema_fields import Section

TOY = """
import csv

from pydantic import Field

from scenarios.formats import Format, Match, Opened
from scenarios.road.network_builder import Connection, Lane, NetworkBuilder
from scenarios.road.trip_plans import Route, TripPlan
from scenarios.text.schema_fields import InputPath, Section
from scenarios.text.yaml_file import Document


class NetworkKeys(Section):
    toy: InputPath | None = Field(None, description="A folder with road.csv.")


class DemandKeys(Section):
    toy: InputPath | None = Field(None, description="A file that names the file of departures.")


def rows(path):
    return list(csv.reader(path.read_text().splitlines()))


class Toy(Format):
    keys = {"network": NetworkKeys, "demand": DemandKeys}
    network_sources = (("toy",),)

    def recognise(self, path):
        return Match.CERTAIN if (path / "road.csv").is_file() else Match.NO

    def open(self, path, notices):
        keys = {"network": {"toy": "."}, "demand": {"toy": "demand.txt"}}
        return Opened(Document({"name": path.name, **keys}, str(path), path))

    def build_network(self, keys, document, notices):
        builder, x_m = NetworkBuilder(), 0.0
        node = builder.add_node("0", x_m, 0)
        for name, length_m in rows(keys.toy / "road.csv"):
            x_m += float(length_m)
            start, node = node, builder.add_node(name, x_m, 0)
            link = builder.add_link(name, start, node, float(length_m), [Lane(10)])
            if link:
                builder.add_junction([Connection(link - 1, 0, link, 0, 0.1, 10)], [], [])
        return builder.build()

    def add_demand(self, keys, document, builder):
        if keys.toy:
            route = Route(range(len(builder.network.links)))
            for name, depart_s, kind in rows(keys.toy.parent / keys.toy.read_text()):
                builder.add_trip(name, float(depart_s), TripPlan(route, kind), str(keys.toy))

    def includes(self, sections):
        index = sections.demand and sections.demand.toy
        return {index: {index.read_text(): index.parent / index.read_text()}} if index else {}

    def redirect_includes(self, copy, targets):
        copy.write_text(targets[copy.read_text()])

    def blocks(self, sections):
        return {"toy": (sections.network.toy / "road.csv").read_bytes} if sections.network.toy else {}
"""
# 1,000 m at exactly the limit of 10 m/s. The type comes from the scenario, the trips from the toy's files.
STEADY = "--set", "demand.types.steady={speed_deviation: 0, sigma: 0}", "--level", "meso", "--mode", "inline"


@pytest.fixture
def python(tmp_path):
    """Runs Python in a folder with the scenario `street`, with the toy format installed."""
    site, street = tmp_path / "site", tmp_path / "street"
    for folder in (site / "toy-1.0.dist-info", street, tmp_path / "elsewhere"):
        folder.mkdir(parents=True)
    (site / "toy.py").write_text(TOY)
    (site / "toy-1.0.dist-info/METADATA").write_text("Metadata-Version: 2.1\nName: toy\nVersion: 1.0\n")
    (site / "toy-1.0.dist-info/entry_points.txt").write_text("[fedway.formats]\ntoy = toy:Toy\n")
    (street / "road.csv").write_text("first,400\nsecond,600\n")
    (street / "demand.txt").write_text("../elsewhere/trips.csv")
    (tmp_path / "elsewhere/trips.csv").write_text("a,0,steady\nb,30,steady\n")
    search = os.pathsep.join([str(site), str(Path(fedway.__file__).parents[1])])

    def run(*arguments):
        command, variables = [sys.executable, *arguments], os.environ | {"PYTHONPATH": search}
        return subprocess.run(command, cwd=tmp_path, env=variables, capture_output=True, text=True)

    return run


def test_a_strangers_format_runs_and_replays_without_its_inputs(python, tmp_path):
    ran = python("-m", "fedway", "run", "street", *STEADY, "--no-report", "--out", "run")
    assert ran.returncode == 0, ran.stderr
    summary = fedway.Result(tmp_path / "run").summary
    assert summary["vehicles"]["arrived"] == 2
    assert summary["mean_trip_s"] == pytest.approx(100, abs=2)

    shutil.rmtree(tmp_path / "street")
    shutil.rmtree(tmp_path / "elsewhere")
    again = python("-m", "fedway", "replay", "run", "--mode", "inline", "--no-report", "--out", "again")
    assert again.returncode == 0, again.stderr
    assert fedway.Result(tmp_path / "again").summary["digest"] == summary["digest"]


def test_its_keys_are_in_the_schema_and_its_block_can_be_fetched(python):
    script = """
from scenarios.planning.load import load
from scenarios.planning.schema import json_schema
print(load({"network": {"toy": "street"}}).files()["toy"]())
print(json_schema())
"""
    block, schema = python("-c", script).stdout.split("\n", 1)
    assert "first,400" in block
    key = json.loads(schema)["$defs"]["NetworkSection"]["properties"]["toy"]
    assert key["description"] == "A folder with road.csv."


@pytest.mark.parametrize(
    ("setting", "message"),
    [
        ("network.grid={rows: 2, columns: 2}", "Give nodes and links, or grid, or sumo, or toy."),
        ("network.left_hand=true", "it goes with another way of giving the network"),
    ],
)
def test_its_network_cannot_be_mixed_with_another(python, setting, message):
    ran = python("-m", "fedway", "check", "street", "--set", setting)
    assert (ran.returncode, message in " ".join(ran.stderr.split())) == (2, True), ran.stderr


def test_a_format_that_cannot_be_imported_is_named(python, tmp_path):
    (tmp_path / "site/toy.py").write_text("import a_missing_library")
    ran = python("-m", "fedway", "check", "street")
    assert (ran.returncode, "the format 'toy'" in ran.stderr, "Traceback" in ran.stderr) == (2, True, False)


def test_a_key_that_another_format_has_is_refused(monkeypatch):
    class Keys(Section):
        grid: int = 0

    rival = type("Rival", (Format,), {"keys": {"network": Keys}})()
    monkeypatch.setattr(format_keys, "installed_formats", lambda: installed_formats() | {"rival": rival})
    with pytest.raises(InputError, match="defines 'grid' in `network`, and so does the format 'native'"):
        format_keys.format_keys("network")


def test_a_scenario_imports_only_the_readers_that_it_needs(python):
    script = """
import sys
from scenarios.planning.load import load
load({"network": {"grid": {"rows": 2, "columns": 2}}}).files()
print(*sys.modules)
"""
    imported = set(python("-c", script).stdout.split())
    assert "scenarios.formats.native.network" in imported
    unneeded = ("sumo.network", "sumo.files", "gtfs.feed", "counts.files", "native.railway")
    assert not imported & {"lxml", *(f"scenarios.formats.{name}" for name in unneeded)}
